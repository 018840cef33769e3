"""The back-feed as a limit in the search for measures. It is judged on a growing sample of faults and hours.

No unit counts, so that the back-feed holds whatever is built and dispatched afterwards.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from feederplan.arrays import Ints
from feederplan.config.outages import OutagesConfig
from feederplan.outages.demand import Demand
from feederplan.outages.faults import FaultFinder
from feederplan.outages.grid import SwitchedGrid, Switching
from feederplan.outages.indices import Assessor
from feederplan.outages.restoration import BROKEN, Restorer
from feederplan.outages.scheme import BY_HAND, Scheme, scheme_of
from feederplan.outages.switchings import SwitchingCandidates
from feederplan.search.measures.choice import SWITCHING, Choice
from feederplan.search.outages.grids import GridBuilder

ADDED_FAULTS = 4  # of each check, the worst ones; mending those mends most others
COUNTED_HOURS = 100  # that a sampled hour is priced as, so that one fault which nothing mends does not hide the rest


class _Ways(NamedTuple):
    """Of one fault."""

    switchings: list[Switching]
    stranded_mw: float
    """Nominal load that only a tie which is not built would reach."""


class Contingencies:
    def __init__(
        self, grids: GridBuilder, sections: pd.DataFrame, demand: Demand, keys: OutagesConfig, price: float
    ) -> None:
        """`price` is that of a whole rating's excess for an hour."""
        self.grids = grids
        self.keys = keys
        self.price = price
        self._scheme = scheme_of(sections, grids.options.catalogue.feeder, grids.links)
        self._year = demand
        self._peak_hours = demand.peak_hours(grids.options.catalogue.feeder.parent)
        self.faults: list[int] = []
        """The links whose faults stand for all."""
        self._hours: Ints = np.zeros(0, np.int64)
        self._sample = demand.take(self._hours)
        self._checked: set[Choice] = set()
        self._estimates: dict[Choice, float] = {}
        self._ways: dict[tuple[Choice, int, bool], _Ways | None] = {}

    @property
    def size(self) -> int:
        """Of the sample. It only grows."""
        return len(self.faults) + len(self._hours)

    def estimate(self, choice: Choice) -> float:
        """The price of what the sample breaks in a year; 0 if nothing."""
        if not self.faults:
            return 0.0
        if choice not in self._estimates:
            restorer = Restorer(self.grids.of(choice), self._sample, self.keys)
            excess = sum(self._excess(restorer, choice, link) for link in self.faults)
            self._estimates[choice] = COUNTED_HOURS * self.price * excess
        return self._estimates[choice]

    def check(self, choice: Choice) -> float:
        """Try every fault, first at the peaks and then in every hour. The worst failures are added to the sample."""
        if choice not in self._checked:
            self._checked.add(choice)
            every_hour = np.arange(len(self._year.weight))
            failing = self._failing(choice, self._peak_hours) or self._failing(choice, every_hour)
            new = [(link, hour) for link, hour in failing if link not in self.faults or hour not in self._hours]
            for link, hour in new[:ADDED_FAULTS]:
                self.faults = sorted({*self.faults, link})
                self._hours = np.union1d(self._hours, [hour])
                self._sample = self._year.take(self._hours)
                self._estimates.clear()
        return self.estimate(choice)

    def _failing(self, choice: Choice, hours: Ints) -> list[tuple[int, int]]:
        """Each such fault's link and worst hour, the worst first."""
        grid = self.grids.of(choice)
        assessor = Assessor(grid, self._year.take(hours), self.keys)
        found = []
        for fault, restoration, _ in assessor.outcomes(self._scheme_of(choice), self.grids.unbuilt(choice)):
            ways = self._ways_of(grid, choice, fault.link) if self.grids.unbuilt(choice) else None
            if ways and ways.stranded_mw:
                found.append((np.inf, fault.link, int(self._peak_hours[0])))
            elif restoration.worst and restoration.limited_share:
                found.append((restoration.worst.excess, fault.link, int(hours[restoration.worst.hour])))
        return [(link, hour) for _, link, hour in sorted(found, reverse=True)]

    def _scheme_of(self, choice: Choice) -> Scheme:
        return self._scheme.with_measures(choice, self.grids.options.catalogue.feeder)

    def _excess(self, restorer: Restorer, choice: Choice, link: int) -> float:
        """Over all limits and hours, each hour with its best switching. So each weak line in a row counts."""
        ways = self._ways_of(restorer.grid, choice, link)
        if ways is None:
            return 0.0
        least = np.full(len(self._hours), np.inf)
        for switching in ways.switchings:
            for running in range(len(self._sample.states)):
                if least.any():
                    excess = restorer.excess(switching, running, np.arange(len(least)))
                    least = np.minimum(least, excess.sum(axis=(0, 1), where=excess > BROKEN))
        # A tie that is too weak must still beat none, so stranding all load weighs like a full excess of every limit.
        every_limit = len(least) * len(restorer.grid.feeder)
        return float(least.sum() + every_limit * ways.stranded_mw / _total_mw(restorer.grid))

    def _ways_of(self, grid: SwitchedGrid, choice: Choice, link: int) -> _Ways | None:
        """They depend on what is open, and not on how strong the lines are. None for a link that cannot fail."""
        topology = frozenset(each for each in choice if each.technology in (*SWITCHING, "tie"))
        key = topology, link, grid.circuits[link] > 1
        if key not in self._ways:
            self._ways[key] = self._find_ways(grid, choice, link)
        return self._ways[key]

    def _find_ways(self, grid: SwitchedGrid, choice: Choice, link: int) -> _Ways | None:
        scheme = self._scheme_of(choice)
        faults = FaultFinder(grid)
        fault = faults.on(link, scheme)
        if fault is None:
            return None
        isolation = faults.isolation(fault, scheme, BY_HAND)
        with_all_ties = scheme.switchable(grid.links, BY_HAND)
        switchings = SwitchingCandidates(grid, isolation, with_all_ties - self.grids.unbuilt(choice))
        found = list(switchings)
        is_stranded = (
            next(iter(SwitchingCandidates(grid, isolation, with_all_ties))).layout.is_fed & ~found[0].layout.is_fed
        )
        return _Ways(found, float(grid.feeder.load_mw[is_stranded].sum()))


def _total_mw(grid: SwitchedGrid) -> float:
    return float(grid.feeder.load_mw.sum()) or 1.0
