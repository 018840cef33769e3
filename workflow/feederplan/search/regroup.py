"""Moves that pay only if sizes change with them, from a quadratic model of the objective."""

from dataclasses import replace

import numpy as np

from feederplan.arrays import DAYS_A_YEAR
from feederplan.dispatch import ledger
from feederplan.dispatch.fleet import Fleet
from feederplan.search.cuts.curvature import Curvature, Paths, overlap_of
from feederplan.search.cuts.model import Model
from feederplan.search.cuts.places import Places
from feederplan.search.cuts.siting import Siting
from feederplan.search.objective import Objective, Scored
from feederplan.search.space import Space

MOST_PLACES = 300
STEP = 1e-2  # of a usual size
WORTHWHILE, PROMISING = 1e-5, 5e-4  # of the objective: for one change, and for all of them


def regrouped(objective: Objective, space: Space, best: Scored) -> Fleet | None:
    """The model's best plan, if it is on other buses. Slopes are finite differences; the curvature is the loss's."""
    problem, places = objective.problem, Places(space, len(objective.problem.feeder), len(objective.accounts.devices))
    site_costs = objective.accounts.linear_costs().per_site
    size, unit, live = places.sizes(best.fleet), places.usual_sizes(problem), np.flatnonzero(places.live)
    if not len(live) or not np.isfinite(best.objective):
        return None
    at = np.union1d(live[:: -(-len(live) // MOST_PLACES)], np.flatnonzero(size))
    added = zip(places.device[at], places.node[at], STEP * unit[at], strict=True)
    values = objective([Fleet(*map(np.append, best.fleet, one)) for one in added])
    values -= site_costs[places.device[at]]
    at, values = at[np.isfinite(values)], values[np.isfinite(values)]
    curvature, slope = _curvature(objective, best.fleet), np.zeros(len(places))
    slope[at] = (values - best.objective) / (STEP * unit[at]) - 0.5 * STEP * unit[at] * curvature.diagonal[at]
    places.live = np.isin(np.arange(len(places)), at)
    scale = abs(best.objective) or 1.0
    model = Model(slope, np.zeros((1, 1)), np.zeros((1, 1, len(places))), size, curvature, unit, scale)
    model = replace(model, site_costs=site_costs[places.device])
    found = Siting(
        places, model, places.totals @ size + 3 * (places.totals * unit).max(axis=1), WORTHWHILE * scale
    ).best(size)
    if found is None or model(size) - model(found.size) < PROMISING * scale or not found.size[size == 0].any():
        return None
    return places.fleet(found.size)


def _curvature(objective: Objective, fleet: Fleet) -> Curvature:
    feeder, _, days = problem = objective.problem
    book, prices = objective.operator.operate(fleet.as_batch()).ledgers[0], ledger.planning_prices(problem)
    energy = np.where(book[:, ledger.SALE] > 0, -prices[:, ledger.SALE], prices[:, ledger.PURCHASE])
    overlap = overlap_of(objective.accounts.devices, days, fleet, book, energy + prices[:, ledger.LOSS])
    return Curvature(Paths(feeder), np.einsum("d,dab->ab", DAYS_A_YEAR * days.probability, overlap))
