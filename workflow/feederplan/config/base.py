"""What every config section has in common."""

import re
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PlainSerializer,
    Tag,
    WrapValidator,
    model_validator,
)

T = TypeVar("T")
MONEY = object()
"""Marks a key whose value is in the study's currency, or in that per unit of something."""


class BusName(str):
    """A bus that the config gives by its name."""


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def bus_in_text(text: str) -> int | str | None:
    """A whole number, or a name. None for a blank, and for a number that is not whole."""
    if whole := re.fullmatch(r"\s*([+-]?\d+)(?:[.,]0*)?\s*", text):
        return int(whole[1])
    return None if re.fullmatch(r"\s*(?:[+-]?\d*[.,]\d+)?\s*", text) else text


def _number_or_name(value: Any, as_number: Callable[[Any], int]) -> Any:
    bus = bus_in_text(value) if isinstance(value, str) else None
    return BusName(bus) if isinstance(bus, str) else as_number(_not_boolean(value))


def _as_written(bus: int | str) -> int | str:
    return str(bus) if isinstance(bus, str) else bus


def _null(value: Any) -> Any:
    """Snakemake hands over nested --config values as strings."""
    return None if value in ("null", "None", "~") else value


def _ascending(pair: tuple[Any, Any]) -> tuple[Any, Any]:
    if pair[1] is not None and pair[0] > pair[1]:
        raise ValueError("should be [lowest, highest]")
    return pair


def _folder_name(name: str) -> str:
    if not (name[:1].isalnum() and len(name) <= 60 and all(char.isalnum() or char in "-_.+" for char in name)):
        raise ValueError("names a folder: use up to 60 letters, digits and - _ . +, and start with a letter or digit")
    return name


Name = Annotated[str, AfterValidator(_folder_name)]
Number = Annotated[float, BeforeValidator(_not_boolean)]
Integer = Annotated[int, BeforeValidator(_not_boolean)]
Bus = Annotated[int, WrapValidator(_number_or_name), PlainSerializer(_as_written, return_type=int | str)]
"""Until `buses.with_numbers` has been over it, it may be a name."""
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Money = Annotated[NonNegative, MONEY]
Fraction = Annotated[Number, Field(ge=0, le=1)]
Count = Annotated[Integer, Field(ge=1)]
Seed = Annotated[Integer, Field(ge=0, lt=2**32)]
Hourly = Annotated[tuple[NonNegative, ...], Field(min_length=24, max_length=24)]
OneOrHourly = Annotated[
    Annotated[T, Tag("[one]")] | Annotated[tuple[T, ...], Field(min_length=24, max_length=24), Tag("[hourly]")],
    Discriminator(lambda value: "[hourly]" if isinstance(value, list | tuple) else "[one]"),
]
Range = Annotated[tuple[T, T], AfterValidator(_ascending)]
OpenRange = Annotated[tuple[T, Annotated[T | None, BeforeValidator(_null)]], AfterValidator(_ascending)]


class Section(BaseModel):
    """A frozen group of keys, in which an unknown key is an error.

    A key without a default here takes it from `config/config.yaml`.
    """

    model_config = ConfigDict(
        frozen=True,
        defer_build=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _read_nulls(cls, data: Any) -> Any:
        return {key: _null(value) for key, value in data.items()} if isinstance(data, dict) else data
