"""The entries of `flexible_loads`, by kind."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from feederplan.arrays import HOURS
from feederplan.config.base import Bus, Count, Integer, Money, NonNegative, Number, Positive, Section, Seed
from feederplan.config.series import Encoding
from feederplan.config.technologies import Share

SHORTEST_NIGHT_HOURS = 8  # in which a vehicle must be able to charge what it drives on a mean day
Hour = Annotated[Number, Field(ge=0, le=HOURS)]
Weekdays = Annotated[tuple[Annotated[Integer, Field(ge=1, le=7)], ...], Field(min_length=1)]


def length_of(hours: tuple[float, float]) -> float:
    """From the first hour of the day to the second, over midnight if need be. Equal hours are a whole day apart."""
    return (hours[1] - hours[0]) % HOURS or HOURS


class FlexibleLoadConfig(Section):
    kind: str
    """`charging`, `vehicles`, `stays`, `heat_pumps`, `interruptible`, `existing_charging` or `existing_heat_pumps`."""
    price: Money = 0.0
    """Paid per MWh that control moves to another hour, or interrupts."""
    fee_per_device: Money = 0.0
    """A year, for each device under control. With either fee, the search chooses the devices."""
    fee_per_kw: Money = 0.0
    """A year, for each kW under control."""

    def without_prices(self) -> Self:
        return self.model_copy(update={"price": 0.0, "fee_per_device": 0.0, "fee_per_kw": 0.0})


class ChargingConfig(FlexibleLoadConfig):
    bus: Bus
    """Where the depot is."""
    max_kw: Positive
    """Of all its chargers together."""
    energy_kwh: Positive
    """In each stay, for all its vehicles together."""
    hours: tuple[Hour, Hour]
    """Of arrival and of departure, such as `[18, 6]`."""
    weekdays: Weekdays = (1, 2, 3, 4, 5, 6, 7)
    """On which a stay begins; 1 is Monday."""
    count: Count = 1
    """Its chargers, for `fee_per_device`."""

    @model_validator(mode="after")
    def _can_be_served(self) -> Self:
        most_kwh = self.max_kw * length_of(self.hours)
        if self.energy_kwh > most_kwh * (1 + 1e-9):
            raise ValueError(
                f"a stay of {length_of(self.hours):g} hours at {self.max_kw:g} kW gives at most {most_kwh:g} kWh, not "
                f"the {self.energy_kwh:g} of energy_kwh. Raise max_kw, lengthen hours, or lower energy_kwh"
            )
        return self


class HomesConfig(FlexibleLoadConfig):
    count: Annotated[Integer, Field(ge=0, le=100_000)]
    """How many there are today. With 0, only a [pathway](pathway.md#futures) adds any."""
    buses: Annotated[tuple[Bus, ...], Field(min_length=1)] | None = None
    """Over which they are spread; null: all that have load."""
    spread: Literal["evenly", "by_load"] = "evenly"
    """`by_load`: in proportion to each bus's nominal load."""
    seed: Seed | None = None
    """Of what differs from one to the next; null: the run's `seed`."""


class VehiclesConfig(HomesConfig):
    max_kw: Positive = 11.0
    """Of each charger."""
    daily_kwh: Positive = 7.0
    """What a vehicle uses on a mean day, and charges at home."""
    plug_in_share: Share = 0.5
    """Of the nights on which it is plugged in."""

    @model_validator(mode="after")
    def _can_be_served(self) -> Self:
        needed_kwh = self.daily_kwh / self.plug_in_share
        if needed_kwh > SHORTEST_NIGHT_HOURS * self.max_kw:
            raise ValueError(
                f"a mean stay needs {needed_kwh:.3g} kWh, which {self.max_kw:g} kW cannot give in a night of "
                f"{SHORTEST_NIGHT_HOURS} hours. Raise max_kw or plug_in_share, or lower daily_kwh"
            )
        return self


class StaysConfig(FlexibleLoadConfig):
    path: str
    """A table `arrive, depart, energy_kwh`, with `max_kw` and `bus` unless the next two keys give them."""
    bus: Bus | None = None
    """Of all its stays."""
    max_kw: Positive | None = None
    """Of each of its stays."""
    sheet: str | None = None
    """The workbook's sheet; null: the one that has the table."""
    encoding: Encoding | None = None
    """The text encoding; null: detected."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark; null: detected."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in dates such as 01/02/2024; null: detected."""


StorageHours = Annotated[NonNegative, Field(le=HOURS)]


class HeatPumpsConfig(HomesConfig):
    heat_kwh: Positive = 15_000.0
    """What a home needs in a year, for rooms and water."""
    max_kw: Positive = 5.0
    """The most electric power of each."""
    sink_celsius: Annotated[Number, Field(ge=25, le=75)] = 45.0
    """The temperature of the water that it heats."""
    storage_hours: StorageHours = 4.0
    """A home's heat store, in hours of its coldest day. Uncontrolled, it stays half full."""


class InterruptibleConfig(FlexibleLoadConfig):
    price: Money
    """Paid per MWh that is interrupted."""
    bus: Bus
    """Whose load it is a part of."""
    max_kw: Positive
    """The most that may be interrupted."""
    hours: tuple[Hour, Hour] = (0, 24)
    """Of the day, between which it may be."""
    hours_a_day: Annotated[Positive, Field(le=HOURS)] = 4.0
    """The most energy in a day, in hours of `max_kw`."""


class ExistingChargingConfig(FlexibleLoadConfig):
    delay_hours: Annotated[Count, Field(le=12)] = 6
    """By which the network file's charging may be put off."""


class ExistingHeatPumpsConfig(FlexibleLoadConfig):
    storage_hours: StorageHours = 4.0
    """As for `heat_pumps`."""


CONFIG_OF_KIND: dict[str, type[FlexibleLoadConfig]] = {
    "charging": ChargingConfig,
    "vehicles": VehiclesConfig,
    "stays": StaysConfig,
    "heat_pumps": HeatPumpsConfig,
    "interruptible": InterruptibleConfig,
    "existing_charging": ExistingChargingConfig,
    "existing_heat_pumps": ExistingHeatPumpsConfig,
}
OF_THE_NETWORK = ("existing_charging", "existing_heat_pumps")
"""The kinds that stand for loads of the network file."""


def _of_known_kinds(given: Any) -> Any:
    """An entry of null is removed, so that a variant can do without one."""
    if not isinstance(given, Mapping):
        return {} if given is None else given
    given = {name: keys for name, keys in given.items() if keys is not None}
    kinds = [_kind_of(keys) for keys in given.values()]
    for name, kind in zip(given, kinds, strict=True):
        if kind not in CONFIG_OF_KIND:
            raise ValueError(f"{name}.kind should be one of {', '.join(CONFIG_OF_KIND)}")
        if kind in OF_THE_NETWORK and kinds.count(kind) > 1:
            raise ValueError(f"several are of the kind {kind}, and so the same loads. Keep one")
    return given


def _kind_of(load: Any) -> str:
    return str(load.get("kind") if isinstance(load, Mapping) else getattr(load, "kind", None))


_OfAnyKind = Annotated[
    Annotated[ChargingConfig, Tag("[charging]")]
    | Annotated[VehiclesConfig, Tag("[vehicles]")]
    | Annotated[StaysConfig, Tag("[stays]")]
    | Annotated[HeatPumpsConfig, Tag("[heat_pumps]")]
    | Annotated[InterruptibleConfig, Tag("[interruptible]")]
    | Annotated[ExistingChargingConfig, Tag("[existing_charging]")]
    | Annotated[ExistingHeatPumpsConfig, Tag("[existing_heat_pumps]")],
    Discriminator(lambda load: f"[{_kind_of(load)}]"),
]
FlexibleLoads = Annotated[dict[str, _OfAnyKind], BeforeValidator(_of_known_kinds)]
