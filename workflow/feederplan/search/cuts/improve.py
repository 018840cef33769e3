"""Find better plans: try the one that the model expects most of, and let its cuts correct the model."""

from copy import copy

import numpy as np

from feederplan.arrays import Floats
from feederplan.dispatch.problem import Problem
from feederplan.search.cuts.places import Places, per_mw, usual_mw, usual_totals
from feederplan.search.cuts.pool import Pool
from feederplan.search.cuts.siting import Siting

RISE_PU = 0.1  # of the voltage, at a new unit's largest first size
FRESH_STARTS = 2
SAME = 2e-5  # of a usual total


def improve(pool: Pool, places: Places, passes: int, tolerance: float, moving: bool = True) -> None:
    """Until the pool has `passes`, or no step promises `tolerance` of the objective. Only `moving` changes buses.

    A trust region limits the growth of each device's total. A step that disappoints shrinks it.
    """
    problem = pool.prober.problem
    usual, sensible = usual_totals(problem), _sensible_sizes(problem)
    radius, caution, fresh_starts = usual * (2 if pool.prober.site_costs.any() else 0.5), 0.0, FRESH_STARTS
    while len(pool) < passes:
        here, near = pool.best, copy(places)
        near.high = np.minimum(places.high, np.max([sensible, 2 * here.size, places.low], axis=0))
        worthwhile = tolerance * here.scale
        siting = Siting(near, pool.plan_model(caution), places.totals @ here.size + radius, worthwhile)
        present = here.objective + 2 * worthwhile * np.count_nonzero(here.size)
        found = siting.best(here.size) if moving else siting.sized(here.size)
        if found is None or (hope := present - found.value) < 2 * worthwhile:
            if caution <= 1 or not fresh_starts:
                return
            caution, fresh_starts = 0.0, fresh_starts - 1
            continue
        alike = (one for one in pool.plans() if (abs(found.size - one.size) <= SAME * usual[places.device]).all())
        if any((abs(found.peak_mw - one.caps_mw) <= SAME * usual_mw(problem)).all() for one in alike):
            return
        step = np.abs(places.totals @ (found.size - here.size))
        gain = here.objective - pool.probe(found.size, found.peak_mw).objective
        if gain > 0.5 * hope:
            radius, caution = np.maximum(radius, 2 * step), caution / 4
        elif not gain > -hope:
            radius, caution = np.minimum(radius, max(0.5 * (step / usual).max(), 0.05) * usual), 2 * caution + 0.5


def _sensible_sizes(problem: Problem) -> Floats:
    """`(place,)`: what the branches to the slack can carry. A unit outgrows this only by doubling."""
    feeder = problem.feeder
    carried, impedance = np.r_[np.inf, feeder.limit_mva[1:]], np.hypot(feeder.r_pu, feeder.x_pu)
    for node in range(1, len(feeder)):
        carried[node] = min(carried[node], carried[feeder.parent[node]])
        impedance[node] += impedance[feeder.parent[node]]
    return np.outer(per_mw(problem), np.minimum(carried, RISE_PU / (impedance + 1e-9))).ravel()
