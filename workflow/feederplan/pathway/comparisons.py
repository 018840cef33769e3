"""What a pathway is set against: simpler ways to plan, and planning for a future that does not come."""

from collections.abc import Iterator, Mapping

from feederplan.pathway.assets import State
from feederplan.pathway.blocks import Blocks
from feederplan.pathway.master import Pathway, best_pathway
from feederplan.pathway.search import Search, States
from feederplan.pathway.terms import Terms
from feederplan.pathway.tree import Block, Tree

ALL_NOW = "all_now"
"""One plan for the last period of all futures, built in the first."""
AS_NEEDED = "as_needed"
"""In each period the best plan for that period alone, on top of what stands."""


def simpler_ways(search: Search, tree: Tree) -> dict[str, States]:
    """Their states become candidates, so the search's own pathway is never behind them."""
    terms = Terms(State(), tree.barred(0), budget=tree.left_to_spend(0, 0.0))
    last = tuple(block for block in tree.blocks if block.period == tree.periods[-1])
    for_all_years = search.proposer.states(last, terms)[0]
    search.add(tree.blocks, [for_all_years])
    longest_lead = max(tree.keys.lead_years.values(), default=0)
    as_needed = search.forward(tree._replace(known_from=tree.known_from + longest_lead), guide=None)
    return {ALL_NOW: dict.fromkeys(tree.blocks, for_all_years), AS_NEEDED: as_needed}


def costed(blocks: Blocks, ways: Mapping[str, States]) -> Iterator[tuple[str, Pathway]]:
    """One whose renewals exceed a budget is left out."""
    for name, states in ways.items():
        found = best_pathway(blocks, blocks.setting.tree, {block: [state] for block, state in states.items()})
        if found is not None:
            yield name, found


def wrong_futures(search: Search, tree: Tree) -> dict[tuple[str, str], Pathway]:
    """By the future planned for and the one that comes. Once that is known, the best is made of it."""
    found = {}
    for planned_for in tree.probability if len(tree.probability) > 1 else ():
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
