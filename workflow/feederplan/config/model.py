"""The whole config."""

from typing import Annotated, Any

from pydantic import Field

from feederplan.config.base import Name, Section, Seed
from feederplan.config.case import Case
from feederplan.config.connections import USUAL_MEASURES, ConnectionConfig
from feederplan.config.finance import GRID, FinanceConfig
from feederplan.config.flexible import (
    CONFIG_OF_KIND,
    OF_THE_NETWORK,
    FlexibleLoadConfig,
    FlexibleLoads,
    HeatPumpsConfig,
    HomesConfig,
)
from feederplan.config.measures import HostingConfig
from feederplan.config.network import NetworkConfig
from feederplan.config.outage_checks import outage_slips
from feederplan.config.owners import utility_warnings
from feederplan.config.pathway import ROOFTOP_PV, PathwayConfig
from feederplan.config.scenarios import ClustersConfig, ScenariosConfig
from feederplan.config.series import LoadConfig, ProfilesConfig
from feederplan.config.technologies import GeneratorConfig
from feederplan.config.yuan import yuan_warnings

CASE_SECTIONS = ("technologies", "economics", "operation", "planning", "measures", "outages")


Values = Annotated[list[Any], Field(min_length=1)]


class StudyConfig(Section):
    base: dict[str, Any] = {}
    """Keys laid over the config for every variant of the study."""
    variants: dict[Name, dict[str, Any]] = {}
    """Named sets of keys."""
    sweep: dict[str, Values] = {}
    """Dotted keys and their values, changed one at a time."""
    grid: dict[str, Values] = {}
    """Dotted keys and their values, in every combination."""


class Config(Case):
    run: Name
    """Results go to `results/<run>/`."""
    seed: Seed
    """Seeds the sampling and K-means, and the search unless `planning.seed` is set."""
    currency: Annotated[str, Field(max_length=20)]
    """The label of all prices and costs. Under any but CNY, a warning lists the defaults that are in use."""
    network: NetworkConfig
    profiles: ProfilesConfig
    load: LoadConfig
    scenarios: ScenariosConfig
    clusters: ClustersConfig
    hosting: HostingConfig = Field(default_factory=HostingConfig)
    finance: FinanceConfig = Field(default_factory=FinanceConfig)
    connections: tuple[ConnectionConfig, ...] = ()
    """A queue of [requests to connect](connections.md), each as `{bus, technology, kw}`. They are answered in order."""
    flexible_loads: FlexibleLoads = {}
    """[Charging, heat pumps and load that may be interrupted](flexibility.md), by name."""
    pathway: PathwayConfig = Field(default_factory=PathwayConfig)
    cases: dict[Name, dict[str, Any] | None]
    """Each case lays its keys over `technologies`, `economics`, `operation`, `planning`, `measures` and `outages`.
    The default `recommended` sets `planning.method`, `operation.objective` and `operation.reactive_support`."""
    compare: Annotated[tuple[Name, ...], Field(min_length=1)]
    """The cases to run; the first is the baseline."""
    feeders: str | None = None
    """A table of [many feeders](portfolio.md): `name, source`, and a column for each key in which they differ."""
    studies: dict[Name, StudyConfig | None] = {}
    """Sensitivity studies, by name; null removes one."""

    def may_have_own_series(self) -> bool:
        return bool(self.load.by_bus or self.flexible_loads) or self._network_may_have_series()

    def _network_may_have_series(self) -> bool:
        """Tables and MATPOWER cases carry none, nor does the paper's feeder."""
        source = self.network.source.lower()
        plain = source == "case33bw" or source.endswith((".m", ".mat", ".csv", ".txt", ".xlsx", ".xls"))
        return self.network.own_profiles and not plain

    def all_flexible_loads(self) -> dict[str, FlexibleLoadConfig]:
        """With those of the network file if any case may control them, and those that only a pathway adds.

        Both have the name of their kind.
        """
        loads: dict[str, FlexibleLoadConfig] = dict(self.flexible_loads)
        for name in self.loads_taken_up().values():
            if name not in loads:
                loads[name] = CONFIG_OF_KIND[name].model_validate({"kind": name, "count": 0})
        if self._network_may_have_series() and self._any_case_is_managed():
            listed = {load.kind for load in loads.values()}
            loads |= {kind: CONFIG_OF_KIND[kind](kind=kind) for kind in OF_THE_NETWORK if kind not in listed}
        return loads

    def loads_taken_up(self) -> dict[str, str]:
        """For each key of a future's `uptake` but that of PV: the flexible load that it adds to."""
        names = {}
        for key in self.pathway.uptake_keys():
            of_kind = [name for name, load in self.flexible_loads.items() if load.kind == key]
            if key != ROOFTOP_PV:
                names[key] = key if key in self.flexible_loads or not of_kind else of_kind[0]
        return names

    def _any_case_is_managed(self) -> bool:
        sections = [(keys or {}).get("operation") for keys in self.cases.values()]
        of_cases = [section.get("flexibility") for section in sections if isinstance(section, dict)]
        return "managed" in (self.operation.flexibility, *of_cases)

    def flexible_demand(self) -> dict[str, FlexibleLoadConfig]:
        """What decides the series of today's: no prices, and each with its seed."""
        return {name: load for name, load in self.future_demand().items() if getattr(load, "count", 1)}

    def future_demand(self) -> dict[str, FlexibleLoadConfig]:
        """Likewise, with those of which there are none today."""
        loads = {name: load.without_prices() for name, load in self.all_flexible_loads().items()}
        for name, load in loads.items():
            if isinstance(load, HomesConfig) and load.seed is None:
                loads[name] = load.model_copy(update={"seed": self.seed})
        return loads

    def needs_temperature(self) -> bool:
        return any(isinstance(load, HeatPumpsConfig) for load in self.all_flexible_loads().values())

    def currency_of_files(self) -> str:
        """Only price files are held against it."""
        return self.currency if self.tariff.path or self.tariff.sell_path else ""

    def search_seed(self) -> int:
        return self.seed if self.planning.seed is None else self.planning.seed

    def horizon(self) -> int:
        """Years."""
        cases = self._compared()
        lives = [case.technologies[name].life_years for case in cases for name in case.equipment()]
        lives = lives or [case.measures.lines.life_years for case in cases if case.measures.allow]
        return self.economics.horizon_years or max(lives, default=1)

    def has_returns(self, case: Case) -> bool:
        """Whether a run finds the return of each of this case's technologies."""
        return self.finance.wants_returns() and bool(case.planning.build)

    def years_to_replay(self) -> int:
        technologies = [each for case in self._compared() for each in case.technologies.values()]
        degrades = any(isinstance(each, GeneratorConfig) and each.degradation for each in technologies)
        return self.horizon() if self.load.growth or degrades else 1

    def series_in_use(self) -> tuple[str, ...]:
        """The series of output that the compared cases may build on. Existing generators may follow others."""
        built = {series for case in self._compared() for series in case.series_of(case.planning.build)}
        return tuple(sorted(built | self.series_to_connect()))

    def series_to_connect(self) -> set[str]:
        """Those that the study must read for new plant of others. Wind or PV in a file is laid on its dates later."""
        with_file = {"wind", "pv"} - self.profiles.without_path()
        requested = self.series_of(request.technology for request in self.connections)
        return (requested | set(self.plant_of_futures().values())) - with_file

    def plant_of_futures(self) -> dict[str, str]:
        """The series of each generator that a future connects, and of its rooftop PV."""
        technologies = [request.technology for request in self.pathway.requests()]
        series = {name: each for name in technologies for each in self.series_of([name])}
        return series | ({ROOFTOP_PV: "pv"} if ROOFTOP_PV in self.pathway.uptake_keys() else {})

    def profile_families(self) -> dict[str, str]:
        """For each technology with a profile of its own: whether that is of `wind` or of `pv`."""
        return {name: self.technologies[name].family for name in self.technology_profiles()}

    def technology_profiles(self) -> dict[str, dict[str, Any]]:
        """The keys of each technology's own series."""
        return {
            name: self._series_keys(name)
            for name, technology in self.technologies.items()
            if isinstance(technology, GeneratorConfig) and technology.profile is not None
        }

    def _series_keys(self, name: str) -> dict[str, Any]:
        """A `profile` that names no file starts from the series of the technology that it is like."""
        technology = self.technologies[name]
        keys = getattr(technology, "profile", None) or {}
        if "path" in keys:
            return keys
        if technology.like:
            return self._series_keys(technology.like) | keys
        return getattr(self.profiles, name).model_dump(exclude_defaults=True) | keys

    def slips(self) -> tuple[str, ...]:
        """Warnings of settings that are allowed, but seldom meant."""
        cases = self._compared()
        warnings = [*self.load.slips(), *self.finance.slips()]
        in_use = set[str]().union(*(case.technologies_in_use() for case in cases))
        in_use |= {request.technology for request in (*self.connections, *self.pathway.requests())}
        for name, technology in self.technologies.items():
            if technology.like and name not in in_use:
                warnings.append(f"No case builds technologies.{name}. To plan it, add it to planning.build.")
        for key, name in self.finance.named_technologies().items():
            if not any(case.may_change_the_grid() if name == GRID else name in case.planning.build for case in cases):
                warnings.append(f"{key} has no effect, since no compared case builds that.")
        for key, function in self.own_functions().items():
            if not any(case.planning.build and case.own_functions().get(key) == function for case in cases):
                warnings.append(
                    f"No compared case uses {key}: each builds nothing, or sets that key itself. Set it in a case."
                )
        warnings += self._flexibility_slips(cases)
        warnings += self._money_slips(cases)
        warnings += self._pathway_slips(cases)
        return (*warnings, *outage_slips(cases, has_pathway=bool(self.pathway.years)))

    def _flexibility_slips(self, cases: list[Case]) -> list[str]:
        warnings = []
        if self.profiles.temperature.path and not self.needs_temperature():
            warnings.append("profiles.temperature is not read, since flexible_loads has no heat_pumps.")
        if self.operation.curtail_existing_price and not any(case.operation.curtail_existing for case in cases):
            warnings.append("operation.curtail_existing_price has no effect, since operation.curtail_existing is 0.")
        if not self.economics.pays_the_bill():
            for case in cases:
                if case.operation.curtail_existing and not case.operation.curtail_existing_price:
                    warnings.append(
                        "operation.curtail_existing_price is 0, so the utility curtails others' plant even to save a "
                        "little loss. Set what it pays for a MWh."
                    )
        return list(dict.fromkeys(warnings))

    def _pathway_slips(self, cases: list[Case]) -> list[str]:
        warnings = []
        for name, load in self.flexible_loads.items():
            if not getattr(load, "count", 1) and name not in self.loads_taken_up().values():
                warnings.append(
                    f"flexible_loads.{name} has no effect: its count is 0, and no future's uptake adds any."
                )
        if not self.pathway.years:
            return warnings
        warnings += self.pathway.slips()
        for name in sorted({name for case in cases for name in case.equipment()}):
            if any(getattr(case.technologies.get(name), "degradation", 0) for case in cases):
                warnings.append(f"The pathway leaves technologies.{name}.degradation out. Only the cash flows have it.")
        return warnings

    def _money_slips(self, cases: list[Case]) -> list[str]:
        from feederplan.config.load import default_case  # which imports this module

        priced = [*cases, self._of_upgrades()] if self.connections else cases
        return [*yuan_warnings(self.currency, priced, default_case()), *utility_warnings(cases)]

    def _of_upgrades(self) -> Case:
        """The keys that price the upgrades of `connections`."""
        from feederplan.config.load import case_of  # which imports this module

        measures = self.measures.model_copy(update={"allow": self.measures.allow or USUAL_MEASURES})
        planning = self.planning.model_copy(update={"build": ()})
        return case_of(self, None).model_copy(update={"measures": measures, "planning": planning})

    def _compared(self) -> list[Case]:
        from feederplan.config.load import case_of  # which imports this module

        return [case_of(self, name) for name in self.compare]
