"""Moves that pay only if sizes change with them, from a quadratic model of the objective."""

import math

import numpy as np

from feederplan.arrays import Floats, Ints
from feederplan.dispatch import ledger
from feederplan.dispatch.fleet import Fleet
from feederplan.search.cuts.curvature import Curvature, Paths, overlap_of
from feederplan.search.cuts.master.model import NO_PEAKS, Master, Planes
from feederplan.search.cuts.master.siting import Siting
from feederplan.search.cuts.places import Places, places_of
from feederplan.search.objective import Objective, Scored
from feederplan.search.space import Space

MOST_PLACES = 300  # each costs an evaluation, so a larger feeder's are thinned
DIFFERENCE_STEP = 1e-2  # of a usual size: far above the solver's tolerance, and within the quadratic's reach
RADIUS = 3  # usual sizes by which a device's total may grow
LEAST_GAIN = 1e-5  # of the objective, for one change
PROMISING = 5e-4  # of the objective, for all changes together: less is not worth sizing the plan anew


def regrouped(objective: Objective, space: Space, best: Scored) -> Fleet | None:
    """The model's best plan, if it is on other buses. Slopes are finite differences; the curvature is the loss's."""
    places = places_of(objective.problem, space)
    allowed = np.flatnonzero(places.allowed)
    if not len(allowed) or not np.isfinite(best.objective):
        return None
    size = places.sizes(best.fleet)
    tried = np.union1d(allowed[:: math.ceil(len(allowed) / MOST_PLACES)], np.flatnonzero(size))
    per_site = objective.accounts.linear_costs().per_site[places.device]
    step = DIFFERENCE_STEP * places.usual_size
    rise = _with_one_more(objective, places, best.fleet, tried, step) - per_site[tried] - best.objective
    known = tried[np.isfinite(rise)]

    curvature = _curvature(objective, best.fleet)
    slope = np.zeros(len(places))  # rise = slope x step + ½ curvature x step²
    slope[known] = rise[np.isfinite(rise)] / step[known] - 0.5 * step[known] * curvature.diagonal[known]
    master = Master(
        constant=0.0,
        per_size=slope,
        per_site=per_site,
        planes=Planes(level=np.zeros((1, 1)), earnings=np.zeros((1, 1, len(places))), peak_duals=np.zeros((1, 1, 0))),
        peaks=NO_PEAKS,
        centre=size,
        curvature=curvature,
        usual_size=places.usual_size,
        usual_objective=abs(best.objective) or 1.0,
    )
    siting = Siting(
        places=places.only(known),
        master=master,
        most_totals=places.totals @ size + RADIUS * (places.totals * places.usual_size).max(axis=1),
        least_gain=LEAST_GAIN * master.usual_objective,
    )
    found = siting.local_optimum(size)
    if found is None or not found.size[size == 0].any():
        return None
    if master.value(size) - master.value(found.size) < PROMISING * master.usual_objective:
        return None
    return places.fleet(found.size)


def _with_one_more(objective: Objective, places: Places, fleet: Fleet, at: Ints, size: Floats) -> Floats:
    """The objectives with a further unit on each of these places in turn. `size` is `(place,)`."""
    fleets = [
        Fleet(
            device=np.append(fleet.device, places.device[place]),
            node=np.append(fleet.node, places.node[place]),
            size=np.append(fleet.size, size[place]),
        )
        for place in at
    ]
    return objective(fleets)


def _curvature(objective: Objective, fleet: Fleet) -> Curvature:
    problem, accounts = objective.problem, objective.accounts
    book = objective.operator.operate(fleet.as_batch()).ledgers[0]
    prices = ledger.planning_prices(problem)
    energy_price = np.where(book[:, ledger.SALE] > 0, -prices[:, ledger.SALE], prices[:, ledger.PURCHASE])
    overlap = overlap_of(accounts.devices, problem.days, fleet, book, energy_price + prices[:, ledger.LOSS])
    return Curvature(Paths(problem.feeder), np.einsum("d,dab->ab", accounts.day_weights, overlap))
