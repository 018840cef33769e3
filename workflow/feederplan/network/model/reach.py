"""Ranges that hold the power flow, whatever the units do: the sweep, in interval arithmetic."""

from dataclasses import dataclass

import numpy as np

from feederplan.arrays import Floats, Ints
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.intervals import squared, times

MAX_SWEEPS = 60
LOWEST_V = 0.25
"""Squared. Ranges that reach this far down say nothing of use."""
_PAD = np.array([-1e-6, 1e-6])[:, None, None]


@dataclass(frozen=True, eq=False)
class Reach:
    """Arrays are `(2, node, hour)`: the least and the most."""

    v: Floats
    """Squared voltage."""
    inner_v: Floats
    """The same at the end of the series impedance, before any tap there."""
    p: Floats
    """Out of the series impedance."""
    q: Floats
    current: Floats
    """Squared."""

    def most_mva(self, feeder: Feeder) -> Floats:
        """`(node, hour)`: at either end of each branch, with room for its shunts."""
        shunts = np.hypot(feeder.head_mw, feeder.head_mvar) + np.hypot(feeder.tail_mw, feeder.tail_mvar)
        lost = np.hypot(feeder.r_pu, feeder.x_pu)[:, None] * self.current[1]
        return np.sqrt(squared(self.p)[1] + squared(self.q)[1]) + lost + 2 * shunts[:, None]


def below(parent: Ints, values: np.ndarray, combine: np.ufunc = np.add) -> np.ndarray:
    """For each node, the first axis combined over the node and all that it feeds."""
    found = values.copy()
    for node in range(len(parent) - 1, 0, -1):
        found[parent[node]] = combine(found[parent[node]], found[node])
    return found


def reach_of(feeder: Feeder, mw: Floats, mvar: Floats) -> Reach | None:
    """`mw` and `mvar` are the ranges of the net demand at and below each node. None if the sweep does not settle.

    A regulator keeps its voltage within its band, unless its range ends first.
    """
    parent, ones = feeder.parent, np.ones((2, len(feeder), 1))
    before, after = ones.copy(), ones.copy()
    for regulator in feeder.regulators:
        (before if regulator.upstream else after)[:, regulator.node, 0] = regulator.factors[[0, -1]]
    bands = {one.node: np.array([[one.lower_pu], [one.upper_pu]]) ** 2 for one in feeder.regulators}
    v = np.full(mw.shape, feeder.slack_voltage_pu**2)
    inner, current = v.copy(), np.zeros_like(v)
    parts = (
        (mw, feeder.r_pu, feeder.shunt_mw, feeder.head_mw, feeder.tail_mw),
        (mvar, feeder.x_pu, feeder.shunt_mvar, feeder.head_mvar, feeder.tail_mvar),
    )
    for _ in range(MAX_SWEEPS):
        powers, earlier = [], v.copy()
        for demand, series, shunt, head, tail in parts:
            sent = times(series[:, None], current) + times(head[:, None], before * v[:, np.maximum(parent, 0)])
            drawn = times(shunt[:, None], v) + times(tail[:, None], inner) + sent
            powers.append(demand + below(feeder.parent, drawn.swapaxes(0, 1)).swapaxes(0, 1) - sent)
        p, q = powers
        current = (squared(p) + squared(q)) / inner[::-1]
        r, x = feeder.r_pu[:, None], feeder.x_pu[:, None]
        drop = 2 * (times(r, p) + times(x, q)) + times(r**2 + x**2, current)
        for i in range(1, len(feeder)):
            sending = feeder.ratio[i] * v[:, parent[i]]
            v[:, i] = inner[:, i] = before[:, i] * sending - drop[::-1, i]
            if i in bands:
                at_far_end = after[::-1, i] * (before[::-1, i] * sending - drop[::-1, i])
                held = np.stack([np.minimum(bands[i][0], at_far_end[0]), np.maximum(bands[i][1], at_far_end[1])])
                v[:, i] = np.clip(held, *after[:, i] * inner[:, i])
                inner[:, i] = np.clip(v[:, i] / after[::-1, i], *inner[:, i])
        if not min(v.min(), inner.min()) > LOWEST_V:
            return None
        if np.abs(v - earlier).max() < 1e-8:
            return Reach(v + _PAD, inner + _PAD, p + _PAD, q + _PAD, current * (1 + _PAD))
    return None
