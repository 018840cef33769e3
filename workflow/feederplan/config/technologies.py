"""The `technologies` section. Each technology is a generator or a reservoir, or the control of what is there."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from feederplan.config.base import (
    Bus,
    Count,
    Fraction,
    Money,
    NonNegative,
    Number,
    OneOrHourly,
    OpenRange,
    Positive,
    Range,
    Section,
)

Share = Annotated[Positive, Field(le=1)]
HOURS_A_DAY = range(24)
ROUNDING = 1e-9  # of the size: a level that is missed by less counts as reached


def by_hour(value: float | tuple[float, ...]) -> tuple[float, ...]:
    return value if isinstance(value, tuple) else (value,) * len(HOURS_A_DAY)


def _as_series_keys(profile: Any) -> Any:
    """A bare text is the path."""
    return {"path": profile} if isinstance(profile, str) else profile


class TechnologyConfig(Section):
    like: str | None = None
    """For a technology of your own: the one whose settings it starts from."""
    size: OpenRange[NonNegative]
    """Smallest and largest size of a site, kW (reservoir: kWh). A largest of null leaves it to network and money."""
    size_by_bus: dict[Bus, NonNegative | Range[NonNegative]] = {}
    """For some buses, in place of `size`: the largest size, or the smallest and the largest."""
    buses: Annotated[tuple[Bus, ...], Field(min_length=1)] | None = None
    """The only buses that may take it; null: all."""
    investment: Money
    """Capital cost per kW (reservoir: per kWh)."""
    life_years: Annotated[Count, Field(le=100)]
    """Years over which the investment is spread."""
    running_cost: Money
    """Per kWh generated (reservoir: charged or discharged)."""
    site_cost: Money = 0.0
    """Capital cost of each site that is built, whatever its size."""
    upkeep: Fraction = 0.0
    """A year, as a fraction of the capital cost."""
    optional: bool = False
    """A site may stay empty; if it is built, it has at least the smallest size."""
    sites_per_cluster: Count = 1
    """Sites in each cluster, each on its own bus."""

    family: Literal["wind", "pv", "storage", "control"] = Field(exclude=True)
    """No key: the built-in technology that `like` leads to."""
    own_keys: tuple[str, ...] = Field((), exclude=True)
    """No key: those that the user gave. Only they are saved, so the others follow `like` in a case or a study too."""

    @model_serializer(mode="wrap")
    def _as_given(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in serialize(self).items() if self.like is None or key in self.own_keys}

    @model_validator(mode="after")
    def _sizes_are_for_its_buses(self) -> Self:
        if self.buses is not None and (self.like is None or "size_by_bus" in self.own_keys):
            for bus in self.size_by_bus:
                if bus not in self.buses:
                    raise ValueError(f"size_by_bus has bus {bus}, which buses does not list. Add it there")
        return self

    def size_at(self, bus: int) -> tuple[float, float | None]:
        """A lone largest size takes the smallest down with it."""
        size = self.size_by_bus.get(bus, self.size)
        return size if isinstance(size, tuple) else (min(self.size[0], size), size)


class GeneratorConfig(TechnologyConfig):
    profile: Annotated[dict[str, Any], BeforeValidator(_as_series_keys)] | None = None
    """Its own output: a path, or keys like those of `profiles.wind` or `profiles.pv`; null: that series itself."""
    degradation: Annotated[NonNegative, Field(le=0.1)] = 0.0
    """Output lost each year, as a fraction, in the cash flows."""


class ReservoirConfig(TechnologyConfig):
    power_ratio: Positive
    """Most charging or discharging power, kW per kWh of size."""
    durations: Annotated[tuple[Positive, ...], Field(max_length=10)] = ()
    """Hours of size over power, in place of `power_ratio`. The plan chooses one for all units of this technology."""
    power_investment: Money = 0.0
    """Capital cost per kW of power, besides that per kWh."""
    cycle_life: Annotated[Number, Field(ge=1)] | None = None
    """Equivalent full cycles until renewal, if they end before `life_years`; null: no wear."""
    efficiency: Share
    """Of charging, and again of discharging."""
    min_soc: OneOrHourly[Annotated[NonNegative, Field(lt=1)]]
    """Lowest charge level at the end of an hour, as a fraction of size."""
    max_soc: OneOrHourly[Fraction] = 1.0
    """Highest charge level, likewise."""
    initial_soc: Fraction
    """Charge level at the start and end of every day."""
    max_charge: OneOrHourly[Fraction] = 1.0
    """Most charging power in an hour, as a fraction of its power."""
    max_discharge: OneOrHourly[Fraction] = 1.0
    """Most discharging power, likewise."""
    inflow: OneOrHourly[Annotated[Number, Field(ge=-1, le=1)]] = 0.0
    """Energy that arrives from outside the feeder in an hour, as a fraction of size; negative where it is drawn."""
    leak: Annotated[NonNegative, Field(le=0.5)] = 0.0
    """The fraction of its content that it loses in an hour."""

    def power_ratios(self) -> dict[float | None, float]:
        """For each duration that a unit may have. None stands for `power_ratio`."""
        return {hours: 1 / hours for hours in self.durations} or {None: self.power_ratio}

    def highest_power_ratio(self) -> float:
        """The kW per kWh of its shortest duration."""
        return max(self.power_ratios().values())

    @model_validator(mode="after")
    def _has_a_day(self) -> Self:
        lowest, highest = by_hour(self.min_soc), by_hour(self.max_soc)
        if self.initial_soc < lowest[-1]:
            raise ValueError(f"initial_soc ({self.initial_soc}) is below min_soc ({lowest[-1]})")
        if self.initial_soc > highest[-1]:
            raise ValueError(f"initial_soc ({self.initial_soc}) is above max_soc ({highest[-1]})")
        if max(highest) <= min(lowest):
            raise ValueError("max_soc should be above min_soc")
        self.follow_levels()
        return self

    def follow_levels(self) -> None:
        """The range of levels that charging and discharging can reach, hour by hour, must never be empty."""
        power_ratio = min(self.power_ratios().values())
        low = high = self.initial_soc
        for hour in HOURS_A_DAY:
            inflow = by_hour(self.inflow)[hour]
            low = (1 - self.leak) * low + inflow - power_ratio * by_hour(self.max_discharge)[hour] / self.efficiency
            high = (1 - self.leak) * high + inflow + power_ratio * by_hour(self.max_charge)[hour] * self.efficiency
            low = max(low, by_hour(self.min_soc)[hour])
            high = min(high, by_hour(self.max_soc)[hour])
            if low > high + ROUNDING:
                raise ValueError(
                    f"no charging or discharging keeps the level between min_soc and max_soc in hour {hour}. "
                    "Widen those, allow more power, or lessen inflow and leak"
                )
        if not low - ROUNDING <= self.initial_soc <= high + ROUNDING:
            raise ValueError(
                f"the day must end at initial_soc ({self.initial_soc}), but can end only between {low:.3g} and "
                f"{high:.3g}. Change initial_soc, allow more power, or lessen inflow and leak"
            )


class ControlConfig(TechnologyConfig):
    """No section of the config: `controls.py` makes it of `flexible_loads` and `operation`. Its size is in kW."""

    acts_by: Literal["delaying", "storing", "interrupting", "curtailing"]
    hours_a_day: float = 0.0
    """As for an interruptible load, like the next."""
    hours: tuple[float, float] = (0, 24)
    fee_per_device: float = 0.0
    fee_per_kw: float = 0.0

    def has_fee(self) -> bool:
        return bool(self.fee_per_device or self.fee_per_kw)


CURTAILED_PLANT = {"existing_wind": "wind", "existing_pv": "pv", "existing_plant": "plant"}
"""The controls of existing plant, and the kind of plant of each."""

Technology = GeneratorConfig | ReservoirConfig | ControlConfig
KIND_OF: dict[str, type[Technology]] = {"wind": GeneratorConfig, "pv": GeneratorConfig, "storage": ReservoirConfig}
"""The built-in technologies."""


def technology_order(name: str) -> tuple[int, str]:
    """A key to sort by: the built-in ones, and then the user's own."""
    return (list(KIND_OF).index(name) if name in KIND_OF else len(KIND_OF)), name.casefold()
