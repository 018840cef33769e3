"""How often and how long each bus is without supply, from what every fault leaves out."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from feederplan.arrays import Floats
from feederplan.config.measures import ReserveBattery
from feederplan.config.outages import OutagesConfig
from feederplan.network.model.measure import OUTAGE_RESERVE, Measure
from feederplan.outages.demand import Demand
from feederplan.outages.faults import Fault, FaultFinder, Isolation
from feederplan.outages.grid import SwitchedGrid
from feederplan.outages.restoration import Restoration, Restorer
from feederplan.outages.scheme import BY_HAND, REMOTE, Scheme
from feederplan.outages.survival import lasting_hours, reserve_store


class Outcome(NamedTuple):
    fault: Fault
    by_hand: Restoration
    remotely: Restoration | None
    """What comes before that; None where nothing trips."""


class Unsupplied(NamedTuple):
    """In a year. Arrays are `(node,)`."""

    interruptions: Floats
    hours: Floats
    mwh: Floats


Interruptions = dict[float, Floats]
"""By their hours, `(2, node)`: how many there are in a year, and that weighted by the load when they happen."""


class Assessor:
    """Of one grid in one year, under any switchgear. It keeps what other switchgear would not change."""

    def __init__(
        self,
        grid: SwitchedGrid,
        demand: Demand,
        keys: OutagesConfig,
        battery: ReserveBattery | None = None,
        sample: Demand | None = None,
    ) -> None:
        """A `sample` of the hours stands for all in the power flows."""
        self.grid = grid
        self.keys = keys
        self.battery = battery
        self.faults = FaultFinder(grid)
        self.restorer = Restorer(grid, sample or demand, keys)
        self._weight = demand.weight
        self._load_mw = demand.load_mw
        self._mean_mw = self._load_mw @ demand.weight
        self._restorations: dict[tuple[Isolation, frozenset[int]], Restoration] = {}
        self._shares_left: dict[tuple[int, float, float], Floats] = {}

    def outcomes(self, scheme: Scheme, unbuilt: frozenset[int] = frozenset()) -> list[Outcome]:
        """`unbuilt` are ties among the grid's links that do not exist."""
        switchable = {means: scheme.switchable(self.grid.links, means) - unbuilt for means in (BY_HAND, REMOTE)}
        found = []
        for fault in self.faults.under(scheme):
            by_hand = self._restored(fault, self.faults.isolation(fault, scheme, BY_HAND), switchable[BY_HAND])
            remotely = None
            if fault.trips:
                remotely = self._restored(fault, self.faults.isolation(fault, scheme, REMOTE), switchable[REMOTE])
            found.append(Outcome(fault, by_hand, remotely))
        return found

    def _restored(self, fault: Fault, isolation: Isolation, switchable: frozenset[int]) -> Restoration:
        """Only the switches in what has lost supply matter, so the others are no part of the key."""
        if isolation.weakened is None:
            switchable &= self.faults.links_at(fault.interrupted)
        if (isolation, switchable) not in self._restorations:
            self._restorations[isolation, switchable] = self.restorer.restore(isolation, switchable)
        return self._restorations[isolation, switchable]

    def unsupplied(self, outcomes: Iterable[Outcome], measures: Iterable[Measure] = ()) -> Unsupplied:
        """An outage reserve among the `measures` carries the load at its own bus."""
        reserves_kwh = {
            self.grid.feeder.node_of[each.bus]: each.size for each in measures if each.technology == OUTAGE_RESERVE
        }
        total = np.zeros((len(Unsupplied._fields), len(self._mean_mw)))
        for hours, (count, by_load) in self._interruptions(outcomes).items():
            amounts = np.array([count, hours * count, hours * by_load * self._mean_mw])
            for node, size_kwh in reserves_kwh.items():
                amounts[:, node] *= self._share_left(node, size_kwh, hours)
            total += amounts
        return Unsupplied(*total)

    def _interruptions(self, outcomes: Iterable[Outcome]) -> Interruptions:
        """The chance that a bus is out falls in steps: from the trip, to remote switching, to switching by hand.

        Each step down is the chance of an interruption that ends then. What is left lasts until the repair.
        """
        found: Interruptions = defaultdict(lambda: np.zeros((2, len(self._mean_mw))))
        by_hand_hours = self.keys.switching_hours
        remote_hours = min(self.keys.remote_switching_hours, by_hand_hours)
        for fault, by_hand, remotely in outcomes:
            after_hand = np.array([by_hand.time_left_out, by_hand.load_left_out])
            after_trip = np.maximum(after_hand, fault.interrupted)
            after_remote = after_trip
            if remotely:
                left_out = np.array([remotely.time_left_out, remotely.load_left_out])
                after_remote = left_out.clip(after_hand, after_trip)
            for per_year, repair_hours in fault.failures:
                found[repair_hours] += per_year * after_hand
                found[min(by_hand_hours, repair_hours)] += per_year * (after_remote - after_hand)
                found[min(remote_hours, repair_hours)] += per_year * (after_trip - after_remote)
        return found

    def _share_left(self, node: int, size_kwh: float, hours: float) -> Floats:
        """Of each field of `Unsupplied`, in interruptions of this length that may start in any hour."""
        assert self.battery is not None
        key = node, size_kwh, hours
        if key not in self._shares_left:
            load_mw = self._load_mw[node]
            lasted = lasting_hours(1000 * load_mw, reserve_store(self.battery, size_kwh), hours)
            cumulative_mwh = np.r_[0, np.cumsum(np.resize(load_mw, len(load_mw) + int(hours) + 1))]
            starts = np.arange(len(load_mw))
            at_start, when_empty, at_end = (
                np.interp(starts + after, np.arange(len(cumulative_mwh)), cumulative_mwh)
                for after in (0, lasted, hours)
            )
            left = np.array([lasted < hours, hours - lasted, at_end - when_empty]) @ self._weight
            whole = np.array([1.0, hours, (at_end - at_start) @ self._weight])
            self._shares_left[key] = np.divide(left, whole, out=np.zeros(len(left)), where=whole > 0)
        return self._shares_left[key]
