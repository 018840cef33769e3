"""How much less a block could cost with other units and contracts, on the grid that the pathway's measures leave.

Each block is bounded alone, as if units could be rented for it at `rent_factors`. No pathway can do better.
"""

from feederplan.clustering.clusters import Membership
from feederplan.dispatch.costs import Accounts
from feederplan.pathway.assets import PlanState
from feederplan.pathway.blocks import Blocks
from feederplan.pathway.purchases import rent_factors
from feederplan.pathway.sites import at_prices, space_after
from feederplan.pathway.tree import Block
from feederplan.search.cuts.bounding import Effort
from feederplan.search.cuts.search import search_by_cuts

PASSES = 30


def block_gap(blocks: Blocks, clusters: Membership, block: Block, state: PlanState) -> float | None:
    """A year's operating cost less the bound on that and on the units' annuities. None where there is no bound."""
    setting = blocks.setting
    tree = setting.tree
    cost = blocks.cost(block, state)
    if cost.violation and setting.case.operation.limits == "held":
        return None
    problem = blocks.problem((block,), state)
    rents = {name: rent_factors(setting, name, block.future)[block.period] for name in setting.case.equipment()}
    problem = problem._replace(case=at_prices(problem.case, rents))
    space = space_after(problem, clusters, setting.fleet(PlanState(), problem), tree.barred(block.period), budget=None)
    if not len(space):
        return 0.0
    effort = Effort(PASSES, setting.case.planning.relaxation.gap)
    start = space.assign(setting.fleet(state, problem))
    bound = search_by_cuts(problem, space, effort, start=start, threads=setting.threads).relaxed.lower_bound
    return None if bound is None else cost.money + cost.violation - (bound - Accounts(problem).grid_investment)
