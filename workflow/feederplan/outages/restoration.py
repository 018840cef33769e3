"""What switching restores after a fault, as far as the emergency limits allow in each hour."""

from typing import NamedTuple

import numpy as np

from feederplan.arrays import Bools, Floats, Ints
from feederplan.config.outages import OutagesConfig
from feederplan.outages.demand import Demand
from feederplan.outages.faults import Isolation
from feederplan.outages.grid import SwitchedGrid, Switching
from feederplan.outages.switchings import SwitchingCandidates

BROKEN = 1e-6  # of a limit: less is rounding


class Tried(NamedTuple):
    """A switching in some hours. Arrays are `(hour,)`."""

    worst: Floats
    """The largest excess over a limit, under the best of `RUNNING`."""
    running: Ints
    """Which that is."""


class WorstHour(NamedTuple):
    hour: int
    switching: Switching
    """The best that feeds all which can be reached."""
    running: int
    limit: int
    """The kind of the nearest."""
    node: int
    excess: float


class Restoration(NamedTuple):
    """Arrays are `(node,)`."""

    isolated: Switching
    is_reached: Bools
    """By some switching, whatever the limits."""
    time_left_out: Floats
    """The share of all hours in which it stays without supply."""
    load_left_out: Floats
    """Likewise of its load."""
    limited_share: float = 0.0
    """Of all hours: those in which a limit keeps out load that can be reached."""
    most_limited_mw: float = 0.0
    worst: WorstHour | None = None
    """None where nothing is fed in a new way."""
    switchings: int = 0
    """How many different ones the hours take."""


class Restorer:
    def __init__(self, grid: SwitchedGrid, demand: Demand, keys: OutagesConfig) -> None:
        self.grid = grid
        self.demand = demand
        self.keys = keys
        self._load_mw = demand.load_mw
        self._mean_mw = self._load_mw @ demand.weight
        self._broken_anyway: dict[int, Bools] = {}
        self._in_all_hours: dict[tuple[frozenset[int], int | None], Tried] = {}

    def restore(self, isolation: Isolation, switchable: frozenset[int]) -> Restoration:
        """Each hour takes the first switching that holds. Where none does, sections are left out until one does."""
        candidates = SwitchingCandidates(self.grid, isolation, switchable)
        failing = np.arange(len(self.demand.weight))
        best = Tried(np.full(len(failing), np.inf), np.zeros(len(failing), np.int64))
        taken = np.zeros(len(failing), np.int64)
        tried: list[Switching] = []
        for switching in candidates:
            if not self._has_new_load(switching):
                unreached = np.where(switching.layout.is_fed, 0.0, 1.0)
                return Restoration(candidates.isolated, switching.layout.is_fed, unreached, unreached)
            found = self._tried(switching, failing)
            is_better = found.worst < best.worst[failing]
            best.worst[failing[is_better]] = found.worst[is_better]
            best.running[failing[is_better]] = found.running[is_better]
            taken[failing[is_better]] = len(tried)
            tried.append(switching)
            failing = failing[found.worst > BROKEN]
            if not len(failing):
                break

        every_hour = np.arange(len(taken))
        if taken.any() and not len(failing):
            last = self._tried(tried[-1], every_hour)
            if last.worst.max() <= BROKEN:  # One switching for the whole year is what a planner wants.
                best = last
                taken[:] = len(tried) - 1
        if np.ptp(taken) and not len(
            failing
        ):  # The nearest to a limit would be an hour in which the switching changes.
            hour = int(self._tried(tried[0], every_hour).worst.argmax())
        else:
            hour = int(best.worst.argmax())
        worst = self._worst_hour(tried[taken[hour]], hour, int(best.running[hour]))
        is_reached = worst.switching.layout.is_fed
        is_left_out = self._left_out(worst.switching, switchable, failing)
        weight = self.demand.weight[failing]
        left_mw = is_left_out * self._load_mw[:, failing]
        has_load = self._mean_mw > 0
        load_share = np.divide(left_mw @ weight, self._mean_mw, out=np.zeros(len(has_load)), where=has_load)
        return Restoration(
            isolated=candidates.isolated,
            is_reached=is_reached,
            time_left_out=np.where(is_reached, is_left_out @ weight, 1.0),
            load_left_out=np.where(is_reached, load_share, 1.0),
            limited_share=float(weight[left_mw.any(axis=0)].sum()),
            most_limited_mw=float(left_mw.sum(axis=0).max(initial=0.0)),
            worst=worst,
            switchings=len(np.unique(taken)),
        )

    def excess(self, switching: Switching, running: int, hours: Ints) -> Floats:
        """As the grid gives it. What normal operation breaks too counts only on the newly fed load's path."""
        is_all = len(hours) == len(self.demand.weight)
        demand = self.demand.states[running]
        excess = self.grid.excess(switching, demand if is_all else demand[..., hours], self.keys)
        if excess.max() <= BROKEN:
            return excess
        if running not in self._broken_anyway:
            self._broken_anyway[running] = self.grid.excess(self.grid.normal, demand, self.keys) > BROKEN
        layout = switching.layout
        is_elsewhere = ~layout.on_the_way_to(self.grid.newly_fed(switching))[layout.topology.place]
        excess[self._broken_anyway[running][..., hours] & is_elsewhere[:, None]] = -1.0
        return excess

    def _has_new_load(self, switching: Switching) -> bool:
        return bool(self._mean_mw[switching.layout.topology.node[self.grid.newly_fed(switching)]].any())

    def _tried(self, switching: Switching, hours: Ints) -> Tried:
        """A search for switchgear asks for the same first switchings again and again."""
        key = frozenset(switching.layout.place_fed_by), switching.weakened
        if key in self._in_all_hours:
            return Tried._make(part[hours] for part in self._in_all_hours[key])
        found = Tried(np.full(len(hours), np.inf), np.zeros(len(hours), np.int64))
        for running in range(len(self.demand.states)):
            failing = np.flatnonzero(found.worst > BROKEN)
            if len(failing):
                worst = self.excess(switching, running, hours[failing]).max(axis=(0, 1))
                is_better = worst < found.worst[failing] - BROKEN
                found.worst[failing[is_better]] = worst[is_better]
                found.running[failing[is_better]] = running
        if len(hours) == len(self.demand.weight):
            self._in_all_hours[key] = found
        return found

    def _worst_hour(self, switching: Switching, hour: int, running: int) -> WorstHour:
        excess = self.excess(switching, running, np.array([hour]))[..., 0]
        limit, node = np.unravel_index(excess.argmax(), excess.shape)
        return WorstHour(hour, switching, running, int(limit), int(node), float(excess.max()))

    def _left_out(self, whole: Switching, switchable: frozenset[int], hours: Ints) -> Bools:
        """`(node, hour)`, of those that `whole` feeds: section by section, until each of these hours holds."""
        is_left_out = np.zeros((len(self.grid.feeder), len(hours)), bool)
        waiting = np.arange(len(hours))
        switching = whole
        while len(waiting):
            is_left_out[:, waiting] = (whole.layout.is_fed & ~switching.layout.is_fed)[:, None]
            if not self._has_new_load(switching):
                break
            found = self._tried(switching, hours[waiting])
            worst = int(found.worst.argmax())
            limit = self._worst_hour(switching, int(hours[waiting[worst]]), int(found.running[worst]))
            waiting = waiting[found.worst > BROKEN]
            cut = self._next_cut(switching, switchable, limit.node)
            switching = self.grid.switched(switching.closed - {cut}, switching.weakened)
        return is_left_out

    def _next_cut(self, switching: Switching, switchable: frozenset[int], node: int) -> int:
        """The link to open: the furthest out of those that share most of their path with the limit at this node."""
        layout = switching.layout
        shared = layout.on_the_way_to([int(layout.topology.place[node])]).astype(np.int64)
        for place in range(1, len(shared)):
            shared[place] += shared[layout.topology.parent[place]]
        can_open = {*switchable, switching.weakened}
        places = [place for place in self.grid.newly_fed(switching) if layout.link[place] in can_open]
        return int(layout.link[max(places, key=lambda place: (shared[place], place))])
