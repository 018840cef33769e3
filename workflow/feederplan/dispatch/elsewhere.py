"""The rule that a limit which is already broken elsewhere is not a new unit's.

Each limit has its *own part* of the feeder: the buses whose power really moves it. Where that part is outside such a
limit as the grid stands, units outside the part may move the limit by up to a tolerance. Hosting capacity, connection
requests and the dispatch under held limits all take what is excused from here.
"""

from typing import NamedTuple

import numpy as np

from feederplan.arrays import Bools, Floats, Ints
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.reach import below

LOW_VOLTAGE, HIGH_VOLTAGE, BRANCH = range(3)
"""The kinds of limit. The slack's `BRANCH` is the export limit, which every unit moves in full."""
KINDS = 3
LIMITS = ("low_voltage", "high_voltage", "branch")
"""The kinds of limit, as in `violations.csv`."""

SHARED_RESISTANCE = 0.05  # of that from the slack to a bus: a line that shares no more with it is another line
REACHED = 1e-5  # p.u. or MVA: a plan that is curtailed to a limit stands this near it


class Parts(NamedTuple):
    """Arrays are `(KINDS, node)`. Effects are in p.u. or MVA for a MW."""

    head: Ints
    """The first node of each limit's own part. 0: it is the whole feeder."""
    own_effect: Floats
    """Of a unit at the limit's own bus."""
    outside_effect: Floats
    """About the most of a unit outside the part."""


class Excused(NamedTuple):
    """A row for each limit that is excused in some hour. Excesses are in p.u. or MVA."""

    kind: Ints
    node: Ints
    head: Ints
    standing: Floats
    """`(limit, hour)`: the excess as the grid stands; negative within the limit."""
    allowed: Floats
    """`(limit, hour)`: the excess up to which units elsewhere may take it; 0 where it is not excused."""

    def for_unit_at(self, feeder: Feeder, node: int) -> "Excused":
        """Those that are elsewhere, seen from this node."""
        is_elsewhere = lies_outside(feeder, node)[self.head]
        return Excused._make(part[is_elsewhere] for part in self)

    def joined(self, other: "Excused | None") -> "Excused":
        """A limit that both excuse gets the more that they allow."""
        if other is None:
            return self
        both = Excused._make(map(np.concatenate, zip(self, other, strict=True)))
        _, first, limit = np.unique(KINDS * both.node + both.kind, return_index=True, return_inverse=True)
        allowed = both.allowed[first]
        np.maximum.at(allowed, limit, both.allowed)
        return Excused._make(part[first] for part in both)._replace(allowed=allowed)


def lies_outside(feeder: Feeder, node: int) -> Bools:
    """`(node,)`: whether this node is outside the part that starts at each."""
    return ~below(feeder.parent, np.arange(len(feeder)) == node, np.logical_or)


def excess_of(feeder: Feeder, voltage_pu: Floats, overload_mva: Floats, of_top_phase: Floats | None = None) -> Floats:
    """`(KINDS, node, hour)`: how far each limit is broken; negative within it.

    In three phases, `voltage_pu` is of the lowest phase.
    """
    lowest_pu, highest_pu = feeder.voltage_limits_pu[..., None]
    excess = np.empty((KINDS, *voltage_pu.shape))
    np.subtract(lowest_pu, voltage_pu, out=excess[LOW_VOLTAGE])
    np.subtract(voltage_pu if of_top_phase is None else of_top_phase, highest_pu, out=excess[HIGH_VOLTAGE])
    excess[BRANCH] = overload_mva
    excess[:BRANCH, 0] = -np.inf  # The slack's voltage is given.
    return excess


def tolerances_of(feeder: Feeder, tolerance: float) -> Floats:
    """`(KINDS, node)`: so many p.u., or that share of a branch's limit."""
    found = np.full((KINDS, len(feeder)), tolerance, dtype=float)
    found[BRANCH] *= np.nan_to_num(feeder.limit_mva, posinf=0)
    return found


def parts_of(feeder: Feeder) -> Parts:
    """A branch's part is what it feeds. A bus's is its line, from the last fork within `SHARED_RESISTANCE`."""
    parent = feeder.parent
    path_pu = np.zeros(len(feeder))  # the resistance from the slack
    for node in range(1, len(feeder)):
        path_pu[node] = path_pu[parent[node]] + abs(feeder.r_pu[node])
    forks = np.bincount(parent[1:], minlength=len(feeder)) > 1
    line_head = np.arange(len(feeder))
    searching = line_head > 0
    while searching.any():
        above = parent[line_head]
        searching &= ~(forks[above] & (path_pu[above] <= SHARED_RESISTANCE * path_pu))
        line_head[searching] = above[searching]
        searching &= line_head > 0
    head = np.stack([line_head, line_head, np.arange(len(feeder))])
    own_effect = np.stack([path_pu, path_pu, np.ones(len(feeder))])
    outside_effect = path_pu[np.maximum(parent[head], 0)]
    outside_effect[BRANCH] *= np.nan_to_num(feeder.limit_mva, posinf=0)  # by way of the voltage
    return Parts(head, own_effect, outside_effect)


def excused_limits(feeder: Feeder, standing: Floats, tolerance: float, span_hours: int | None = None) -> Excused:
    """`standing` is the `excess_of` the grid as it stands. Each span of hours is judged alone; by default all are one.

    A limit is excused if its own part reaches or breaks a limit of that kind in the span. So is a bus that stays a hair
    inside beside one that does not, which would else stop every unit just the same.
    """
    hours = standing.shape[2]
    span_hours = span_hours or hours
    head = parts_of(feeder).head
    broken = np.logical_or.reduce((standing > -REACHED).reshape(KINDS, len(feeder), -1, span_hours), axis=3)
    in_part = np.stack([below(feeder.parent, broken[kind], np.logical_or)[head[kind]] for kind in range(KINDS)])
    tolerances = tolerances_of(feeder, tolerance)
    is_near = (standing > -tolerances[..., None]).any(axis=2)
    kind, node = np.nonzero(in_part.any(axis=2) & is_near & (head > 0) & (tolerances > 0))
    allowed = np.fmax(standing[kind, node] + tolerances[kind, node, None], 0)  # 0 in an hour with no power flow
    allowed *= in_part[kind, node].repeat(span_hours, axis=1)
    return Excused(kind, node, head[kind, node], standing[kind, node], allowed)
