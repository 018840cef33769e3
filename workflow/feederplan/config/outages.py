"""The `outages` section.

The default rates are those of the Roy Billinton Test System at 11 kV (Allan et al., IEEE Trans. Power Systems 6(2),
1991). They are assumed for any other grid.
"""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from feederplan.config.base import Bus, Money, Name, NonNegative, Positive, Range, Section

LONGEST_ISLAND_HOURS = 72
OF_THE_GRID = ("sections", "customers", "assume_switches", "rates")
"""The keys that all cases share."""
OF_A_BACKFEED = ("backfeed", "emergency_rating", "emergency_voltage_pu", "ties")
OF_LOST_LOAD = (*OF_A_BACKFEED, "switching_hours", "remote_switching_hours", "lost_load_price")


class RatesConfig(Section):
    overhead_per_km: NonNegative = 0.065
    """Failures a year of an overhead line."""
    overhead_repair_hours: Positive = 5.0
    """Until it is back in service."""
    cable_per_km: NonNegative = 0.04
    """Failures a year of a cable."""
    cable_repair_hours: Positive = 30.0
    """Until it is back in service."""
    transformer: NonNegative = 0.015
    """Failures a year of each."""
    transformer_repair_hours: Positive = 10.0
    """Until a spare is in its place."""


class TieConfig(Section):
    from_bus: Bus
    to_bus: Bus
    km: Positive


class IslandConfig(Section):
    bus: Bus | None = None
    """The island is this bus and all that it feeds; null: the whole feeder."""
    kw: Positive | None = None
    """The critical load, if it is constant."""
    share: Annotated[Positive, Field(le=1)] | None = None
    """Or else its share of the island's load, hour by hour."""
    hours: Annotated[NonNegative, Field(le=LONGEST_ISLAND_HOURS)] = 0.0
    """It must last so long from any start. A case that may build storage then gets a reserve for that."""

    @model_validator(mode="after")
    def _has_one_load(self) -> Self:
        if (self.kw is None) == (self.share is None):
            raise ValueError("should give its critical load either as kw or as share")
        return self


class OutagesConfig(Section):
    enabled: bool | None = None
    """Study [outages](outages.md); null: if any key below is set."""
    sections: str | None = None
    """A [table](outages.md#the-table-of-sections) of failures, protection and switches; null: `rates`, for all."""
    customers: str | None = None
    """A table `bus, customers`; null: each bus with load counts as one."""
    assume_switches: bool = True
    """With no `sections`, and no line switch in the network file: every line has one at both ends."""
    rates: RatesConfig = Field(default_factory=RatesConfig)
    switching_hours: NonNegative = 1.0
    """From a fault until switching by hand is done."""
    remote_switching_hours: NonNegative = 0.1
    """Likewise by remote control."""
    lost_load_price: Money = 0.0
    """Per MWh that is not supplied."""
    backfeed: Literal["checked", "held"] = "checked"
    """`held`: grid measures are chosen so that no limit stands in the way of a back-feed."""
    emergency_rating: Annotated[Positive, Field(le=3)] = 1.2
    """What a branch may carry during a fault, times its rating."""
    emergency_voltage_pu: Range[Positive] = (0.9, 1.1)
    """The limits during a fault, unless a bus's normal ones are wider."""
    ties: tuple[TieConfig, ...] = ()
    """Those that may be built, each as `{from_bus, to_bus, km}`."""
    islands: dict[Name, IslandConfig] = {}
    """[Critical loads](outages.md#islands) that batteries carry while the grid is down, by name."""

    @model_validator(mode="before")
    @classmethod
    def _enabled_by_any_key(cls, data: Any) -> Any:
        """Even by one that is set to its default."""
        return {"enabled": True} | data if isinstance(data, dict) and data else data

    def only(self, *keys: str) -> "OutagesConfig":
        """With all other keys at their defaults."""
        return OutagesConfig().model_copy(update={key: getattr(self, key) for key in keys})

    def is_studied(self) -> bool:
        """A saved config has every key, so there `enabled` may be null beside one that was changed."""
        if self.enabled is not None:
            return self.enabled
        return self.model_dump() != OutagesConfig().model_dump()
