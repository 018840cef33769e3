"""The two searches of a case: each future as if it were certain, and then all futures together."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from feederplan.clustering.clusters import Membership
from feederplan.dispatch.plan import Plan
from feederplan.pathway.assets import PlanState, state_from, state_of
from feederplan.pathway.blocks import Blocks
from feederplan.pathway.comparisons import costed, simpler_ways, wrong_futures
from feederplan.pathway.master import StagedPlan, pathway_through
from feederplan.pathway.search import PathwaySearch
from feederplan.pathway.setting import Setting
from feederplan.pathway.steps import steps_of
from feederplan.pathway.tree import Block, ScenarioTree

Content = dict[str, Any]


class Planner:
    """Grid measures alone are searched first. They seed the whole search, and show what other means defer."""

    def __init__(self, blocks: Blocks, clusters: Membership, plan: Plan) -> None:
        self.blocks = blocks
        self.whole = PathwaySearch(blocks, clusters)
        self.wires = (
            PathwaySearch(blocks.with_wires_alone(), clusters) if blocks.setting.has_other_means else self.whole
        )
        self._todays = state_of(plan.measures, plan.units)
        self._found: dict[PathwaySearch, StagedPlan] = {}

    def explore(self, tree: ScenarioTree) -> None:
        """Today's plan is a candidate too, for as long as it lasts."""
        self.wires.add(tree.blocks, [PlanState(self._todays.choice)])
        self._found[self.wires] = self.wires.explore(tree, self._found.get(self.wires))
        if self.whole is not self.wires:
            self.whole.adopt(self._found[self.wires].chosen)
            self.whole.add(tree.blocks, [self._todays])
            self._found[self.whole] = self.whole.explore(tree, self._found.get(self.whole))

    def states_of(self, future: str) -> Content:
        """As `take_over` reads them."""
        blocks = self.blocks.setting.tree.only(future).blocks
        return {
            "wires": [self._found[self.wires].chosen[block].content() for block in blocks],
            "whole": [self._found[self.whole].chosen[block].content() for block in blocks],
            "hard_days": self.blocks.hard_days(future),
        }

    def take_over(self, future: str, alone: Mapping[str, Any]) -> None:
        self.blocks.add_hard_days(future, alone["hard_days"])
        for search, states in ((self.wires, alone["wires"]), (self.whole, alone["whole"])):
            search.adopt({Block(future, period): state_from(state) for period, state in enumerate(states)})


def is_decided(setting: Setting) -> bool:
    """Whether today's plan needs no further search: it is given, nothing may be built, or there is no later year."""
    case = setting.case
    tree = setting.tree
    if case.planning.build and case.planning.is_fixed():
        return True
    if not (case.planning.build or case.measures.allow):
        return True
    only_today = all(map(setting.futures.is_today, tree.years_of(tree.blocks)))
    return only_today and tree.keys.budget is None and not any(tree.keys.lead_years.values())


def plan_alone(blocks: Blocks, clusters: Membership, plan: Plan, future: str) -> Content:
    """The content of `alone.json`."""
    if is_decided(blocks.setting):
        return {}
    planner = Planner(blocks, clusters, plan)
    planner.explore(blocks.setting.tree.only(future))
    return planner.states_of(future)


def plan_together(blocks: Blocks, clusters: Membership, plan: Plan, alone: Mapping[str, Content]) -> Content:
    """The content of `pathway_search.json`."""
    tree = blocks.setting.tree
    if is_decided(blocks.setting):
        return as_given(blocks.setting, dict.fromkeys(tree.blocks, state_of(plan.measures, plan.units)))
    planner = Planner(blocks, clusters, plan)
    for future, content in alone.items():
        planner.take_over(future, content)
    # Each search keeps the candidates of one that knows less, so that knowing sooner never costs more.
    for informed in tree.later_knowledge():
        planner.explore(informed)
    search = planner.whole
    simpler = simpler_ways(search, tree)
    wrong = wrong_futures(search, tree)

    wires = planner.wires.best(tree)
    search.adopt(wires.chosen)
    found = search.best(tree)
    least = {future: search.best(tree.only(future)) for future in tree.probability}
    limits = {"budget": tree.has_budget(), "lead times": any(tree.keys.lead_years.values())}
    return _content(blocks.setting, found) | {
        "hard_days": {future: blocks.hard_days(future) for future in tree.probability},
        "steps_of_wires": steps_of(blocks.setting, wires),
        "futures_that_wires_fail": sorted({block.future for block in wires.broken}),
        "has_free_control": bool(blocks.setting.case.controls()) and blocks.setting.always_dispatches,
        "is_limited_by": [name for name, is_set in limits.items() if is_set],
        "regret": {future: _regret(blocks, found, best, future) for future, best in least.items()},
        "simpler_ways": [
            {"way": way, **_compared(blocks, pathway, found, tree)} for way, pathway in costed(blocks, simpler)
        ],
        "states_of_simpler_ways": {way: _by_future(tree, states) for way, states in simpler.items()},
        "wrong_futures": [
            {"planned_for": planned, "comes": comes, **_compared(blocks, pathway, least[comes], tree.only(comes))}
            for (planned, comes), pathway in wrong.items()
        ],
        "sets_of_measures": len(search.every_choice) if search.every_choice else None,
    }


def as_given(setting: Setting, states: Mapping[Block, PlanState]) -> Content:
    """Likewise for these states, whatever the lead times and budgets."""
    tree = setting.tree.unbudgeted()
    unlimited = replace(setting, tree=tree._replace(keys=tree.keys.model_copy(update={"lead_years": {}})))
    found = pathway_through(unlimited, states)
    return _content(unlimited, found) | {"is_given": True, "regret": dict.fromkeys(tree.probability, 0.0)}


def _content(setting: Setting, found: StagedPlan) -> Content:
    return {"states": _by_future(setting.tree, found.states), "steps": steps_of(setting, found)}


def _by_future(tree: ScenarioTree, states: Mapping[Block, PlanState]) -> dict[str, list[Content]]:
    return {future: [states[block].content() for block in tree.only(future).blocks] for future in tree.probability}


def _extra_cost(blocks: Blocks, pathway: StagedPlan, other: StagedPlan, future: str) -> float:
    """The weight of a held limit is no price, so it does not count."""
    if blocks.setting.case.operation.limits == "held":
        return pathway.costs[future] - other.costs[future]
    return pathway.objective(future) - other.objective(future)


def _regret(blocks: Blocks, pathway: StagedPlan, best: StagedPlan, future: str) -> float | None:
    """None where the two do not hold the limits in the same periods."""
    broken = [block for block in pathway.broken if block.future == future]
    return _extra_cost(blocks, pathway, best, future) if broken == best.broken else None


def _compared(blocks: Blocks, pathway: StagedPlan, other: StagedPlan, tree: ScenarioTree) -> Content:
    """One that breaks held limits has no extra cost: it would seem to save what it fails to build."""
    extra = sum(share * _extra_cost(blocks, pathway, other, future) for future, share in tree.probability.items())
    broken_from = [tree.keys.years[block.period] for block in pathway.broken]
    return {
        "extra_cost": None if broken_from else extra,
        "breaks_limits_from": min(broken_from, default=None),
        "over_budget": pathway.is_over_budget,
    }
