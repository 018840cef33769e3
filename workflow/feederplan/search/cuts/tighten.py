"""Raise the lower bound: by passes around the relaxation's optimum, and then by branching on the sites."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from feederplan.arrays import Floats
from feederplan.search.cuts.model import Model
from feederplan.search.cuts.places import Places
from feederplan.search.cuts.pool import Pool
from feederplan.search.cuts.spread import bound_at, gathered, least_spread
from feederplan.search.space import Space

UNITS = 1.7  # of a spread pass, over the sites: more would slow the solver
PULL = 3  # times the curvature, toward the expected optimum
STALLED = 3  # passes that together close less than `SLOW` of the gap, and less than `SLOWEST` of the objective
SLOW, SLOWEST = 0.05, 1e-4
NEGLIGIBLE = 1e-3  # of a site's size


class Bounded(NamedTuple):
    bound: float
    places: Places
    size: Floats
    """The spread sizes that reach the bound."""


def tighten(pool: Pool, start: Bounded, passes: int, enough: float) -> Bounded:
    """Until the pool has `passes`, or the bound is `enough`, or stalls."""
    (bound, places, near), bounds = start, []
    while True:
        safe = pool.safe_model(places)
        if found := least_spread(places, safe, near):
            near, bound = found.size, max(bound, bound_at(places, safe, found.weights, pool.prober.most_mw))
        bounds.append(bound)
        stalled = len(bounds) > STALLED and bound - bounds[-1 - STALLED] < min(
            SLOW * (pool.best.objective - bound), SLOWEST * pool.best.scale
        )
        if bound >= enough or len(pool) >= passes or stalled or (trial := _next_sizes(pool, places, safe)) is None:
            return Bounded(bound, places, near)
        pool.probe(*trial, spread=True)


def _next_sizes(pool: Pool, places: Places, safe: Model) -> tuple[Floats, Floats] | None:
    """With their peaks: near where the relaxation's optimum is expected, on the side that the cuts know least."""
    floors = pool.floors()
    known = [index for index, one in enumerate(floors) if np.isfinite(one.probe.floor).all()]
    if not known:
        return None
    among = [floors[index] for index in known]
    around = min(among, key=lambda one: safe.at(one.peak_mw)(one.size))
    safe = safe.at(around.peak_mw)
    values = np.array([safe.cuts(floors[index].size)[index] for index in known])
    values[[one is around for one in among]] = true = safe.cuts(around.size).max(axis=0)
    bent = pool.bent(among, values, (safe.earned[known], safe.peaks.slope[known]), around, true)
    assert bent.curvature is not None
    if not (expected := least_spread(places, replace(bent, investment=safe.investment), bent.centre, 2)):
        return None
    peaks = safe.peaks._replace(centre=expected.peak_mw, bend=PULL * bent.peaks.bend)
    pulled = replace(safe, centre=expected.size, curvature=bent.curvature.scaled(PULL), peaks=peaks)
    found = least_spread(
        places, pulled.at(expected.peak_mw), expected.size * (expected.size > NEGLIGIBLE * safe.unit), 2
    )
    return found and (gathered(found.size, bent.curvature, int(UNITS * len(places.space)) + 2), found.peak_mw)


def branch(pool: Pool, root: Bounded, nodes: int, passes: int, enough: float) -> tuple[float, int]:
    """The bound, and the nodes that it took. The space with the lowest bound is split first; all share their cuts."""
    leaves, used = [root], 0
    while used + 2 <= nodes and leaves[0].bound < enough and (spaces := _halves(leaves[0])):
        bound, places, size = leaves.pop(0)
        for space in spaces:
            start = Bounded(bound, Places(space, places.nodes, places.devices), size)
            leaves.append(tighten(pool, start, min(len(pool) + STALLED, passes), enough))
        leaves.sort(key=lambda leaf: leaf.bound)
        used += len(spaces)
    return leaves[0].bound, used


def _halves(leaf: Bounded) -> list[Space]:
    """Spaces that together hold every plan of this one, but not its spread sizes. Siblings are never split."""
    space, nodes = leaf.places.space, leaf.places.nodes
    spread = [
        leaf.size[device * nodes + candidates]
        for device, candidates in zip(space.device, space.candidates, strict=True)
    ]
    size = np.array([part.sum() for part in spread])
    short, scattered = space.optional * np.minimum(size, space.low - size), size - [part.max() for part in spread]
    fault = np.maximum(short, scattered) * [not len(space.siblings(site)) for site in range(len(space))]
    if not len(space) or fault[site := int(fault.argmax())] <= NEGLIGIBLE * size[site]:
        return []
    here = np.arange(len(space)) == site
    if short[site] > scattered[site]:
        built = replace(space, optional=space.optional & ~here)
        empty = replace(built, low=space.low * ~here, high=space.high * ~here)
        return [child for child in (built, empty) if (child.weights @ child.floor <= child.limits).all()]
    cut = 1 + np.abs(spread[site].cumsum()[:-1] - size[site] / 2).argmin()
    return [
        replace(space, candidates=(*space.candidates[:site], half, *space.candidates[site + 1 :]))
        for half in np.split(space.candidates[site], [cut])
    ]
