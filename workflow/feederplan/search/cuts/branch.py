"""Raise the lower bound by branching on a site's buses, or on building it. All nodes share their cuts."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from feederplan.arrays import Floats
from feederplan.search.cuts.places import places_of
from feederplan.search.cuts.pool import CutPool
from feederplan.search.cuts.tighten import BoundNode, Goal, tighten
from feederplan.search.space import Space

PASSES_A_NODE = 3  # it inherits all cuts, so it needs few of its own
NEARLY_A_PLAN = 1e-3  # of a site's size: no branch is made for less that is spread, or below its smallest size


class Branched(NamedTuple):
    pool: CutPool
    bound: float
    nodes: int


def branch(pool: CutPool, root: BoundNode, most_nodes: int, goal: Goal) -> Branched:
    """The leaf with the lowest bound is split first."""
    leaves = [root]
    nodes = 0
    while nodes + 2 <= most_nodes and leaves[0].bound < goal.bound:
        spaces = _children(leaves[0])
        if not spaces:
            break
        parent = leaves.pop(0)
        for space in spaces:
            own_goal = goal._replace(passes=min(pool.passes + PASSES_A_NODE, goal.passes))
            pool, leaf = tighten(pool, parent._replace(places=places_of(pool.problem, space)), own_goal)
            leaves.append(leaf)
        leaves.sort(key=lambda leaf: leaf.bound)
        nodes += len(spaces)
    return Branched(pool, leaves[0].bound, nodes)


def _children(leaf: BoundNode) -> list[Space]:
    """Spaces that together hold every plan of this one, but not its spread sizes. Siblings are never split."""
    space = leaf.places.space
    if not len(space):
        return []
    by_device = leaf.size.reshape(-1, leaf.places.nodes)
    spread = [by_device[device, nodes] for device, nodes in zip(space.device, space.candidates, strict=True)]
    size = np.array([on_buses.sum() for on_buses in spread])
    half_built = space.optional * np.minimum(size, space.low - size)
    scattered = size - [on_buses.max() for on_buses in spread]
    is_alone = [not len(space.siblings(site)) for site in range(len(space))]
    infeasibility = np.maximum(half_built, scattered) * is_alone
    site = int(infeasibility.argmax())
    if infeasibility[site] <= NEARLY_A_PLAN * size[site]:
        return []
    if half_built[site] > scattered[site]:
        return _built_or_empty(space, site)
    return _on_either_half(space, site, spread[site])


def _built_or_empty(space: Space, site: int) -> list[Space]:
    others = np.arange(len(space)) != site
    built = replace(space, optional=space.optional & others)
    empty = replace(built, low=space.low * others, high=space.high * others)
    return [child for child in (built, empty) if (child.weights @ child.floor <= child.limits).all()]


def _on_either_half(space: Space, site: int, on_buses: Floats) -> list[Space]:
    """Its candidates are split where each side has half of its size."""
    middle = 1 + np.abs(on_buses.cumsum()[:-1] - on_buses.sum() / 2).argmin()
    return [
        replace(space, candidates=(*space.candidates[:site], half, *space.candidates[site + 1 :]))
        for half in np.split(space.candidates[site], [middle])
    ]
