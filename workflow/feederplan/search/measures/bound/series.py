"""The least cost of a series impedance, within ranges of its flow and its voltage."""

from typing import NamedTuple

import numpy as np

from feederplan.arrays import Floats
from feederplan.network.model.intervals import least_times
from feederplan.search.measures.bound.ranges import LinkFlows

HALVINGS = 7  # of a voltage's range, in search of the cheapest; a tangent makes up for the rest


class Slopes(NamedTuple):
    """The cost is `p P + q Q + current (P² + Q²) / V + v V`, with V the squared voltage."""

    p: Floats
    q: Floats
    current: Floats
    v: Floats


class Least(NamedTuple):
    cost: Floats
    slope: Floats
    """For a MW and for a Mvar. If the ranges of the flows are shifted, the cost rises by at least this much."""


def least_cost(slopes: Slopes, flows: LinkFlows, v: Floats, most_current: Floats) -> Least:
    """A dual on the most current keeps its price at 0 or above, and prices a full link."""

    def with_dual(dual: Floats) -> Least:
        found = _with_no_rating(slopes._replace(current=slopes.current + dual), flows, v)
        return found._replace(cost=found.cost - dual * most_current)

    least_dual = (-slopes.current).clip(0)
    plain = with_dual(least_dual)
    full_dual = np.hypot(slopes.p, slopes.q) * np.sqrt(v[1] / np.maximum(most_current, 1e-30)) / 2 - slopes.current
    if (full_dual <= least_dual).all():
        return plain
    full = with_dual(np.maximum(least_dual, full_dual))
    return Least._make(np.where(full.cost > plain.cost, *both) for both in zip(full, plain, strict=True))


def _with_no_rating(slopes: Slopes, flows: LinkFlows, v: Floats) -> Least:
    """At a given voltage the cheapest flow has a closed form. Its cost is convex in the voltage."""
    p_per_v = -slopes.p / np.maximum(2 * slopes.current, 1e-100)
    q_per_v = -slopes.q / np.maximum(2 * slopes.current, 1e-100)
    low, high = v
    for _ in range(HALVINGS):
        at = (low + high) / 2
        p = (p_per_v * at).clip(*flows.p)
        q = (q_per_v * at).clip(*flows.q)
        of_current = slopes.current * (p**2 + q**2) / at
        by_v = slopes.v - of_current / at
        low = np.where(by_v < 0, at, low)
        high = np.where(by_v < 0, high, at)
    # The tangent must cover all of `v`: with shifted flows, the cheapest voltage may lie anywhere in it.
    cost = (
        slopes.p * p + slopes.q * q + of_current + slopes.v * at + least_times(by_v, np.stack([v[0] - at, v[1] - at]))
    )
    return Least(cost, np.stack([slopes.p + 2 * slopes.current * p / at, slopes.q + 2 * slopes.current * q / at]))
