"""The Python interface: the workflow's stages in one process, with no files."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import pandas as pd

from feederplan.check.connections.places import nodes_of
from feederplan.check.inputs import input_warnings
from feederplan.compare.cash_flow import Outlook, cash_flow, equity_figures, investor_figures
from feederplan.compare.finance_notes import sizing_warnings
from feederplan.config.case import Case
from feederplan.config.load import load_config, usable_case, with_request
from feederplan.dispatch.handover import settled
from feederplan.dispatch.plan import Plan, durations_in, with_bus_numbers
from feederplan.dispatch.problem import Problem
from feederplan.errors import InputError
from feederplan.files import StrPath
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.measure import Measure
from feederplan.outages.results import Outages
from feederplan.pipeline.series_in_use import require_paths_to_connect
from feederplan.scenarios.days import Days
from feederplan.scenarios.real import real_year
from feederplan.search.measures.in_phases import with_corrected_limits
from feederplan.search.objective import Objective
from feederplan.search.planner import evaluate_plan
from feederplan.stages.bound import bound
from feederplan.stages.check import check
from feederplan.stages.connections import connections
from feederplan.stages.hosting import hosting
from feederplan.stages.measures import MeasureFiles, make_measures, measures
from feederplan.stages.memory import Outputs
from feederplan.stages.naming import with_names
from feederplan.stages.network import network
from feederplan.stages.outages import outages
from feederplan.stages.pathway import pathway
from feederplan.stages.plan import plan as plan_stage
from feederplan.stages.plan import plan_files
from feederplan.stages.profiles import profiles
from feederplan.stages.returns import returns
from feederplan.stages.sections import sections
from feederplan.stages.stage import has_own_feeder
from feederplan.stages.typical_days import typical_days
from feederplan.stages.year import year

KEPT_SCORERS = 32  # each is for one set of measures and durations, and holds its own solver


@dataclass(frozen=True, eq=False)
class Result:
    """A plan, checked by AC power flow. The other fields are the content of the result files of the same name."""

    plan: Plan
    summary: dict[str, Any]
    dispatch: pd.DataFrame
    year: dict[str, Any]
    bound: dict[str, Any] | None
    """None from `Study.evaluate`."""
    year_dispatch: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Appraisal:
    """A plan as an investment. The tables are the content of the result files of the same name."""

    figures: dict[str, float]
    """`npv, irr, payback_years, equity_npv, equity_irr, min_dscr`; NaN where there is none."""
    cash_flow: pd.DataFrame
    returns: pd.DataFrame | None
    """None unless `finance` asks for them."""
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class Pathway:
    """What to build when: the content of `pathway.csv`, `pathway.json` and `deferral.csv`."""

    steps: pd.DataFrame
    summary: dict[str, Any]
    deferral: pd.DataFrame


class Study:
    """The default config with overlays (mappings or YAML files) laid over it. Each stage runs when first needed."""

    def __init__(self, *overlays: Mapping[str, Any] | StrPath) -> None:
        self._config = load_config(*overlays)
        if self._config.feeders:
            raise InputError(
                "feeders lists many networks, and this works on one. Give that feeder's own config, which a run writes "
                f"to results/{self._config.run}/feeders/, or set feeders to null."
            )
        # A series without a file is missed only by a call that needs it.
        self._series = frozenset(self._config.series_in_use()) - self._config.profiles.without_path()
        self._outputs = Outputs(self._config, series=self._series)
        self._by_series = {self._series: self._outputs}
        self._cases: dict[str | None, Outputs] = {}
        self._baselines: dict[Outputs, Outputs] = {}

    @property
    def feeder(self) -> Feeder:
        return self._outputs.of(network).feeder

    @property
    def warnings(self) -> list[str]:
        """What the config, the network and the series give cause to check, as `feederplan check` prints it."""
        found = input_warnings(self._config, self.feeder, self._outputs.of(profiles).profile_notes)
        if self._config.outages.is_studied():
            found += self._outputs.of(sections).outage_notes["warnings"]
        return found

    def evaluate(self, plan: Plan, case: str | None = None) -> Result:
        """Operate a given plan, under the settings of a named case or else of the config itself."""
        return _result(self._given(plan, case), None)

    def finance(self, plan: Plan, case: str | None = None) -> Appraisal:
        """Operate a plan as `evaluate` does, and set it as an investment against the first case of `compare`."""
        config = self._config
        settings = usable_case(config, case)
        outputs = self._given(plan, case)
        shared = self._using(_series_for(plan, settings, case))  # so that both have the same days
        if shared not in self._baselines:
            self._baselines[shared] = shared.for_case(usable_case(config, config.compare[0]))
        outlook = Outlook(config.horizon(), settings.economics.price_escalation, config.finance)
        flows = cash_flow(_on_real_days(outputs), _on_real_days(self._baselines[shared]), outlook)
        rate = settings.economics.discount_rate
        return Appraisal(
            figures=investor_figures(flows, rate) | equity_figures(flows, rate, config.finance),
            cash_flow=flows,
            returns=outputs.of(returns).returns if config.finance.wants_returns() else None,
            warnings=sizing_warnings(config, settings),
        )

    def objective(self, case: str | None = None, threads: int = 1) -> Callable[[Plan], float]:
        """What the case's search minimises, on the days that it plans for. It makes none of the checks of `evaluate`.

        A plan need not keep to the case's sites and sizes. One that has no power flow scores infinity.
        """
        settings = usable_case(self._config, case)

        @cache
        def days_of(shared: Outputs) -> Days:
            if settings.planning.days == "all":
                return real_year(shared.of(profiles).profiles, self._config.load.factors())
            return shared.of(typical_days).scenarios

        @lru_cache(maxsize=KEPT_SCORERS)
        def scorer(
            shared: Outputs, works: tuple[Measure, ...], durations: tuple[tuple[str, tuple[float, ...]], ...]
        ) -> Objective:
            feeder = self.feeder
            if works or feeder.circuit:
                feeder = self._with_measures(settings, Plan(measures=works), shared).reinforced_feeder
            problem = Problem(feeder, settings.with_durations(dict(durations)), days_of(shared))
            return Objective(settled(problem, threads), threads)

        def objective_of(plan: Plan) -> float:
            plan = with_bus_numbers(plan, self.feeder.bus_names, "The plan")
            score = scorer(
                self._using(_series_for(plan, settings, case)), plan.measures, tuple(durations_in(plan).items())
            )
            return float(score([score.problem.fleet_of(plan)])[0])

        days_of(self._using(_series_for(Plan(), settings, case)))  # so that a bad file is refused here
        return objective_of

    def plan(self, case: str | None = None, threads: int = 1) -> Result:
        """Find a plan with the configured method, and bound how much better any plan could be."""
        outputs = self._cases[case] = self._for_case(case, threads)
        return _result(outputs, outputs.of(bound).bound)

    def pathway(self, case: str | None = None, threads: int = 1) -> Pathway:
        """Find what to build when, in each future of the config's `pathway`."""
        found = self._of(case, threads).of(pathway)
        return Pathway(steps=found.pathway, summary=found.pathway_summary, deferral=found.deferral)

    def hosting(self, case: str | None = "case1", threads: int = 1) -> pd.DataFrame:
        """The most PV, wind or load that each bus can add to a case's plan, as in `hosting.csv`."""
        return self._of(case, threads).of(hosting).hosting

    def outages(self, case: str | None = "case1", plan: Plan | None = None, threads: int = 1) -> Outages:
        """What faults do to a case's plan or, under its settings, to a given one. The config must have `outages`."""
        if not self._config.outages.is_studied():
            raise InputError("This study has no outages. Set outages.enabled to true.")
        found = (self._of(case, threads) if plan is None else self._given(plan, case)).of(outages)
        return Outages(found.outages, found.outage_buses, found.backfeed, found.survival)

    def connect(self, bus: int | str, technology: str, kw: float) -> dict[str, Any]:
        """Answer a request that comes after the config's `connections`, as a row of `connections.csv`."""
        config = with_request(self._config, {"bus": bus, "technology": technology, "kw": kw})
        nodes_of(self.feeder, config.connections)
        require_paths_to_connect(config, self.feeder)
        outputs = Outputs(config)
        outputs.keep(network, self._outputs.of(network))
        outputs.keep(profiles, self._using(config.series_to_connect()).of(profiles))
        row = outputs.of(connections).connections.to_dict("records")[-1]
        new_slips = [text for text in config.slips() if text not in self._config.slips()]
        row["note"] = " ".join([row["note"], *new_slips]).strip()
        return {str(column): value for column, value in row.items()}

    def _given(self, plan: Plan, case: str | None) -> Outputs:
        settings = usable_case(self._config, case).with_reserve_battery()
        plan = with_bus_numbers(plan, self.feeder.bus_names, "The plan")
        # A stage is given the prices only of the technologies that its case builds.
        planning = settings.planning.model_copy(update={"build": settings.technology_names()})
        given = planning.model_copy(update={"method": "fixed"}) if plan.measures else planning
        no_choice = settings.measures.model_copy(update={"allow": ()})
        shared = self._using(_series_for(plan, settings, case))
        outputs = shared.for_case(settings.model_copy(update={"planning": given, "measures": no_choice}))
        feeder = self.feeder
        if outputs.case and has_own_feeder(self._config, outputs.case):
            outputs.keep(measures, self._with_measures(settings, plan, shared))
            feeder = outputs.of(measures).reinforced_feeder
        problem = Problem(feeder, settings, outputs.of(typical_days).scenarios)
        outputs.keep(plan_stage, with_names(plan_files(evaluate_plan(settled(problem), plan)), feeder.bus_names))
        return outputs

    def _with_measures(self, settings: Case, plan: Plan, shared: Outputs) -> MeasureFiles:
        no_choice = settings.with_reserve_battery().measures.model_copy(update={"allow": ()})
        keys = self._config.model_copy(update={"measures": no_choice})
        year = real_year(shared.of(profiles).profiles, self._config.load.factors())
        return make_measures(keys, with_corrected_limits(shared.of(network).network, keys, year), plan)

    def _of(self, case: str | None, threads: int) -> Outputs:
        if case not in self._cases:
            self._cases[case] = self._for_case(case, threads)
        self._cases[case].threads = threads
        return self._cases[case]

    def _for_case(self, case: str | None, threads: int) -> Outputs:
        settings = usable_case(self._config, case)
        return self._using(settings.series_of(settings.planning.build)).for_case(settings, threads)

    def _using(self, series: set[str]) -> Outputs:
        """The stages that all cases share, as they are once these series of output are in use too."""
        wanted = self._series | series
        if wanted not in self._by_series:
            outputs = Outputs(self._config, series=wanted)
            outputs.keep(network, self._outputs.of(network))
            self._by_series[wanted] = outputs
        return self._by_series[wanted]


def _series_for(plan: Plan, settings: Case, case: str | None) -> set[str]:
    """A named case keeps the days that it plans for. Without one, the plan's units decide which series are read."""
    built = settings.planning.build if case else ()
    return settings.series_of([*built, *(unit.technology for unit in plan.units)])


def _on_real_days(outputs: Outputs) -> dict[str, Any]:
    return outputs.of(check).summary | outputs.of(year).year


def _result(outputs: Outputs, gap: dict[str, Any] | None) -> Result:
    return Result(
        plan=outputs.of(plan_stage).plan,
        summary=outputs.of(check).summary,
        dispatch=outputs.of(check).dispatch,
        year=outputs.of(year).year,
        bound=gap,
        year_dispatch=outputs.of(year).year_dispatch,
    )


def load_feeder(source: StrPath, **keys: Any) -> Feeder:
    """Read a network as `network.source` would; further keys of the `network` section may follow."""
    return Study({"network": {"source": str(source), **keys}}).feeder
