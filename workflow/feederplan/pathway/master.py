"""The best pathway through given states, as a mixed-integer program.

Each node takes one of its states. What a period buys of an asset is a *cohort*. It stays until its life ends, and is
then renewed or given up. A measure may also be replaced by another in its slot, or be switched back. Units may stand
idle under a state that has none.

    sum over states of takes[node, state] = 1
    sum over periods of cohort[asset, node, period] = sum over states of amount[state, asset] * takes[node, state]
    cohort[asset, node, period] <= cohort[asset, parent of node, period], and equal unless it may be given up
    cost[future] = the operating costs of its states + the present costs of its cohorts' purchases
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from feederplan.pathway.assets import Asset, PlanState
from feederplan.pathway.blocks import Blocks
from feederplan.pathway.program import Program, Sum
from feederplan.pathway.purchases import purchase_in, purchase_years
from feederplan.pathway.setting import Setting
from feederplan.pathway.tree import Block, ScenarioTree, TreeNode, parent_of
from feederplan.search.measures.hours import Cost

Candidates = Mapping[Block, Sequence[PlanState]]
COLLAPSE_PENALTY = 10.0  # of a state with no power flow, times the dearest that has one
TIE_WEIGHT = 1e-4  # of the expected cost, beside the worst regret: it decides the futures whose regret is less
NOTHING = 1e-6  # of an asset's largest amount
DECIMALS = 3


class StagedPlan(NamedTuple):
    states: dict[Block, PlanState]
    """With the units that stand idle."""
    chosen: dict[Block, PlanState]
    """The candidates that it took."""
    cohorts: dict[tuple[Block, Asset, int], float]
    """The amount of an asset that is in service in a block, by the period that bought it."""
    costs: dict[str, float]
    """The present cost of each future, on the samples."""
    penalties: dict[str, float]
    """Likewise, the price of its violations."""
    broken: list[Block]
    """Those that break held limits."""
    is_over_budget: bool = False

    def objective(self, future: str) -> float:
        return self.costs[future] + self.penalties[future]


def best_pathway(
    blocks: Blocks,
    tree: ScenarioTree,
    candidates: Candidates,
    least: Mapping[str, float] | None = None,
    begun_as: StagedPlan | None = None,
) -> StagedPlan | None:
    """By expected cost; or by worst regret, against the `least` objective of each future. None if there is none.

    With `begun_as`, a pathway of one future, all that is ordered before the future is known is as in that.
    """
    master = _Master(blocks.setting, tree, candidates, blocks.cost)
    if begun_as is not None:
        master.begin_as(begun_as)
    if blocks.setting.case.operation.limits == "held" and not master.hold_what_can_be_held():
        return None
    values = master.program.minimise(master.expected_cost() if least is None else master.worst_regret(least))
    return None if values is None else master.pathway(values)


def pathway_through(setting: Setting, states: Mapping[Block, PlanState]) -> StagedPlan:
    """The cheapest purchases that give these states. Its costs are those of the purchases alone."""
    master = _Master(setting, setting.tree, {block: [state] for block, state in states.items()}, lambda *_: Cost(0, 0))
    values = master.program.minimise(master.expected_cost())
    assert values is not None
    return master.pathway(values)


class _Master:
    """The variable of a cohort is its share of the asset's largest amount."""

    def __init__(
        self, setting: Setting, tree: ScenarioTree, candidates: Candidates, cost_of: Callable[[Block, PlanState], Cost]
    ) -> None:
        self.cost_of = cost_of
        self.tree = tree
        self.setting = setting
        self.assets = setting.assets
        self.program = Program()
        self.states = {
            node: list(dict.fromkeys(state for block in node for state in candidates[block])) for node in tree.nodes()
        }
        self.amounts = {state: self.assets.amounts(state) for states in self.states.values() for state in states}
        self.largest: dict[Asset, float] = {}
        for amounts in self.amounts.values():
            for asset, amount in amounts.items():
                self.largest[asset] = max(self.largest.get(asset, 0.0), amount)
        self.cost = {future: Sum() for future in tree.probability}
        self.penalty = {future: Sum() for future in tree.probability}
        self.unavoidable = Sum()
        """What no decision changes. It is taken off the objective, so that the solver's gap is one of the rest."""
        self.outlay = {block: Sum() for block in tree.blocks}
        self.breaking = {block: Sum() for block in tree.blocks}
        self.cohorts: dict[tuple[Block, Asset, int], Hashable] = {}
        for node in self.states:
            self._take_one_state(node)
        for asset in self.largest:
            for block in tree.blocks:
                self._keep_cohorts(asset, block)
            for node in self.states:
                self._match_state(asset, node)
        self._keep_budgets()

    def _takes(self, node: TreeNode, state: PlanState) -> Hashable:
        return self.program.variable(("takes", node, state), is_integer=True)

    def _take_one_state(self, node: TreeNode) -> None:
        states = self.states[node]
        self.program.require({self._takes(node, state): 1.0 for state in states}, 1, 1)
        for block in node:
            money, violation = np.transpose([self.cost_of(block, state) for state in states])
            solved = np.isfinite(money)
            money[~solved] = money[solved].max() if solved.any() else 0.0
            violation[~solved] = COLLAPSE_PENALTY * max(violation[solved].max(initial=1.0), np.abs(money).max())
            years = self.tree.present_worth(self.tree.years(block.period))
            for state, own_money, own_violation in zip(states, money, violation, strict=True):
                taken = self._takes(node, state)
                self.cost[block.future][taken] += years * own_money
                self.penalty[block.future][taken] += years * own_violation
                self.unavoidable[taken] += self.tree.weight(block) * (money + violation).min()
                if own_violation and self.setting.case.operation.limits == "held":
                    self.breaking[block][taken] = 1.0

    def _keep_cohorts(self, asset: Asset, block: Block) -> None:
        tree = self.tree
        for bought in range(block.period + 1):
            if not tree.may_build(asset.kind, bought):
                continue
            purchases = purchase_years(self.setting, asset, tree.keys.years[bought], block)
            if bought == block.period:
                share = self._share(asset, tree.node_of(block, tree.lead_years(asset.kind)), bought)
            else:
                share = self._carried_on(asset, block, bought, last_purchase=purchases[-1])
            self.cohorts[block, asset, bought] = share
            for year in purchases:
                if year in tree.years(block.period):
                    self._pay(asset, block, share, year)

    def _share(self, asset: Asset, node: TreeNode, bought: int) -> Hashable:
        return self.program.variable(("cohort", asset, node, bought))

    def _carried_on(self, asset: Asset, block: Block, bought: int, last_purchase: int) -> Hashable:
        """What the block keeps of its parent's cohort."""
        earlier = self.cohorts[parent_of(block), asset, bought]
        outlives_the_block = last_purchase not in self.tree.years(block.period)
        if outlives_the_block and not asset.is_measure:
            return earlier
        node = self.tree.node_of(block)
        share = self._share(asset, node, bought)
        given_up = Sum({earlier: 1.0, share: -1.0})
        self.program.require(given_up, low=0.0)
        whole_price = self.assets.price(asset).of(self.largest[asset])
        if outlives_the_block:
            lost = purchase_in(self.setting, asset, block.future, last_purchase).present_residual
            self.cost[block.future].add(given_up, lost * whole_price)
        if asset.is_switching:  # Switching back is the same work again.
            year = self.tree.keys.years[block.period]
            outlay = purchase_in(self.setting, asset, block.future, year).outlay * whole_price
            self.outlay[block].add(given_up, outlay)
            self.cost[block.future].add(given_up, outlay * self.tree.discount(year))
        elif outlives_the_block:
            replacing = [state for state in self.states[node] if self._replaces(state, asset)]
            self.program.require(Sum({self._takes(node, state): -1.0 for state in replacing}).add(given_up), high=0.0)
        return share

    def _replaces(self, state: PlanState, asset: Asset) -> bool:
        return any(other.slot == asset.slot and other != asset for other in self.amounts[state])

    def _pay(self, asset: Asset, block: Block, share: Hashable, year: int) -> None:
        price = self.assets.price(asset)
        outlay = Sum({share: price.per_amount * self.largest[asset]})
        if price.per_job:
            has_job = self.program.variable(("job", share), is_integer=True)
            self.program.require({share: 1.0, has_job: -1.0}, high=0.0)
            outlay[has_job] = price.per_job
        purchase = purchase_in(self.setting, asset, block.future, year)
        self.outlay[block].add(outlay, purchase.outlay)
        self.cost[block.future].add(outlay, purchase.present_cost)

    def _match_state(self, asset: Asset, node: TreeNode) -> None:
        """The cohorts add up to the state's amount."""
        surplus = Sum(dict.fromkeys(self._shares_in(node[0], asset), 1.0))
        idle = Sum()
        for state in self.states[node]:
            if asset in self.amounts[state]:
                surplus[self._takes(node, state)] = -self.amounts[state][asset] / self.largest[asset]
            elif not asset.is_measure and not self.assets.equipment(state):
                idle[self._takes(node, state)] = 1.0
        self.program.require(surplus, low=0.0)
        self.program.require(Sum(surplus).add(idle, -1.0), high=0.0)

    def _shares_in(self, block: Block, asset: Asset) -> Iterator[Hashable]:
        for bought in range(block.period + 1):
            if (block, asset, bought) in self.cohorts:
                yield self.cohorts[block, asset, bought]

    def _keep_budgets(self) -> None:
        for future in self.tree.probability:
            total = Sum()
            for period in self.tree.periods:
                outlay = self.outlay[Block(future, period)]
                self._at_most(outlay, self.tree.keys.budget_in(self.tree.keys.years[period]))
                total.add(outlay)
            self._at_most(total, self.tree.total_budget)

    def _at_most(self, outlay: Sum, budget: float | None) -> None:
        if budget is not None:
            scale = max(budget, 1.0)
            self.program.require(Sum().add(outlay, 1 / scale), high=budget / scale)

    def begin_as(self, other: StagedPlan) -> None:
        (its_future,) = other.costs
        for (block, asset, bought), share in self.cohorts.items():
            lead_years = self.tree.lead_years(asset.kind) if bought == block.period else 0
            if self.tree.is_blind(block.period, lead_years):
                amount = other.cohorts.get((Block(its_future, block.period), asset, bought), 0.0)
                near = amount / self.largest[asset] + np.array([-1, 1]) * 10**-DECIMALS / self.largest[asset]
                self.program.bounds[share] = tuple(near.clip(0, 1)) if amount else (0.0, 0.0)
        for node in self.states:
            if self.tree.is_blind(node[0].period):
                self.program.require({self._takes(node, other.chosen[Block(its_future, node[0].period)]): 1.0}, 1, 1)

    def hold_what_can_be_held(self) -> bool:
        """Held limits come before money. False if there is no pathway at all."""
        broken = Sum()
        for breaking in self.breaking.values():
            broken.add(breaking)
        values = self.program.minimise(broken)
        if values is None:
            return False
        fewest = round(broken.at(values))
        self.program.require(broken, high=fewest)
        if not fewest:  # Their penalties would spoil the scale of all other costs.
            for sums in self.penalty.values():
                sums.clear()
            self.program.bounds |= dict.fromkeys(broken, (0.0, 0.0))
        return True

    def _objective(self, future: str) -> Sum:
        return Sum(self.cost[future]).add(self.penalty[future])

    def expected_cost(self) -> Sum:
        expected = Sum().add(self.unavoidable, -1.0)
        for future, probability in self.tree.probability.items():
            expected.add(self._objective(future), probability)
        return expected

    def worst_regret(self, least: Mapping[str, float]) -> Sum:
        worst = self.program.variable("worst regret", high=np.inf)
        for future in self.tree.probability:
            self.program.require(Sum({worst: -1.0}).add(self._objective(future)), high=least[future])
        return Sum({worst: 1.0}).add(self.expected_cost(), TIE_WEIGHT)

    def pathway(self, values: Mapping[Hashable, float]) -> StagedPlan:
        cohorts = {}
        in_service: dict[Block, dict[Asset, float]] = {block: {} for block in self.tree.blocks}
        for (block, asset, bought), share in self.cohorts.items():
            amount = round(values[share] * self.largest[asset], DECIMALS)
            if values[share] > NOTHING and amount:
                cohorts[block, asset, bought] = amount
                in_service[block][asset] = round(in_service[block].get(asset, 0.0) + amount, DECIMALS)
        chosen = {}
        states = {}
        for block in self.tree.blocks:
            node = self.tree.node_of(block)
            state = chosen[block] = next(each for each in self.states[node] if values[self._takes(node, each)])
            amounts = in_service[block] | self.amounts[state]
            states[block] = self.assets.state_with(amounts, self.assets.contracts_of(state))
        return StagedPlan(
            states=states,
            chosen=chosen,
            cohorts=cohorts,
            costs={future: terms.at(values) for future, terms in self.cost.items()},
            penalties={future: terms.at(values) for future, terms in self.penalty.items()},
            broken=[block for block, terms in self.breaking.items() if terms.at(values)],
        )
