"""A pass: dispatch sizes on all days, on several threads, and sum the results over groups of days."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import lru_cache, partial
from queue import SimpleQueue

import numpy as np
from scipy import sparse

from feederplan.arrays import Floats, Ints
from feederplan.dispatch import ledger
from feederplan.dispatch.costs import Accounts
from feederplan.dispatch.envelope import SiteRange, envelope, sites_of
from feederplan.network.model.reach import Reach
from feederplan.scenarios.days import Days
from feederplan.search.cuts.curvature import Paths
from feederplan.search.cuts.places import Places
from feederplan.search.cuts.subproblem.recourse import Recourse, Request, Response
from feederplan.search.cuts.subproblem.worker import DayResults, HourlyPrices, Worker

MOST_GROUPS = 36  # more cuts a pass would need fewer passes, but slow the master problem
BATCH_BUS_DAYS = 4000  # that a thread takes at a time, which bounds its memory
SHORTEST_BATCH = 4  # days: fewer are not worth a hand-over
LONGEST_BATCH = 31  # days, so that a year keeps a dozen threads busy
KEPT_BUS_DAYS = 60_000  # whose ranges are kept between passes, which bounds that memory


class Subproblem:
    """It keeps nothing of one pass for the next. The batches of days are fixed, so no result depends on the threads."""

    def __init__(self, places: Places, threads: int = 1, with_cuts: bool = True) -> None:
        """Without `with_cuts` a pass gives only tangents, which is quicker."""
        problem = places.problem
        self.problem = problem
        self.places = places
        self.threads = threads
        self.with_cuts = with_cuts
        self.accounts = Accounts(problem)
        self.paths = Paths(problem.feeder)

        every_day = np.arange(len(problem.days))
        self._group_weights = sparse.csc_array((self.accounts.day_weights, (group_days(problem.days), every_day)))
        length = _batch_length(len(problem.feeder), len(problem.days))
        self._batches = [every_day[start : start + length] for start in range(0, len(every_day), length)]
        kept_batches = max(KEPT_BUS_DAYS // (length * len(problem.feeder)), threads)
        self._reach = lru_cache(kept_batches)(partial(_reach_of, places, self._batches))

        self._executor = ThreadPoolExecutor(threads)
        self._idle = SimpleQueue[Worker]()
        prices = ledger.planning_prices(problem)
        for _ in range(min(threads, len(self._batches))):
            self._idle.put(Worker(places, self.accounts, self.paths, prices))

    def solve(self, request: Request) -> Response:
        total = None
        import_mw = []
        for found in self._executor.map(partial(self._solve_batch, request), range(len(self._batches))):
            total = found.recourse if total is None else Recourse._make(map(np.add, total, found.recourse))
            import_mw.append(found.import_mw)
        assert total is not None
        return Response(total, self.accounts.peaks.of(np.concatenate(import_mw)))

    def hourly_prices(self, request: Request) -> HourlyPrices:
        def of_batch(days: Ints) -> HourlyPrices:
            with self._idle_worker() as worker:
                return worker.hourly_prices(request, days)

        by_batch = self._executor.map(of_batch, self._batches)
        return HourlyPrices._make(np.concatenate(parts, axis=-1) for parts in zip(*by_batch, strict=True))

    @contextmanager
    def _idle_worker(self) -> Iterator[Worker]:
        worker = self._idle.get()
        try:
            yield worker
        finally:
            self._idle.put(worker)

    def _solve_batch(self, request: Request, batch: int) -> DayResults:
        """With its recourse by group."""
        days = self._batches[batch]
        with self._idle_worker() as worker:
            found = worker.solve(request, days, partial(self._reach, batch) if self.with_cuts else None)
        weights = self._group_weights[:, days]

        def by_group(by_day: Floats) -> Floats:
            summed = weights @ by_day.reshape(len(days), -1)
            return summed.reshape(len(summed), *by_day.shape[1:])

        return found._replace(recourse=Recourse._make(map(by_group, found.recourse)))


def group_days(days: Days) -> Ints:
    """`(day,)`: days of one month and similar wind share their cuts."""
    if len(days) <= MOST_GROUPS:
        return np.arange(len(days))
    order = np.lexsort((days.wind.mean(axis=1), days.month))
    month = np.unique(days.month[order], return_inverse=True)[1]
    month_length = np.bincount(month)
    groups_a_month = MOST_GROUPS // len(month_length)
    rank_in_month = np.arange(len(days)) - (month_length.cumsum() - month_length)[month]
    group = np.empty(len(days), np.int64)
    group[order] = groups_a_month * month + rank_in_month * groups_a_month // month_length[month]
    return np.unique(group, return_inverse=True)[1]


def _batch_length(buses: int, days: int) -> int:
    """Two batches or more, where the days suffice."""
    return max(min(BATCH_BUS_DAYS // buses, LONGEST_BATCH, days // 2), SHORTEST_BATCH)


def _reach_of(places: Places, batches: list[Ints], batch: int) -> Reach | None:
    """The ranges of flows and voltages on a batch's days, under any plan."""
    problem = places.problem
    space = places.space
    sites = [*map(SiteRange, space.device, space.candidates, space.high), *sites_of(problem.existing())]
    return envelope(problem.on(problem.days.take(batches[batch])), sites)
