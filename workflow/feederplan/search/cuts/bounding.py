"""The phases in which the lower bound is raised, once a plan is chosen."""

from typing import NamedTuple

import numpy as np

from feederplan.dispatch.problem import Problem
from feederplan.search.cuts.branch import branch
from feederplan.search.cuts.planning import holds_limits
from feederplan.search.cuts.pool import CutPool, Iterate
from feederplan.search.cuts.tighten import BoundNode, Goal, Tightened, tighten
from feederplan.search.relaxed import EASED

CHEAP_BUS_DAYS = 2000  # up to which a pass takes next to no time
CHEAP_TIGHTER = 10  # times tighter than asked is the root's gap then made
BRANCHING_WORK = 600  # buses x days x nodes, where the number of nodes is left open: only small problems branch
UNPROVED = 0.1  # of a given plan's distance from the incumbent: its gap would hardly change by a bound nearer than that
LOOSE_CUT = 1e-3  # of the objective: a plan's own cut is further below it only where the relaxation is not exact


class Effort(NamedTuple):
    passes: int
    gap: float
    nodes: int | None = 0
    """Of branching. None: as many as the problem's size allows."""


class Proof(NamedTuple):
    pool: CutPool
    lower_bound: float | None
    eased_bound: float | None
    """Under held limits: the bound at `EASED` times their weight."""
    nodes: int
    is_loose: bool
    """The chosen plan's own cut lies well below it."""


def passes_are_cheap(problem: Problem) -> bool:
    return problem.bus_days <= CHEAP_BUS_DAYS


def prove_bound(pool: CutPool, chosen: Iterate, effort: Effort, given_objective: float | None) -> Proof:
    """`pool` is at the full penalty weight. `given_objective` is that of a plan whose gap is all that is wanted."""
    problem = pool.problem
    held = holds_limits(problem)
    is_loose = _is_loose(chosen)
    # What a cut gives away to taps and invented loss grows with the weight that it was dispatched at.
    dispatch_weight = EASED if held and (is_loose or problem.feeder.regulators) else 1.0
    root_gap = effort.gap / CHEAP_TIGHTER if passes_are_cheap(problem) else effort.gap

    def root(weighted: CutPool, passes: int) -> Tightened:
        goal = Goal(_enough(weighted, root_gap, given_objective), passes, dispatch_weight)
        return tighten(weighted, BoundNode(weighted.places, -np.inf, weighted.incumbent.size), goal)

    # Where held limits are broken, the gap in money comes from the eased bound, so that gets the passes.
    broken = held and chosen.violation_cost > 0
    eased_bound = None
    if held:
        eased = root(pool.at_weight(EASED), effort.passes if broken else 0)
        eased_bound = _if_finite(eased.node.bound)
        pool = eased.pool.at_weight(1.0)
    full = root(pool, 0 if broken else effort.passes)

    most_nodes = BRANCHING_WORK // problem.bus_days if effort.nodes is None else effort.nodes
    goal = Goal(_enough(pool, effort.gap, given_objective), effort.passes, dispatch_weight)
    branched = branch(full.pool, full.node, most_nodes, goal)
    return Proof(
        pool=branched.pool,
        lower_bound=_if_finite(branched.bound),
        eased_bound=eased_bound,
        nodes=branched.nodes,
        is_loose=is_loose,
    )


def _enough(pool: CutPool, gap: float, given_objective: float | None) -> float:
    """The bound at which to stop."""
    best = pool.incumbent.objective
    if given_objective is None:
        return best - gap * abs(best)
    return best - max(gap * abs(best), UNPROVED * (given_objective - best))


def _is_loose(plan: Iterate) -> bool:
    recourse = plan.recourse
    own_cut = recourse.cut_level - recourse.cut_earnings @ plan.size - recourse.cap_rent
    return bool(plan.full_objective - (plan.first_stage_cost + own_cut.sum()) > LOOSE_CUT * plan.scale)


def _if_finite(bound: float) -> float | None:
    return float(bound) if np.isfinite(bound) else None
