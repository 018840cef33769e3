"""The whole search: a plan under the cheapest dispatch, and a bound on all plans under any dispatch."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from feederplan.arrays import Floats
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.problem import Problem
from feederplan.search.checkpoint import Checkpoint
from feederplan.search.cuts.bounding import Effort, passes_are_cheap, prove_bound
from feederplan.search.cuts.improve import FINE, FINEST, ROUGH, improve
from feederplan.search.cuts.master.build import predicting_master
from feederplan.search.cuts.places import places_of
from feederplan.search.cuts.planning import STRICT_PHASE, Planned, find_plan, first_weight, holds_limits
from feederplan.search.cuts.pool import CutPool, Iterate
from feederplan.search.cuts.start import Start, start_of, with_first_plan
from feederplan.search.cuts.subproblem.solve import Subproblem
from feederplan.search.relaxed import Relaxed
from feederplan.search.space import Space

FEW_BUSES = 40  # a feeder with more has more that are nearly as good as each other, and each would get a pass
GAIN_OF_THE_GAP = 0.03  # a user who asks for a wider gap need not wait for gains far below it
GAP_ONLY_PHASE = Fraction(1, 2)  # of the passes seek plans where only a gap is wanted: cuts near the best bound most


class CutSearch(NamedTuple):
    relaxed: Relaxed
    pool: CutPool

    def estimates(self, fleets: Sequence[Fleet]) -> Floats:
        """The objectives that the tangents predict, for plans near the best."""
        master = predicting_master(self.pool)
        return np.array([master.value(self.pool.places.sizes(fleet)) for fleet in fleets])


def search_by_cuts(
    problem: Problem,
    space: Space,
    effort: Effort,
    *,
    start: Fleet | None = None,
    start_objective: float | None = None,
    threads: int = 1,
    checkpoint: Checkpoint | None = None,
) -> CutSearch:
    """The plan is never behind `start`. If only the gap of that is wanted, give its `start_objective`."""
    places = places_of(problem, space)
    subproblem = Subproblem(places, threads)
    with threadpool_limits(1):
        first = start_of(subproblem, start)
        empty = CutPool(
            subproblem, first.wear_price, first_weight(problem), checkpoint=checkpoint, expected_passes=effort.passes
        )
        pool = with_first_plan(empty, first)
        if not pool.plans:
            return CutSearch(Relaxed(lower_bound=None, value=0.0, capacity=places.by_site(first.sizes[-1])), pool)

        if start_objective is None:
            planned = find_plan(pool, effort.passes, _tolerance(problem, effort.gap))
            if start is not None:
                planned = _not_behind(planned, first)
        else:
            pool = improve(pool, int(GAP_ONLY_PHASE * effort.passes), ROUGH).reweighted(1.0)
            planned = Planned(pool, pool.incumbent)
        proof = prove_bound(planned.pool, planned.chosen, effort, start_objective)

    relaxed = Relaxed(
        lower_bound=proof.lower_bound,
        value=planned.chosen.full_objective,
        capacity=places.by_site(planned.chosen.size),
        invented_loss=proof.is_loose,
        eased_bound=proof.eased_bound,
        nodes=proof.nodes,
        passes=proof.pool.passes,
        steps=_improvements(planned),
    )
    return CutSearch(relaxed, proof.pool)


def quick_plan(problem: Problem, space: Space, passes: int, threads: int, start: Fleet | None) -> Fleet | None:
    """A short search with no bound. None if no plan that it starts from has a power flow."""
    places = places_of(problem, space)
    subproblem = Subproblem(places, threads, with_cuts=False)
    first = start_of(subproblem, start)
    pool = with_first_plan(CutPool(subproblem, first.wear_price, first_weight(problem)), first)
    if not pool.plans:
        return None
    # No passes are kept for a bound, so the last phase ends with them.
    return places.units(find_plan(pool, int(passes / STRICT_PHASE), FINE).chosen.size)


def _tolerance(problem: Problem, gap: float) -> float:
    """The share of the objective that a change of plan must gain."""
    if passes_are_cheap(problem):
        return float(np.clip(FINEST * len(problem.feeder) / FEW_BUSES, FINEST, FINE))
    return float(np.clip(GAIN_OF_THE_GAP * gap, FINE, ROUGH))


def _not_behind(planned: Planned, start: Start) -> Planned:
    """The start is tried again: at the wear price that the search has left, and at the full penalty weight."""
    pool = planned.pool.with_plan(start.sizes[0], start.caps_mw)

    def rank(plan: Iterate) -> tuple[bool, float]:
        breaks_held_limits = holds_limits(pool.problem) and plan.violation_cost > 0
        return breaks_held_limits, np.nan_to_num(plan.full_objective, nan=np.inf)

    return Planned(pool, min(planned.chosen, pool.latest, key=rank))


def _improvements(planned: Planned) -> tuple[tuple[int, float], ...]:
    """Each pass that gave a better plan, with its objective, down to the chosen one."""
    found = []
    best = np.inf
    for number, iterate in enumerate(planned.pool.iterates, 1):
        if not iterate.inherited and planned.chosen.full_objective <= iterate.full_objective < best:
            best = iterate.full_objective
            found.append((number, best))
    return tuple(found)
