"""Local search: size the units, move one site at a time, and size again."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import optimize, sparse
from scipy.sparse import csgraph

from feederplan.arrays import Floats
from feederplan.dispatch.fleet import Fleet
from feederplan.network.model.feeder import Feeder
from feederplan.search.cuts.places import usual_totals
from feederplan.search.objective import Objective, Scored
from feederplan.search.regroup import regrouped
from feederplan.search.space import Space

NEARBY = 16  # the most buses that a site tries in one move
NEAR_MISSES = 3  # changes of each kind that lose at the present sizes, and are tried again with sizes of their own
WORTHWHILE = 1e-6  # a relative gain below this ends the search
SAMPLE = 24  # of the real days: the most that a local search can afford
STEP = 1e-3  # of finite differences, as a fraction of a site's range


def descend_sizes(objective: Objective, space: Space, start: Scored, steps: int = 25) -> Scored:
    """Sequential quadratic programming on the sizes, with the slopes from finite differences."""
    fleet = start.fleet
    settled = space.at(fleet)
    free = np.flatnonzero(settled.high > settled.low)
    if not len(free) or not np.isfinite(start.objective):
        return start
    most = np.maximum(usual_totals(objective.problem)[fleet.device], 2 * np.maximum(fleet.size, settled.low))
    low = settled.low[free]
    span = (np.minimum(settled.high, most) - settled.low)[free]

    def sized(fraction: Floats) -> Fleet:
        size = fleet.size.copy()
        size[free] = low + span * fraction.clip(0, 1)
        return fleet._replace(size=size)

    def slopes(fraction: Floats) -> Floats:
        change = np.where(fraction + STEP > 1, -STEP, STEP)
        values = objective([sized(fraction), *map(sized, fraction + np.diag(change))])
        return np.nan_to_num((values[1:] - values[0]) / change, nan=0.0, posinf=0.0, neginf=0.0)

    first = (fleet.size[free] - low) / span
    scale = max(float(np.abs(slopes(first)).mean()), 1e-4 * abs(start.objective), 1e-12)
    weights = space.weights[:, free] * span
    room = space.limits - space.weights @ sized(0 * first).size
    norm = np.maximum(weights.sum(axis=1), 1e-12)
    found = optimize.minimize(
        lambda fraction: min((objective([sized(fraction)])[0] - start.objective) / scale, 1e12),
        first,
        jac=lambda fraction: slopes(fraction) / scale,
        method="SLSQP",
        bounds=optimize.Bounds(0, 1),
        constraints=[optimize.LinearConstraint(weights / norm[:, None], ub=room / norm)] if len(room) else [],
        options={"maxiter": steps, "ftol": WORTHWHILE * abs(start.objective) / scale},
    )
    return objective.best([fleet._replace(size=settled.fit_sizes(sized(np.nan_to_num(found.x)).size))], start)


def moves(feeder: Feeder, space: Space, fleet: Fleet, site: int) -> list[Fleet]:
    """The plan with one site on each other bus near it, at a size that fits there. An empty site gets its smallest."""
    others = space.siblings(site)
    nodes = np.setdiff1d(space.candidates[site], fleet.node[others[fleet.size[others] > 0]])
    size = fleet.size.copy()
    if size[site] > 0:
        nodes = nodes[nodes != fleet.node[site]]
    else:
        size[site] = space.low[site] or 0.1 * space.high[site]
        size = space.fit_sizes(size)
    if size[site] == 0:
        return []
    if len(nodes) > NEARBY:
        tree = sparse.eye_array(len(feeder), format="csr")[feeder.parent.clip(0)]
        hops = csgraph.dijkstra(tree, directed=False, indices=fleet.node[site], unweighted=True)
        nodes = nodes[np.argsort(hops[nodes], kind="stable")]
        # Half are the closest buses; the rest are spread over the cluster, so that a site can leave its valley.
        nodes = nodes[np.r_[: NEARBY // 2, np.linspace(NEARBY // 2, len(nodes) - 1, NEARBY // 2).astype(int)]]
    at_site = np.arange(len(space)) == site
    moved = [Fleet(fleet.device, np.where(at_site, node, fleet.node), size) for node in nodes]
    if space.by_node is None:
        return moved
    return [one._replace(size=space.on(one.node).fit_sizes(size)) for one in moved]


def _switches(costly: bool, space: Space, fleet: Fleet, site: int) -> list[Fleet]:
    """The plan with an optional site emptied, alone or in favour of an empty one. `costly`: sites have a fixed cost."""
    if not ((space.optional[site] or (costly and not space.low[site])) and fleet.size[site] > 0):
        return []
    emptied = np.where(np.arange(len(space)) == site, 0.0, fleet.size)
    sizes = [emptied]
    for other in np.flatnonzero(fleet.size == 0):
        if not ((fleet.node == fleet.node[other]) & (fleet.device == fleet.device[other]) & (emptied > 0)).any():
            sizes.append(space.on(fleet.node).fit_sizes(np.where(np.arange(len(space)) == other, space.high, emptied)))
    return [fleet._replace(size=size) for size in sizes]


def polish(objective: Objective, space: Space, start: Scored, budget: int) -> Iterator[Scored]:
    """Yield the best plan so far after each round. No round starts once `budget` evaluations are spent."""
    limit = objective.evaluations + budget
    best = descend_sizes(objective, space, start)
    yield best
    while objective.evaluations < limit:
        changed, near_misses = _change_each_site(objective, space, best)
        if changed is not best:
            changed = descend_sizes(objective, space, changed)
        else:
            changed = _resized(objective, space, near_misses, best, limit)
        if changed is best and objective.evaluations < limit:
            guess = regrouped(objective, space, best)
            changed = _resized(objective, space, [objective.best([guess])], best, np.inf) if guess else best
        if changed is best:
            return
        best = changed
        yield best


def _change_each_site(objective: Objective, space: Space, best: Scored) -> tuple[Scored, list[Scored]]:
    """At the present sizes. Returns the best plan, and the best changes of each kind that were tried."""
    costly = bool(objective.accounts.devices.outlay_per_site.any())
    near_misses = []
    for change in (partial(moves, objective.problem.feeder), partial(_switches, costly)):
        tried = []
        for site in range(len(space)):
            trials = change(space, best.fleet, site)
            if trials:
                tried.append(objective.best(trials))
                best = tried[-1] if _gains(tried[-1], best) else best
        near_misses += sorted(tried, key=lambda item: item.objective)[:NEAR_MISSES]
    return best, near_misses


def _resized(objective: Objective, space: Space, starts: list[Scored], best: Scored, limit: float) -> Scored:
    """The best of these plans with sizes of their own, or `best`. None is sized once `limit` evaluations are spent."""
    for start in starts:
        if objective.evaluations < limit:
            trial = descend_sizes(objective, space, start)
            best = trial if _gains(trial, best) else best
    return best


def _gains(trial: Scored, best: Scored) -> bool:
    return trial.objective + WORTHWHILE * abs(trial.objective) < best.objective
