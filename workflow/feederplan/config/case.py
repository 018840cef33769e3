"""The sections that decide one case: prices, equipment, operation and the search."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator

from feederplan.config.base import Bus, Count, Fraction, Integer, Money, NonNegative, Number, Section, Seed
from feederplan.config.like import Technologies
from feederplan.config.measures import AGAINST_OUTAGES, MeasuresConfig, ReserveBattery
from feederplan.config.outages import OF_A_BACKFEED, OF_LOST_LOAD, IslandConfig, OutagesConfig
from feederplan.config.series import profile_column
from feederplan.config.tariff import TariffConfig
from feederplan.config.technologies import (
    ControlConfig,
    GeneratorConfig,
    ReservoirConfig,
    Share,
    by_hour,
    technology_order,
)
from feederplan.errors import InputError
from feederplan.own_code import is_reference

Owner = Literal["site", "utility"]
MOST_DURATION_CHOICES = 30  # each is a search of its own


def _own_function(text: str) -> str:
    if not is_reference(text):
        raise ValueError("should name a function of your own, as in my_file.py:my_function")
    return text


def _known_method(text: str) -> str:
    if text not in ("mipso", "relaxation", "fixed") and not is_reference(text):
        raise ValueError("should be 'mipso', 'relaxation', 'fixed' or a function of your own, as in my_file.py:search")
    return text


class EconomicsConfig(Section):
    owner: Owner = "site"
    """[Whose costs](money.md#who-pays-what) count. `site`: the bill at the feeder's head, and all that is built.
    `utility`: the loss and all that is built, and not its customers' energy."""
    discount_rate: Fraction
    """A year, as a fraction."""
    loss_price: Money
    """Per MWh lost, on top of the energy bought for it."""
    storage_subsidy: Money
    """Per MWh discharged, times the hour's tariff factor."""
    carbon_price: Money = 0.0
    """Per tonne of CO2 in the imported energy."""
    price_escalation: Annotated[Number, Field(ge=-0.5, le=0.5)] = 0.0
    """Yearly rise of energy prices and demand charges in the cash flows, as a fraction."""
    horizon_years: Annotated[Count, Field(le=100)] | None = None
    """Of the cash flows of all cases; null: the longest life of a technology that any may build."""

    def pays_the_bill(self) -> bool:
        """For the energy that passes the feeder's head, with all its charges."""
        return self.owner == "site"


class OperationConfig(Section):
    objective: Literal["quality", "cost"]
    """What the dispatch minimises. `quality`: loss and voltage deviation, as in the paper. `cost`: operating cost."""
    solver: Literal["fast", "cvxpy", "socp"]
    """Of the search and the full year. `socp` is another name of `cvxpy`, which always solves the chosen plan again."""
    constraints: Annotated[str, AfterValidator(_own_function)] | None = None
    """`file.py:function`: [your own constraints](python.md#a-constraint) on each day. It needs `cvxpy`."""
    reactive_support: bool
    """Inverters supply or absorb reactive power."""
    power_factor: Share = 0.9
    """Lowest power factor of an inverter. A battery has the reactive range that this gives at its rating, even idle."""
    power_factor_at: Literal["output", "rating"] = "output"
    """For generators. `output`: the power factor holds in every hour. `rating`: like a battery, even at no output."""
    voltage_deviation_price: Money
    """Per p.u. and hour, under `quality`."""
    curtailment_price: Money
    """Per MWh, under `quality`."""
    voltage_violation_price: Money
    """Per p.u. and hour outside the voltage limits, at each bus."""
    overload_price: Money
    """Per MVA and hour over a branch or export limit."""
    limits: Literal["priced", "held"] = "priced"
    """`priced`: a limit is broken where that is cheaper, at those two prices. `held`: only where nothing holds it."""
    tolerance_elsewhere: Annotated[NonNegative, Field(le=0.1)] = 0.0
    """How far new units may move a limit that is [already broken elsewhere](connections.md#limits-broken-elsewhere), in
    p.u. or as a share of a branch's limit. For hosting capacity, connections, and the dispatch under `held` limits."""
    existing_storage: Literal["idle", "dispatched"] = "idle"
    """The network's own batteries. `dispatched`: they run like new `storage`, at no capital cost."""
    flexibility: Literal["uncontrolled", "managed"] = "uncontrolled"
    """Of the [flexible loads](flexibility.md). `uncontrolled`: they are plain load. `managed`: they are dispatched."""
    curtail_existing: Fraction = 0.0
    """The share of its yearly energy that each existing plant may lose."""
    curtail_existing_price: Money = 0.0
    """Paid per MWh of that."""
    forecast_replay: bool = False
    """Also run the plan through the year [without knowing the future](foresight.md). It changes no plan."""


class MipsoConfig(Section):
    particles: Annotated[Integer, Field(ge=2, le=100_000)]
    """Size of the swarm."""
    iterations: Count
    """Times that the swarm is evaluated."""
    inertia: tuple[NonNegative, NonNegative]
    """Weight of the old velocity, in the first and the last iteration."""
    c1: NonNegative
    """Pull toward a particle's own best."""
    c2: NonNegative
    """Pull toward the swarm's best."""
    crossover: Fraction
    """Chance that a particle's sites are crossed with another's."""
    mutation: Fraction
    """Chance that a site moves to a random bus of its cluster."""
    polish: bool = True
    """Improve the swarm's plan by local search. The swarm's own result is reported apart."""


class RelaxationConfig(Section):
    gap: Fraction = 0.001
    """The search stops once its plan is within this fraction of the bound. A wider one is far quicker."""
    passes: Annotated[Count, Field(le=1000)] = 80
    """The work limit: most passes over the planning days. It ends the search with the best plan so far, and its gap."""
    nodes: Annotated[Integer, Field(ge=0)] | None = None
    """Most branch-and-bound nodes; null: 600 / (buses x days)."""


class PlanningConfig(Section):
    method: Annotated[str, AfterValidator(_known_method)]
    """`mipso`: the paper's swarm. `relaxation`: the search that also gives the bound. `fixed`: evaluate `plan`.
    `file.py:function`: [your own](python.md#a-search-method)."""
    seed: Seed | None = None
    """Of the swarm, or of your own method; null: the run's `seed`, which also draws the days."""
    days: Literal["typical", "all"] = "typical"
    """The days whose objective the plan minimises. `all`: every day, where `relaxation` replaces `mipso`."""
    build: tuple[str, ...]
    """The technologies to plan."""
    max_penetration: NonNegative | None
    """Most kW of all new generators, times the network's nominal load; null: no limit."""
    plan: str | None
    """A `plan.csv`, for `fixed`."""
    budget: Money | None = None
    """Most capital outlay; null: no limit."""
    barred_buses: tuple[Bus, ...] = ()
    """Buses that may take no unit."""
    polish_evaluations: Count = 20_000
    """Most plans that the local search evaluates."""
    mipso: MipsoConfig
    relaxation: RelaxationConfig = Field(default_factory=RelaxationConfig)

    def is_fixed(self) -> bool:
        return self.method == "fixed"

    def has_own_method(self) -> bool:
        return is_reference(self.method)

    def searches_by(self, method: str) -> bool:
        """A case that builds nothing has no method."""
        if not self.build:
            return False
        return method == ("relaxation" if self.method == "mipso" and self.days == "all" else self.method)

    def draws_at_random(self) -> bool:
        return self.searches_by("mipso") or (bool(self.build) and self.has_own_method())

    def on_real_days(self) -> bool:
        return bool(self.build) and self.days == "all" and not self.is_fixed()

    @field_validator("build")
    @classmethod
    def _in_order(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(sorted(set(names), key=technology_order))


def _require_a_day(name: str, reservoir: ReservoirConfig) -> None:
    """A given plan may have a duration that the config does not list, and so has not checked."""
    try:
        reservoir.follow_levels()
    except ValueError as error:
        raise InputError(f"technologies.{name}, at the duration that the plan gives it: {error}.") from None


class Case(Section):
    """All that one case takes from the config."""

    tariff: TariffConfig
    technologies: Technologies
    """`wind`, `pv`, `storage` and your own, by name."""
    economics: EconomicsConfig
    operation: OperationConfig
    planning: PlanningConfig
    measures: MeasuresConfig = Field(default_factory=MeasuresConfig)
    outages: OutagesConfig = Field(default_factory=OutagesConfig)

    def may_change_the_grid(self) -> bool:
        """A given plan may hold measures."""
        return self.chooses_measures() or self.has_given_plan() or bool(self.islands_with_reserve())

    def has_given_plan(self) -> bool:
        return bool(self.planning.build) and self.planning.is_fixed()

    def islands_with_reserve(self) -> dict[str, IslandConfig]:
        if not (self.outages.is_studied() and "storage" in self.planning.build):
            return {}
        return {name: island for name, island in self.outages.islands.items() if island.hours}

    def studied_outages(self) -> OutagesConfig | None:
        return self.outages if self.outages.is_studied() else None

    def backfeed_to_hold(self) -> OutagesConfig | None:
        """Only the keys that measures depend on, so that a change to any other reruns no search. Likewise the next."""
        is_held = self.outages.is_studied() and self.outages.backfeed == "held" and self.chooses_measures()
        return self.outages.only(*OF_A_BACKFEED) if is_held else None

    def lost_load_to_weigh(self) -> OutagesConfig | None:
        has_a_price = self.outages.is_studied() and self.outages.lost_load_price
        return self.outages.only(*OF_LOST_LOAD) if has_a_price and AGAINST_OUTAGES & set(self.measures.allow) else None

    def may_have_a_reserve(self) -> bool:
        return bool(self.islands_with_reserve()) or "outage_reserves" in self.measures.allow or self.has_given_plan()

    def with_reserve_battery(self) -> Self:
        storage = self.reservoirs()["storage"]
        power_ratio = storage.highest_power_ratio()
        battery = ReserveBattery(
            cost=storage.investment + power_ratio * storage.power_investment,
            kw=power_ratio,
            usable_kwh=max(by_hour(storage.max_soc)) - min(by_hour(storage.min_soc)),
            efficiency=storage.efficiency,
            site_cost=storage.site_cost,
            life_years=storage.life_years,
        )
        return self.model_copy(update={"measures": self.measures.model_copy(update={"reserve_battery": battery})})

    def chooses_measures(self) -> bool:
        return bool(self.measures.allow)

    def limits_on_measures(self) -> tuple[float | None, tuple[int, ...]]:
        """The budget and the barred buses, which hold even where no unit is built."""
        return self.planning.budget, self.planning.barred_buses

    def technologies_in_use(self) -> set[str]:
        """The network's own batteries run as `storage`."""
        existing = {"storage"} if self.operation.existing_storage == "dispatched" else set()
        return set(self.planning.build) | existing | set(self.controls())

    def series_of(self, technologies: Iterable[str]) -> set[str]:
        """What the generators among these follow: `wind`, `pv`, or the column of their own profile."""
        series: set[str] = set()
        for name in technologies:
            technology = self.technologies.get(name)
            if isinstance(technology, GeneratorConfig):
                series.add(technology.family if technology.profile is None else profile_column(name))
        return series

    def technology_names(self) -> tuple[str, ...]:
        """A stage is given only the technologies in use, but may ask for the names of all."""
        return tuple(self.technologies)

    def solver_of_typical_cuts(self) -> str:
        """Cuts on the typical days that only give a bound need not be the case's: they hold for any dispatch."""
        finds_the_plan = self.planning.searches_by("relaxation") and self.planning.days == "typical"
        return self.operation.solver if finds_the_plan else "fast"

    def own_functions(self) -> dict[str, str]:
        """The references `file.py:function`, by key."""
        given = {"operation.constraints": self.operation.constraints, "planning.method": self.planning.method}
        return {key: value for key, value in given.items() if value and is_reference(value)}

    def constraints_in_force(self) -> str | None:
        """`operation.constraints`, unless nothing is dispatched: a stage is given only the technologies in use."""
        return self.operation.constraints if self.technologies else None

    def reservoirs(self) -> dict[str, ReservoirConfig]:
        return {name: each for name, each in self.technologies.items() if isinstance(each, ReservoirConfig)}

    def controls(self) -> dict[str, ControlConfig]:
        return {name: each for name, each in self.technologies.items() if isinstance(each, ControlConfig)}

    def equipment(self) -> tuple[str, ...]:
        """`planning.build` without the controls."""
        return tuple(name for name in self.planning.build if name not in self.controls())

    def with_durations(self, durations: Mapping[str, tuple[float, ...]]) -> Self:
        """Each reservoir has these durations alone, or its `power_ratio` where it is not named."""
        changed = {}
        for name, reservoir in self.reservoirs().items():
            changed[name] = reservoir.model_copy(update={"durations": durations.get(name, ())})
            if not set(changed[name].power_ratios()) <= set(reservoir.power_ratios()):
                _require_a_day(name, changed[name])
        return self.model_copy(update={"technologies": self.technologies | changed})

    def duration_choices(self) -> list[dict[str, tuple[float, ...]]]:
        """For `with_durations`: every way to give one duration to each reservoir that is built and lists some."""
        listed = {
            name: dict.fromkeys(reservoir.durations)
            for name, reservoir in self.reservoirs().items()
            if reservoir.durations and name in self.planning.build
        }
        return [
            {name: (hours,) for name, hours in zip(listed, choice, strict=True)}
            for choice in itertools.product(*listed.values())
        ]

    def with_solver(self, solver: str) -> Self:
        """`fast` knows no constraints of the user's own."""
        changes = {"solver": solver, "constraints": None} if solver == "fast" else {"solver": solver}
        return self.model_copy(update={"operation": self.operation.model_copy(update=changes)})
