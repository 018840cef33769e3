"""What every job of a case's pathway works with."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from feederplan.config.model import Config
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.plan import Plan, durations_in
from feederplan.dispatch.problem import Problem
from feederplan.network.measures.catalogue import Catalogue
from feederplan.network.model.feeder import Feeder
from feederplan.network.network import Network
from feederplan.pathway.assets import Assets, PlanState
from feederplan.pathway.backfeed import BackfeedByBlock
from feederplan.pathway.futures.years import Futures, on_wires_of
from feederplan.pathway.tree import ScenarioTree, tree_of
from feederplan.scenarios.days import Days
from feederplan.search.checkpoint import digest_of
from feederplan.search.measures.options import Options
from feederplan.search.outages.held import held_backfeed, options_under


@dataclass(frozen=True, eq=False)
class Setting:
    case: Config
    tree: ScenarioTree
    futures: Futures
    options: Options
    assets: Assets
    backfeed: BackfeedByBlock
    threads: int
    inputs: str
    """A digest of the series and the wires, for a checkpoint."""

    def problem(self, state: PlanState, feeder: Feeder, days: Days) -> Problem:
        """With the state's measures. `feeder` is one of `futures`."""
        changed = on_wires_of(self.options.feeder(state.choice), feeder) if state.choice else feeder
        return Problem(changed, self.case, days)

    def dispatches(self, state: PlanState) -> bool:
        return bool(state.units) or self.always_dispatches

    @cached_property
    def always_dispatches(self) -> bool:
        """There are batteries already, or control that has no fee."""
        return bool(len(Problem(self.futures.feeder, self.case, self.futures.today).existing().size))

    @property
    def has_other_means(self) -> bool:
        """Than grid measures."""
        return bool(self.case.planning.build or self.case.controls())

    def with_wires_alone(self) -> "Setting":
        case = self.case
        changes = {
            "technologies": {name: each for name, each in case.technologies.items() if name not in case.controls()},
            "planning": case.planning.model_copy(update={"build": ()}),
            "operation": case.operation.model_copy(update={"curtail_existing": 0.0}),
        }
        return replace(self, case=case.model_copy(update=changes))

    def fleet(self, state: PlanState, problem: Problem) -> Fleet:
        """A contract controls no more than is there."""
        there_kw = {pool[:2]: pool.kw for pool in problem.feeder.pools}
        units = list(self.assets.equipment(state))
        for contract in self.assets.contracts_of(state):
            units.append(contract._replace(size=min(contract.size, there_kw.get(contract[:2], 0.0))))
        return problem.fleet_of(Plan(units))


def setting_of(
    config: Config,
    network: Network,
    facts: Mapping[str, Any],
    profiles: pd.DataFrame,
    plan: Plan,
    threads: int,
    sections: pd.DataFrame | None = None,
) -> Setting:
    """`plan` is the case's own, for today."""
    case = config.with_durations(durations_in(plan) if config.has_given_plan() else config.duration_choices()[0])
    catalogue = Catalogue(network, case.measures)
    held = held_backfeed(case.backfeed_to_hold(), sections)
    options = options_under(held, catalogue, case)
    options.budget = None  # The master keeps to it.
    tree = tree_of(case.pathway, case.economics.discount_rate, case.limits_on_measures()[0])
    futures = Futures(case, network.feeder, facts, profiles)
    of_outages = None if held is None else held.sections.to_csv()
    return Setting(
        case=case,
        tree=tree,
        futures=futures,
        backfeed=BackfeedByBlock(held, options, tree, futures),
        options=options,
        assets=Assets(case, catalogue),
        threads=threads,
        inputs=digest_of(profiles.select_dtypes("number").to_numpy(float), repr((catalogue.links, facts, of_outages))),
    )
