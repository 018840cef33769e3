"""What every config section has in common."""

from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag, model_validator

T = TypeVar("T")
MONEY = object()
"""Marks a key whose value is in the study's currency, or in that per unit of something."""


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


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
