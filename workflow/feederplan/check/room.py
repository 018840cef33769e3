"""How much one more connection at a bus may draw or feed, in each hour, before a limit is broken or broken further."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from feederplan.arrays import HOURS, Floats, Ints
from feederplan.check.excused import AT_A_BUS, worsened_limits
from feederplan.check.loaded import Hours, Loaded
from feederplan.dispatch.elsewhere import Excused, excused_limits, tolerances_of
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.flow import NOISE

MOST_MW = 1e4
LEAST_MW = 1e-6
"""Sizes are bisected between these, on a logarithmic scale; below them a capacity is 0."""
FLEXIBLE_BISECTIONS = 10  # narrow a doubling to 0.07%
FIRST_BISECTIONS = 14  # as many, where no lower size is known
CUT_BISECTIONS = 28  # so many that a connection which is cut to a limit counts as having reached it
ENERGY_BISECTIONS = 40  # they need no power flow, so they may go to rounding
FIRST_FLEXIBLE_MW = 1e-3  # where doubling starts if nothing is firm
BLOCK_HOURS = 30 * HOURS  # of the year at a time, so that their arrays stay in the processor's cache
COLLAPSE = "voltage collapse"


class Tolerances(NamedTuple):
    """In p.u., or as a share of a branch's limit."""

    anywhere: float = 0.0
    """`hosting.tolerance`"""
    elsewhere: float = 0.0
    """`operation.tolerance_elsewhere`"""


class Allowance(NamedTuple):
    """How far outside its limits a new connection may leave the feeder."""

    present: Floats
    """`(KINDS, node, hour)`: the excess without it."""
    anywhere: Floats
    """Likewise, the most that a connection at any bus may leave."""
    excused: Excused
    """More than that, for a connection elsewhere."""

    def excused_for(self, loaded: Loaded, node: int, shape: Floats) -> Excused:
        """For a connection that draws `shape (hour,)` at this node."""
        elsewhere = self.excused.for_unit_at(loaded.feeder, node)
        return elsewhere.joined(loaded.excused_by_steps(self.present, node, shape))

    def beyond(self, excused: Excused) -> Floats:
        """`(KINDS, node, hour)`: the most that such a connection may leave."""
        if not len(excused.kind):
            return self.anywhere
        allowed = self.anywhere.copy()
        allowed[excused.kind, excused.node] = np.maximum(allowed[excused.kind, excused.node], excused.allowed + NOISE)
        return allowed


class Limit(NamedTuple):
    kind: int
    node: int


class Firm(NamedTuple):
    size_mw: float
    hour: int
    """The one that limits it."""
    critical_hours: Ints
    """To try first at the next bus."""


def allowance_of(feeder: Feeder, present: Floats, tolerances: Tolerances, original: Floats | None = None) -> Allowance:
    """No new or worse violation than the `present` excess, but for the tolerances.

    `original` is the excess before earlier connections were made. They and the new one share one tolerance.
    """
    standing = present if original is None else np.minimum(present, np.maximum(original, 0))
    tolerated = standing + tolerances_of(feeder, tolerances.anywhere)[..., None]
    anywhere = np.maximum(present, tolerated).clip(0) + NOISE
    excused = excused_limits(feeder, standing, tolerances.elsewhere)
    return Allowance(present, anywhere, excused)


class Room:
    """At one node. `shape (hour,)` is what a MW there draws; generation is negative."""

    def __init__(self, loaded: Loaded, allowance: Allowance, node: int, shape: Floats) -> None:
        self.feeder = loaded.feeder
        self.loaded = loaded
        self.allowance = allowance
        self.excused = allowance.excused_for(loaded, node, shape)
        self.allowed = allowance.beyond(self.excused)
        self.node = node
        self.shape = shape
        self.used_hours = np.flatnonzero(shape)
        """In the others it changes nothing."""

    def firm(self, critical_hours: Ints) -> Firm:
        """The size that every hour allows.

        A sample of hours gives a size. All hours are then solved at that size, and the worst of those that break a
        limit are the next sample.
        """
        effort = self.loaded.effort
        size_mw = MOST_MW
        limiting_hour = 0
        sample = np.union1d(critical_hours, np.abs(self.shape).argmax())
        while len(sample):
            sizes_mw = self._largest_mw(sample, LEAST_MW, size_mw, effort.bisections)
            size_mw = float(sizes_mw.min())
            limiting_hour = int(sample[sizes_mw.argmin()])
            critical_hours = np.r_[limiting_hour, critical_hours]
            if size_mw == 0:
                break
            excess = self._worst_excess_of_each_hour(size_mw)
            worst = np.argsort(-excess, kind="stable")[: effort.added_hours]
            sample = np.sort(worst[excess[worst] > 0])
        return Firm(size_mw, limiting_hour, pd.unique(critical_hours)[: effort.remembered_hours])

    def flexible_mw(self, firm_mw: float, share: float, counts: Ints) -> float:
        """The size that loses `share` of its energy, if each hour is cut to what it allows. Each `counts` so often."""
        use = np.abs(self.shape) * counts
        allowed_mw = np.full(len(use), np.inf)  # infinite until a size is tried that the hour does not allow

        def lost_share(size_mw: float) -> float:
            return float(use @ (1 - allowed_mw / size_mw).clip(0) / use.sum())

        # Double the size until it loses too much.
        tried_mw = LEAST_MW
        size_mw = max(firm_mw, FIRST_FLEXIBLE_MW)
        while size_mw < MOST_MW and lost_share(tried_mw) <= share:
            size_mw *= 2
            uncut = np.flatnonzero(np.isinf(allowed_mw) & (use > 0))
            cut = uncut[self._worst_excess(uncut, size_mw) > 0]
            low_mw = max(tried_mw, firm_mw)
            bisections = FLEXIBLE_BISECTIONS if low_mw > LEAST_MW else FIRST_BISECTIONS
            allowed_mw[cut] = self._largest_mw(cut, low_mw, size_mw, bisections)
            tried_mw = size_mw

        below_mw = max(firm_mw, LEAST_MW)
        above_mw = size_mw
        for _ in range(ENERGY_BISECTIONS):
            middle_mw = float(np.sqrt(below_mw * above_mw))
            if lost_share(middle_mw) <= share:
                below_mw = middle_mw
            else:
                above_mw = middle_mw
        return below_mw if below_mw > LEAST_MW else 0.0

    def taken_mw(self, size_mw: float) -> Floats:
        """`(hour,)`: the size, or less in the hours that do not allow it."""
        taken = np.full(len(self.shape), size_mw)
        cut = np.flatnonzero(self._worst_excess_of_each_hour(size_mw) > 0)
        for first in range(0, len(cut), BLOCK_HOURS):
            hours = cut[first : first + BLOCK_HOURS]
            taken[hours] = self._largest_mw(hours, LEAST_MW, size_mw, CUT_BISECTIONS)
        return taken

    def limit_of(self, firm: Firm) -> Limit | None:
        """What a little more would break. None: it would have no power flow."""
        hours = np.array([firm.hour])
        excess = self._excess(hours, firm.size_mw * self.loaded.effort.just_over + LEAST_MW) - self.allowed[..., hours]
        if np.isnan(excess).any():
            return None
        kind, node, _ = np.unravel_index(excess.argmax(), excess.shape)
        return Limit(int(kind), int(node))

    def limited_by(self, firm: Firm) -> str:
        """That limit, in the words of `binding.csv`."""
        limit = self.limit_of(firm)
        if limit is None:
            return COLLAPSE
        return f"{AT_A_BUS[limit.kind]} {self.feeder.buses[limit.node]}" if limit.node else "network.export_limit_mw"

    def worsened(self, size_mw: Floats | float) -> pd.DataFrame:
        """The `worsened_limits` at this size, which may differ from hour to hour."""
        excused = self.excused
        hours = np.flatnonzero(excused.allowed.any(axis=0) & (self.shape != 0))
        present = self.allowance.present[excused.kind, excused.node]
        in_hours = excused._replace(standing=present[:, hours], allowed=excused.allowed[:, hours])
        excess = self._excess(hours, np.broadcast_to(size_mw, self.shape.shape)[hours])
        return worsened_limits(self.feeder, in_hours, excess)

    def _largest_mw(self, hours: Ints, low_mw: float, high_mw: float, bisections: int) -> Floats:
        """`(hour,)`: the largest size that each allows. Where few hours leave room, several sizes are tried at once."""
        tries = max(self.loaded.effort.flows_at_once // max(len(hours), 1), 1)
        each = np.arange(len(hours))
        below_mw = np.full(len(hours), low_mw)
        above_mw = np.full(len(hours), high_mw)
        for _ in range(math.ceil(bisections / math.log2(tries + 1))):
            sizes_mw = below_mw[:, None] * (above_mw / below_mw)[:, None] ** np.linspace(0, 1, tries + 2)
            broken = self._worst_excess(hours.repeat(tries), sizes_mw[:, 1:-1].ravel()).reshape(len(hours), tries) > 0
            last_good = np.column_stack([broken, np.ones(len(hours), bool)]).argmax(axis=1)
            below_mw = sizes_mw[each, last_good]
            above_mw = sizes_mw[each, last_good + 1]
        return np.where(below_mw > LEAST_MW, below_mw, 0.0)

    def _worst_excess_of_each_hour(self, size_mw: float) -> Floats:
        excess = np.zeros(len(self.shape))
        for first in range(0, len(self.used_hours), BLOCK_HOURS):
            hours = self.used_hours[first : first + BLOCK_HOURS]
            is_unbroken = hours[-1] - hours[0] < len(hours)  # A slice is quicker to read.
            excess[hours] = self._worst_excess(slice(hours[0], hours[-1] + 1) if is_unbroken else hours, size_mw)
        return excess

    def _worst_excess(self, hours: Hours, size_mw: Floats | float) -> Floats:
        """`(hour,)`: above 0 where a limit is broken by more than is allowed, or there is no power flow."""
        excess = self._excess(hours, size_mw)
        excess -= self.allowed[..., hours]
        return np.nan_to_num(excess.max(axis=(0, 1)), nan=np.inf)

    def _excess(self, hours: Hours, size_mw: Floats | float) -> Floats:
        return self.loaded.excess(hours, self.node, size_mw * self.shape[hours])


def in_kw(mw: float) -> float:
    """Rounded down to a watt."""
    return float(np.floor(1e6 * mw) / 1e3)
