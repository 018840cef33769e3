"""What a pathway is set against: simpler ways to plan, and planning for a future that does not come."""

from collections.abc import Iterator, Mapping

from feederplan.pathway.assets import PlanState
from feederplan.pathway.blocks import Blocks
from feederplan.pathway.master import StagedPlan, best_pathway
from feederplan.pathway.search import PathwaySearch, States
from feederplan.pathway.terms import BuildTerms
from feederplan.pathway.tree import Block, ScenarioTree

ALL_NOW = "all_now"
"""One plan for the last period of all futures, built as soon as the lead times allow."""
AS_NEEDED = "as_needed"
"""In each period the best plan for that period alone, on top of what stands."""


def simpler_ways(search: PathwaySearch, tree: ScenarioTree) -> dict[str, States]:
    """Their states become candidates, so the search's own pathway is never behind them."""
    assets = search.setting.assets
    last = tuple(block for block in tree.blocks if block.period == tree.periods[-1])
    for_the_last = search.proposer.states(last, BuildTerms(PlanState(), budget=tree.left_to_spend(0, 0.0)))[0]
    all_now = {}
    for block in tree.blocks:
        barred = tree.barred(block.period)
        amounts = {asset: amount for asset, amount in assets.amounts(for_the_last).items() if asset.kind not in barred}
        all_now[block] = assets.state_with(amounts, assets.contracts_of(for_the_last))
        search.add([block], [all_now[block]])
    # With no plan for later periods, all futures share each one for which anything is ordered before they are known.
    longest_lead = max(tree.keys.lead_years.values(), default=0)
    as_needed = search.forward(tree._replace(known_from=tree.known_from + longest_lead), guide=None)
    return {ALL_NOW: all_now, AS_NEEDED: as_needed}


def costed(blocks: Blocks, ways: Mapping[str, States]) -> Iterator[tuple[str, StagedPlan]]:
    """One that exceeds a budget is left out."""
    for name, states in ways.items():
        found = best_pathway(blocks, blocks.setting.tree, {block: [state] for block, state in states.items()})
        if found is not None:
            yield name, found


def wrong_futures(search: PathwaySearch, tree: ScenarioTree) -> dict[tuple[str, str], StagedPlan]:
    """By the future planned for and the one that comes. Once that is known, the best is made of it."""
    found = {}
    for planned_for in tree.probability:
        begun = search.best(tree.only(planned_for))
        for comes in tree.probability:
            if comes != planned_for:
                its_tree = tree.only(comes)
                guide = {Block(comes, block.period): state for block, state in begun.states.items()}
                search.adopt({Block(comes, block.period): state for block, state in begun.chosen.items()})
                search.adopt(guide)
                search.forward(its_tree, guide, keep_blind=True)
                found[planned_for, comes] = search.best(its_tree, begun_as=begun)
    return found
