"""Raise the bound: choices that cannot beat the plan drop out, which narrows the ranges. Then branch on a link."""

from typing import NamedTuple

import numpy as np

from feederplan.arrays import Floats
from feederplan.search.measures.bound.choices import Choices
from feederplan.search.measures.bound.lagrangian import Lagrangian
from feederplan.search.measures.bound.tree import cheapest_choices

MOST_ROUNDS = 8  # of narrowing, before any branching
BRANCHING_WORK = 2000  # buses x rounds
MOST_UNDECIDED_LINKS = 12  # with more, a few branches close little of the gap
STALLED = 0.05  # of the gap: narrowing ends with a round that closes less


class Goal(NamedTuple):
    incumbent: float
    """The plan's cost."""
    enough: float
    """The bound at which to stop."""


class Leaf(NamedTuple):
    """Of the branch-and-bound tree."""

    bound: float
    choices: Choices
    """Those that could cost less than the incumbent."""
    known_v: Floats | None = None
    widest_link: tuple[int, int] | None = None
    """The node whose link leaves its voltage most open, and that link's cheapest variant."""


def after_a_round(leaf: Leaf, lagrangian: Lagrangian, goal: Goal) -> Leaf:
    ranges, costs = lagrangian.priced(leaf.choices, leaf.known_v)
    cheapest = cheapest_choices(leaf.choices, costs)
    bound = max(leaf.bound, cheapest.cost)
    if bound >= goal.enough:
        return Leaf(bound, leaf.choices)
    choices = cheapest.choices_within(leaf.choices, goal.incumbent)
    if not choices.undecided_links():
        return Leaf(bound, choices, ranges.v)
    by_variant = {node: cheapest.feeding[node].min(axis=1) for node in choices.undecided_links()}

    def spread(node: int) -> float:
        return float(np.ptp(ranges.v_by_variant[node][:, by_variant[node] <= goal.incumbent], axis=1).mean())

    node = max(by_variant, key=spread)
    variant = by_variant[node][by_variant[node] <= goal.incumbent].argmin()
    return Leaf(bound, choices, ranges.v, (node, int(variant)))


def narrowed(leaf: Leaf, lagrangian: Lagrangian, goal: Goal) -> Leaf:
    for _ in range(MOST_ROUNDS):
        if leaf.bound >= goal.enough:
            break
        gap = goal.incumbent - leaf.bound
        leaf = after_a_round(leaf, lagrangian, goal)
        if goal.incumbent - leaf.bound > (1 - STALLED) * gap:
            break
    return leaf


def branched(root: Leaf, lagrangian: Lagrangian, goal: Goal) -> float:
    """The leaf with the lowest bound is split first: into its link's cheapest variant, and all others."""
    if len(root.choices.undecided_links()) > MOST_UNDECIDED_LINKS:
        return root.bound
    leaves = [root]
    for _ in range(BRANCHING_WORK // len(root.choices.feeder) // 2):
        lowest = leaves[0]
        if lowest.bound >= goal.enough or lowest.widest_link is None:
            break
        node, variant = lowest.widest_link
        is_cheapest = np.arange(len(lowest.choices.feeding[node].annual)) == variant
        children = [
            lowest._replace(choices=lowest.choices.with_only(node, kept)) for kept in (is_cheapest, ~is_cheapest)
        ]
        leaves = [*leaves[1:], *(after_a_round(child, lagrangian, goal) for child in children)]
        leaves.sort(key=lambda leaf: leaf.bound)
    return leaves[0].bound
