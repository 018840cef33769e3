"""Raise the lower bound on some places, by passes around the optimum of the spread sizes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from feederplan.arrays import Floats
from feederplan.search.cuts.master.build import bent_master, bounding_master
from feederplan.search.cuts.master.model import Master
from feederplan.search.cuts.master.solve import Optimum
from feederplan.search.cuts.master.spread import gathered, lower_bound, minimise_spread
from feederplan.search.cuts.places import Places
from feederplan.search.cuts.pool import CutPool
from feederplan.search.cuts.subproblem.exchange import any_peak_mw

UNITS_A_SITE = 1.7  # in a pass on spread sizes: more would slow the solver
SPARE_UNITS = 2  # besides, so that few sites can spread too
PROXIMAL_WEIGHT = 3  # times the curvature: a pull toward the expected optimum, without which the passes would zigzag
QUICK_ROUNDS = 2  # of column generation, where it only chooses the next pass
NEGLIGIBLE = 1e-3  # of a usual size: such a place need not start in the master problem

STALLED_PASSES = 3  # the bound has stalled once so many together raise it by less than both of these:
STALLED_GAP = 0.05  # of the gap
STALLED_OBJECTIVE = 1e-4  # of the objective


class BoundNode(NamedTuple):
    """Of the branch-and-bound tree."""

    places: Places
    bound: float
    size: Floats
    """The spread sizes that reach the bound."""


class Goal(NamedTuple):
    """When to stop, and how to dispatch until then."""

    bound: float
    passes: int
    """Of the whole pool."""
    dispatch_weight: float
    """See `Request`."""


class Tightened(NamedTuple):
    pool: CutPool
    node: BoundNode


def tighten(pool: CutPool, node: BoundNode, goal: Goal) -> Tightened:
    """Until the goal's bound or passes are reached, or the bound stalls."""
    places = node.places
    highest_mw = any_peak_mw(pool.problem)
    bounds = []
    while True:
        master = bounding_master(pool, places)
        optimum = minimise_spread(places, master, node.size)
        if optimum is not None:
            bound = lower_bound(places, master, optimum.plane_weights, highest_mw)
            node = BoundNode(places, max(node.bound, bound), optimum.size)
        bounds.append(node.bound)
        if node.bound >= goal.bound or pool.passes >= goal.passes or _has_stalled(pool, bounds):
            return Tightened(pool, node)
        following = _next_iterate(pool, places, master)
        if following is None:
            return Tightened(pool, node)
        pool = pool.with_spread(following.size, following.peak_mw, goal.dispatch_weight)


def _has_stalled(pool: CutPool, bounds: list[float]) -> bool:
    if len(bounds) <= STALLED_PASSES:
        return False
    gap = pool.incumbent.objective - bounds[-1]
    return bounds[-1] - bounds[-1 - STALLED_PASSES] < min(STALLED_GAP * gap, STALLED_OBJECTIVE * pool.incumbent.scale)


def _next_iterate(pool: CutPool, places: Places, master: Master) -> Optimum | None:
    """A proximal step: near where the optimum is expected, on the side that the cuts know least."""
    bent = _bent_cuts(pool, master)
    if bent is None:
        return None
    assert bent.curvature is not None
    expected = minimise_spread(places, bent, bent.centre, QUICK_ROUNDS)
    if expected is None:
        return None
    peaks = master.peaks._replace(centre_mw=expected.peak_mw, stiffness=bent.peaks.stiffness)
    proximal = replace(master, centre=expected.size, curvature=bent.curvature, peaks=peaks).stiffened(PROXIMAL_WEIGHT)
    proximal = proximal.at_peaks(bent.peaks.at_mw).at_peaks(expected.peak_mw)
    guess = expected.size * (expected.size > NEGLIGIBLE * master.usual_size)
    found = minimise_spread(places, proximal, guess, QUICK_ROUNDS)
    if found is None:
        return None
    most_units = int(UNITS_A_SITE * len(places.space)) + SPARE_UNITS
    return found._replace(size=gathered(found.size, bent.curvature, most_units))


def _bent_cuts(pool: CutPool, master: Master) -> Master | None:
    """A prediction of what the bounding `master` will be with more cuts. It is centred on its best iterate."""
    rows = [row for row, one in enumerate(pool.cut_iterates) if np.isfinite(one.recourse.cut_level).all()]
    if not rows:
        return None
    iterates = [pool.cut_iterates[row] for row in rows]
    centre = min(iterates, key=lambda one: master.at_peaks(one.peak_mw).value(one.size))
    cuts = master.at_peaks(centre.peak_mw).planes
    centre_costs = cuts.at(centre.size).max(axis=0)
    own_costs = [
        centre_costs if one is centre else cuts.at(one.size)[row] for row, one in zip(rows, iterates, strict=True)
    ]
    bent = bent_master(
        pool,
        iterates,
        own_costs=np.array(own_costs),
        earnings=cuts.earnings[rows],
        peak_duals=cuts.peak_duals[rows],
        centre=centre,
        centre_costs=centre_costs,
    )
    return replace(bent, per_size=master.per_size)
