"""States for a node that follow on a given one: measures by descent, and units and contracts by cuts."""

import copy
from typing import Any

import numpy as np

from feederplan.arrays import Floats
from feederplan.clustering.clusters import Membership
from feederplan.dispatch.operate import Operator
from feederplan.pathway.assets import PlanState, state_from, state_of
from feederplan.pathway.between import one_step
from feederplan.pathway.blocks import HOUR_GROUPS, Blocks
from feederplan.pathway.sites import at_prices, space_after
from feederplan.pathway.terms import BuildTerms, Pricing
from feederplan.pathway.tree import TreeNode
from feederplan.search.checkpoint import digest_of
from feederplan.search.contracts import in_whole_devices
from feederplan.search.cuts.search import quick_plan
from feederplan.search.measures.choice import Choice
from feederplan.search.measures.descent import Descent, KnownCosts, rank
from feederplan.search.measures.hours import IMPOSSIBLE, Cost, HourSample

DESCENT_WORK = 80_000  # buses x sets of measures, after which no further start is tried
PASSES = {"utility": 16, "site": 40}  # of the search by cuts. Units that earn are many, and take longer to size.
MOST_ROUNDS = 4  # of adding hard days to the samples


class Proposer:
    def __init__(self, blocks: Blocks, clusters: Membership) -> None:
        self.blocks = blocks
        self.setting = blocks.setting
        self.clusters = clusters
        self.held = self.setting.case.operation.limits == "held"
        self._known: dict[tuple[TreeNode, tuple[int, ...]], KnownCosts] = {}

    def states(self, node: TreeNode, terms: BuildTerms) -> list[PlanState]:
        """The best first. It holds in the last year of each block, or else its sample knows that it does not."""
        pricing = Pricing(self.setting, node, terms)
        with_units = bool(self.setting.case.planning.build)
        for _ in range(MOST_ROUNDS):
            found = dict.fromkeys(self._with_units(node, pricing) if with_units else self._on_wires(node, pricing))
            ranked = sorted(found, key=lambda state: rank(self._cost(node, pricing, state), self.held))
            confirmed = [self.blocks.confirm(block, ranked[0], last_year_only=True) for block in node]
            if all(confirmed):
                break
        return ranked

    def outlay(self, node: TreeNode, before: PlanState, state: PlanState) -> float:
        return Pricing(self.setting, node, BuildTerms(before)).of(state).outlay

    def _cost(self, node: TreeNode, pricing: Pricing, state: PlanState) -> Cost:
        """Of a year, on average over the node."""
        annual = pricing.of(state).annual
        if annual == np.inf:
            return IMPOSSIBLE
        costs = np.array([self.blocks.cost(block, state) for block in node])
        weights = np.array([self.setting.tree.weight(block) for block in node])
        return Cost(*(weights @ costs / weights.sum()).tolist()).plus(annual)

    def _on_wires(self, node: TreeNode, pricing: Pricing) -> list[PlanState]:
        before = pricing.terms.before
        found = [before, before._replace(choice=self._measures(node, pricing))]
        if self.setting.dispatches(before):
            found.append(before._replace(choice=self._measures(node, pricing, before)))
        return found

    def _with_units(self, node: TreeNode, pricing: Pricing) -> list[PlanState]:
        """Units in place of all new measures, of none, and of the dearest; and the measures that the first leave."""
        before = pricing.terms.before
        found = self._on_wires(node, pricing)
        alone = found[1].choice
        instead = self._units(node, pricing, before.choice)
        found += [*instead, *self._units(node, pricing, alone)]
        fewer = [choice for choice in one_step(alone, before.choice) if self.setting.options.wires(choice)]
        if len(fewer) > 1:
            found += self._units(node, pricing, min(fewer, key=lambda choice: pricing.of_measures(choice).annual))
        if instead and alone != before.choice:
            found += self._units(node, pricing, self._measures(node, pricing, instead[0]))
        return found

    def _measures(self, node: TreeNode, pricing: Pricing, dispatched: PlanState | None = None) -> Choice:
        """The best under the dispatch of that state, or with nothing dispatched."""
        options = self.setting.options
        before = pricing.terms.before.choice
        if not self.setting.case.measures.allow:
            return before
        backfeed = self.setting.backfeed.of(*node)

        def find() -> dict[str, Any]:
            if dispatched is None:
                hours = copy.copy(self.blocks.hours(node))  # A descent adds hours to it.
                known = self._known.setdefault((node, self.blocks.version(node)), {})
            else:
                hours = HourSample(self.blocks.on_todays_wires(node), self._injection(node, dispatched), HOUR_GROUPS)
                known = {}
            effort = DESCENT_WORK // len(options.catalogue.feeder)
            descent = Descent(options, hours, effort, pricing.of_measures, known, backfeed)
            return PlanState(descent.best(before)).content()

        under = None if dispatched is None else self.blocks.describe(dispatched)
        question = (
            "measures",
            node,
            self.blocks.version(node),
            pricing.terms.content(),
            under,
            [each.size for each in backfeed],
        )
        return state_from(self.blocks.memory.recall(question, find)).choice

    def _injection(self, node: TreeNode, state: PlanState) -> Floats:
        """`(2, node, hour)`, at the nodes of today's feeder."""
        problem = self.blocks.problem(node, state)
        fleet = self.setting.fleet(state, problem)
        operated = Operator(problem, self.setting.threads).operate(fleet.as_batch(), with_dispatch=True)
        injection = np.array(operated.dispatch_of(0).injections(problem.with_existing(fleet), len(problem.feeder)))
        return np.nan_to_num(injection[:, problem.feeder.nodes(self.setting.futures.feeder.buses, "The feeder")])

    def _units(self, node: TreeNode, pricing: Pricing, choice: Choice) -> list[PlanState]:
        """With these measures: the best units and contracts, in each rounding to whole devices."""
        terms = pricing.terms
        spent = pricing.of_measures(choice).outlay
        if spent == np.inf:
            return []
        budget = None if terms.budget is None else terms.budget - spent

        def find() -> list[dict[str, Any]]:
            problem = self.blocks.problem(node, PlanState(choice))
            problem = problem._replace(case=at_prices(problem.case, pricing.unit_factors))
            built = self.setting.fleet(terms.before, problem)
            space = space_after(problem, self.clusters, built, terms.barred, budget)
            passes = PASSES[problem.case.economics.owner]
            fleet = quick_plan(problem, space, passes, self.setting.threads, None) if len(space) else None
            if fleet is None:
                return []
            roundings = in_whole_devices(problem, fleet) or [fleet]
            return [state_of(choice, problem.plan_of(each).units).content() for each in roundings]

        before = PlanState(choice, terms.before.units).content()
        factors = {name: round(factor, 6) for name, factor in pricing.unit_factors.items()}
        sites = digest_of(*self.clusters)
        question = "units", node, self.blocks.version(node), before, sorted(terms.barred), budget, sites, factors
        return [state_from(content) for content in self.blocks.memory.recall(question, find)]
