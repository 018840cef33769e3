"""Propose states and let the master choose among them, in turn, until that gains nothing."""

from collections.abc import Iterable, Mapping

from feederplan import progress
from feederplan.clustering.clusters import Membership
from feederplan.pathway.assets import Asset, PlanState
from feederplan.pathway.between import in_parts, one_step
from feederplan.pathway.blocks import Blocks
from feederplan.pathway.master import StagedPlan, best_pathway
from feederplan.pathway.propose import Proposer
from feederplan.pathway.purchases import purchase_years
from feederplan.pathway.terms import BuildTerms
from feederplan.pathway.tree import Block, ScenarioTree, parent_of
from feederplan.search.measures.choice import NONE, Choice
from feederplan.search.measures.steps import all_choices

MOST_ENUMERATED = 150  # sets of measures: so few are all candidates in every block
MOST_ENUMERATED_WITH_DISPATCH = 12
MOST_ROUNDS = 3  # of proposals around the best pathway
MOST_REPAIRS = 6  # of a pathway that breaks a limit on days which its samples lack
LEAST_GAIN = 1e-4  # of the present cost, for another round

States = Mapping[Block, PlanState]


class PathwaySearch:
    def __init__(self, blocks: Blocks, clusters: Membership) -> None:
        self.blocks = blocks
        self.setting = blocks.setting
        self.proposer = Proposer(blocks, clusters)
        most = MOST_ENUMERATED_WITH_DISPATCH if self.setting.always_dispatches else MOST_ENUMERATED
        self.every_choice = all_choices(self.setting.options, most)
        """None if there are too many."""
        first = dict.fromkeys(PlanState(choice) for choice in self.every_choice or [NONE])
        self.candidates = {block: dict(first) for block in self.setting.tree.blocks}

    def add(self, blocks: Iterable[Block], states: Iterable[PlanState]) -> None:
        sensible = [state for state in states if self.setting.options.wires(state.choice)]
        for block in blocks:
            self.candidates[block] |= dict.fromkeys(sensible)

    def adopt(self, states: States) -> None:
        """A state that needs no dispatch is quick to judge, so every block may take it."""
        for block, state in states.items():
            self.add([block] if self.setting.dispatches(state) else self.candidates, [state])

    def explore(self, tree: ScenarioTree, earlier: StagedPlan | None = None) -> StagedPlan:
        """`earlier` is a pathway that this tree allows too."""
        guide = earlier.states if earlier else None
        as_needed = self.forward(tree, guide)
        if tree.has_budget():
            self._add_neighbours(tree, self.forward(tree.unbudgeted(), guide))
        if not self.setting.has_other_means:
            self.forward(tree, guide, planned=self._for_the_whole_way(tree))
        self._add_neighbours(tree, as_needed)
        best = self.best(tree)
        for _ in range(MOST_ROUNDS):
            self.forward(tree, best.states, planned=_planned_in(tree, best.states))
            self._add_neighbours(tree, best.chosen)
            earlier, best = best, self.best(tree)
            if _is_alike(best, earlier):
                break
        return best

    def best(self, tree: ScenarioTree, begun_as: StagedPlan | None = None) -> StagedPlan:
        """Among the candidates, by the criterion, and confirmed on every real hour."""
        for node in tree.nodes():
            self.add(node, [state for block in node for state in self.candidates[block]])
        found = self._on_samples(tree, begun_as)
        for _ in range(MOST_REPAIRS):
            confirmed = [self.blocks.confirm(block, state) for block, state in found.chosen.items()]
            if all(confirmed):
                break
            self.forward(tree, found.states, _planned_in(tree, found.states), keep_blind=begun_as is not None)
            found = self._on_samples(tree, begun_as)
        self.adopt(found.chosen)
        return found

    def _on_samples(self, tree: ScenarioTree, begun_as: StagedPlan | None) -> StagedPlan:
        least = None
        if tree.keys.criterion == "regret" and len(tree.probability) > 1:
            least = {future: self.best(tree.only(future)).objective(future) for future in tree.probability}
        candidates = {block: list(states) for block, states in self.candidates.items()}
        found = best_pathway(self.blocks, tree, candidates, least, begun_as)
        if found is not None:
            return found
        # One can always stop building. But what was ordered for another future may cost more in this one.
        found = best_pathway(self.blocks, tree.unbudgeted(), candidates, least, begun_as)
        assert found is not None
        return found._replace(is_over_budget=True)

    def forward(
        self,
        tree: ScenarioTree,
        guide: States | None,
        planned: Mapping[Block, Choice] | None = None,
        keep_blind: bool = False,
    ) -> dict[Block, PlanState]:
        """Each node takes its best proposal, on top of its parent's. All proposals become candidates.

        What a future's own node must order before it is known is as in `guide`; with `keep_blind`, so are whole nodes.
        """
        states: dict[Block, PlanState] = {}
        since: dict[Block, dict[Asset, int]] = {}
        spent: dict[Block, float] = {}
        for node in tree.nodes():
            block = node[0]
            progress.report("period", block.period + 1, len(tree.periods))
            parent = parent_of(block)
            before = self._lasting(tree, block, states.get(parent, PlanState()), since.get(parent, {}))
            terms = BuildTerms(
                before=before,
                barred=tree.barred(block.period),
                planned=None if planned is None else frozenset().union(*(planned[each] for each in node)),
                budget=tree.left_to_spend(block.period, spent.get(parent, 0.0)),
            )
            if guide is not None and keep_blind and tree.is_blind(block.period):
                ranked = [guide[block]]
            else:
                if guide is not None and len(node) == 1 and (keep_blind or len(tree.probability) > 1):
                    terms = self._ordered(tree, block, terms, guide[block])
                ranked = self.proposer.states(node, terms)
            self.add(node, ranked)
            outlay = self.proposer.outlay(node, before, ranked[0])
            known = {asset: since[parent][asset] for asset in self.setting.assets.amounts(before)}
            for each in node:
                states[each] = ranked[0]
                spent[each] = spent.get(parent, 0.0) + outlay
                since[each] = (
                    dict.fromkeys(self.setting.assets.amounts(ranked[0]), tree.keys.years[block.period]) | known
                )
        self.adopt(states)
        return states

    def _lasting(self, tree: ScenarioTree, block: Block, state: PlanState, since: Mapping[Asset, int]) -> PlanState:
        """What of the parent's state needs no renewal in this block."""
        assets = self.setting.assets
        years = tree.years(block.period)

        def lasts(asset: Asset) -> bool:
            return asset.is_switching or purchase_years(self.setting, asset, since[asset], block)[-1] not in years

        return assets.state_with({asset: amount for asset, amount in assets.amounts(state).items() if lasts(asset)})

    def _ordered(self, tree: ScenarioTree, block: Block, terms: BuildTerms, guide: PlanState) -> BuildTerms:
        """With the kinds whose lead time reaches back to before the future is known."""
        assets = self.setting.assets
        kinds = {kind for kind, years in tree.keys.lead_years.items() if tree.is_blind(block.period, years)}
        amounts = {asset: amount for asset, amount in assets.amounts(terms.before).items() if asset.kind not in kinds}
        amounts |= {asset: amount for asset, amount in assets.amounts(guide).items() if asset.kind in kinds}
        before = assets.state_with(amounts)
        if not self.setting.options.wires(before.choice):
            before = before._replace(choice=guide.choice)
        return terms._replace(before=before, barred=terms.barred | kinds)

    def _for_the_whole_way(self, tree: ScenarioTree) -> dict[Block, Choice]:
        """In each future, the measures that would serve all its years at once."""
        planned: dict[Block, Choice] = {}
        for future in tree.probability:
            blocks = tuple(tree.only(future).blocks)
            planned |= dict.fromkeys(blocks, self.proposer.states(blocks, BuildTerms(PlanState()))[0].choice)
        return planned

    def _add_neighbours(self, tree: ScenarioTree, states: States) -> None:
        """Each step a period sooner, and a period later; under a budget also in parts, in any earlier period."""
        for block, state in states.items():
            parent = parent_of(block)
            earlier = states.get(parent, PlanState())
            self.add([block], [state._replace(choice=choice) for choice in one_step(state.choice, earlier.choice)])
            if not block.period:
                continue
            self.add([parent], [earlier._replace(choice=choice) for choice in one_step(earlier.choice, state.choice)])
            if tree.has_budget():
                parts = in_parts(self.setting.options, earlier.choice, state.choice)
                so_far = [block._replace(period=period) for period in range(block.period + 1)]
                self.add(so_far, [earlier._replace(choice=choice) for choice in parts])


def _planned_in(tree: ScenarioTree, states: States) -> dict[Block, Choice]:
    """For each block, the measures of its own state and of all later ones in its future."""
    return {
        block: frozenset().union(*(states[Block(block.future, later)].choice for later in tree.periods[block.period :]))
        for block in tree.blocks
    }


def _is_alike(one: StagedPlan, other: StagedPlan) -> bool:
    changes = [abs(one.objective(future) - other.objective(future)) for future in one.costs]
    return one.broken == other.broken and max(changes) <= LEAST_GAIN * max(map(abs, one.costs.values()))
