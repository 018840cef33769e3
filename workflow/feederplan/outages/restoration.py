"""What switching restores after a fault, as far as the emergency limits allow in each hour."""

from typing import NamedTuple

import numpy as np

from feederplan.arrays import Bools, Floats, Ints
from feederplan.config.outages import OutagesConfig
from feederplan.outages.demand import Demand
from feederplan.outages.faults import Isolation
from feederplan.outages.grid import SwitchedGrid, Switching
from feederplan.outages.switchings import Switchings

BROKEN = 1e-6  # of a limit: less is rounding


class Tried(NamedTuple):
    """A switching in some hours. Arrays are `(hour,)`."""

    worst: Floats
    """The largest excess over a limit, with what may run that has the least."""
    running: Ints
    """That one, among `RUNNING`."""


class WorstHour(NamedTuple):
    hour: int
    switching: Switching
    """The best that feeds all which can be reached."""
    running: int
    limit: int
    """The nearest, among `LIMITS`."""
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


class Restorer:
    def __init__(self, grid: SwitchedGrid, demand: Demand, keys: OutagesConfig) -> None:
        self.grid = grid
        self.demand = demand
        self.keys = keys
        self._load_mw = demand.load_mw
        self._broken_anyway: dict[int, Bools] = {}
        self._in_all_hours: dict[tuple[frozenset[int], frozenset[int], int | None], Tried] = {}

    def restore(self, isolation: Isolation, switchable: frozenset[int]) -> Restoration:
        """Each hour takes the first switching that holds. Where none does, sections are left out until one does."""
        switchings = Switchings(self.grid, isolation, switchable)
        isolated = switchings.isolated
        hours = np.arange(len(self.demand.weight))
        best = Tried(np.full(len(hours), np.inf), np.zeros(len(hours), np.int64))
        taken = np.zeros(len(hours), np.int64)
        tried: list[Switching] = []
        for switching in switchings:
            if not self._newly_fed(switching, isolated).any():
                unreached = np.where(switching.layout.is_fed, 0.0, 1.0)
                return Restoration(isolated, switching.layout.is_fed, unreached, unreached)
            found = self._tried(switching, isolated, hours)
            better = found.worst < best.worst[hours]
            for kept, new in zip((*best, taken), (*found, np.full(len(hours), len(tried))), strict=True):
                kept[hours[better]] = new[better]
            tried.append(switching)
            hours = hours[found.worst > BROKEN]
            if not len(hours):
                break

        hour = int(best.worst.argmax())
        worst = self._worst_hour(tried[taken[hour]], isolated, hour, int(best.running[hour]))
        is_reached = worst.switching.layout.is_fed
        is_left_out = np.zeros((len(is_reached), len(hours)), bool)
        if len(hours):
            is_left_out = self._left_out(worst.switching, isolated, switchable, hours)
        weight = self.demand.weight[hours]
        left_mw = is_left_out * self._load_mw[:, hours]
        mean_mw = self._load_mw @ self.demand.weight
        load_share = np.divide(left_mw @ weight, mean_mw, out=np.zeros_like(mean_mw), where=mean_mw > 0)
        return Restoration(
            isolated=isolated,
            is_reached=is_reached,
            time_left_out=np.where(is_reached, is_left_out @ weight, 1.0),
            load_left_out=np.where(is_reached, load_share, 1.0),
            limited_share=float(weight.sum()),
            most_limited_mw=float(left_mw.sum(axis=0).max(initial=0.0)),
            worst=worst,
        )

    def excess(self, switching: Switching, isolated: Switching, running: int, hours: Ints) -> Floats:
        """As the grid gives it. A limit that normal operation breaks counts only on the way to what is newly fed."""
        is_all = len(hours) == len(self.demand.weight)
        demand = self.demand.states[running]
        excess = self.grid.excess(switching, demand if is_all else demand[..., hours], self.keys)
        if excess.max() <= BROKEN:
            return excess
        if running not in self._broken_anyway:
            self._broken_anyway[running] = self.grid.excess(self.grid.normal, demand, self.keys) > BROKEN
        layout = switching.layout
        on_the_way = layout.on_the_way_to(np.flatnonzero(self._newly_fed(switching, isolated)).tolist())
        is_elsewhere = ~on_the_way[layout.topology.place]
        excess[self._broken_anyway[running][..., hours] & is_elsewhere[:, None]] = -1.0
        return excess

    def _newly_fed(self, switching: Switching, isolated: Switching) -> Bools:
        """`(place,)`: over a tie, or over the circuits that are left."""
        layout = switching.layout
        if switching.weakened in layout.place_fed_by:
            return layout.behind([layout.place_fed_by[switching.weakened]])
        return ~isolated.layout.is_fed[layout.topology.node]

    def _tried(self, switching: Switching, isolated: Switching, hours: Ints) -> Tried:
        """A search for switchgear asks for the same first switchings again and again."""
        key = frozenset(switching.layout.place_fed_by), isolated.closed, switching.weakened
        is_all = len(hours) == len(self.demand.weight)
        if key in self._in_all_hours:
            return Tried._make(part[hours] for part in self._in_all_hours[key])
        found = Tried(np.full(len(hours), np.inf), np.zeros(len(hours), np.int64))
        for running in range(len(self.demand.states)):
            failing = np.flatnonzero(found.worst > BROKEN)
            if len(failing):
                worst = self.excess(switching, isolated, running, hours[failing]).max(axis=(0, 1))
                better = worst < found.worst[failing] - BROKEN
                found.worst[failing[better]] = worst[better]
                found.running[failing[better]] = running
        if is_all:
            self._in_all_hours[key] = found
        return found

    def _worst_hour(self, switching: Switching, isolated: Switching, hour: int, running: int) -> WorstHour:
        excess = self.excess(switching, isolated, running, np.array([hour]))[..., 0]
        limit, node = np.unravel_index(excess.argmax(), excess.shape)
        return WorstHour(hour, switching, running, int(limit), int(node), float(excess.max()))

    def _left_out(self, whole: Switching, isolated: Switching, switchable: frozenset[int], hours: Ints) -> Bools:
        """`(node, hour)`, of those that `whole` feeds: section by section, until each of these hours holds."""
        is_left_out = np.zeros((len(self.grid.feeder), len(hours)), bool)
        waiting = np.arange(len(hours))
        switching = whole
        while len(waiting):
            is_left_out[:, waiting] = (whole.layout.is_fed & ~switching.layout.is_fed)[:, None]
            if not self._newly_fed(switching, isolated).any():
                break
            found = self._tried(switching, isolated, hours[waiting])
            worst = int(found.worst.argmax())
            limit = self._worst_hour(switching, isolated, int(hours[waiting[worst]]), int(found.running[worst]))
            waiting = waiting[found.worst > BROKEN]
            cut = self._next_cut(switching, isolated, switchable, limit.node)
            switching = self.grid.switched(switching.closed - {cut}, switching.weakened)
        return is_left_out

    def _next_cut(self, switching: Switching, isolated: Switching, switchable: frozenset[int], node: int) -> int:
        """The link to open: the furthest out of those that share most of their way with the limit at this node."""
        layout = switching.layout
        to_the_limit = layout.on_the_way_to([int(layout.topology.place[node])])
        shared = to_the_limit.astype(np.int64)
        for place in range(1, len(shared)):
            shared[place] += shared[layout.topology.parent[place]]
        newly_fed = np.flatnonzero(self._newly_fed(switching, isolated)).tolist()
        places = [
            place for place in newly_fed if layout.link[place] in switchable or layout.link[place] == switching.weakened
        ]
        return int(layout.link[max(places, key=lambda place: (shared[place], place))])
