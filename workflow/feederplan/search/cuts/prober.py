"""Dispatch sizes on every day, and turn the days' prices into cuts."""

from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from queue import SimpleQueue
from typing import NamedTuple

import numpy as np
from scipy import sparse

from feederplan.arrays import DAYS_A_YEAR, HOURS, Floats, Ints
from feederplan.dispatch import ledger
from feederplan.dispatch.costs import Accounts
from feederplan.dispatch.envelope import Site, envelope, sites_of
from feederplan.dispatch.fast.solver import FastSolver
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.ledger import PENALTIES, by_line
from feederplan.dispatch.problem import Problem
from feederplan.dispatch.sides import solve_by_sides
from feederplan.dispatch.solved import PRICE, RELAX, DaySolver, Solved
from feederplan.dispatch.solvers import solver_of
from feederplan.scenarios.days import Days
from feederplan.search.cuts.certificate import for_any_tap, safe_prices
from feederplan.search.cuts.curvature import Paths, overlap_of
from feederplan.search.cuts.earnings import Earnings
from feederplan.search.cuts.exchange import any_exchange, kept_back, other_side
from feederplan.search.cuts.multipliers import export_price, nodal_prices, read_marginals
from feederplan.search.cuts.places import Places
from feederplan.search.cuts.probe import Probe

GROUPS = 36  # of days, each with cuts of its own
CLEAR = 1e-4  # of the load: the overload that any day outside limits counts as besides, above the full weight
BLOCK = 4000  # buses x days that a thread takes at a time
KEPT = 60_000  # buses x days whose ranges are kept between passes


class _Trial(NamedTuple):
    size: Floats
    caps_mw: Floats | None
    caps: Floats
    """Those by day and hour, with their prices."""
    spread: bool


class _Tools(NamedTuple):
    """One thread's own."""

    solver: DaySolver
    """The case's, for plans."""
    relaxer: FastSolver
    """For spread sizes, which only serve the bound."""
    earnings: Earnings


class Prober:
    """Days are solved in fixed blocks, so no result depends on the threads."""

    def __init__(self, problem: Problem, places: Places, threads: int = 1, bounding: bool = True) -> None:
        self.bounding, self.gentle = bounding, 1.0
        """The highest weight at which spread sizes are dispatched. Their cuts still hold at the pass's weight."""
        feeder, case, days = self.problem = problem
        self.places, self.devices, self.paths, self.threads = places, problem.devices, Paths(feeder), threads
        self.accounts = Accounts(problem)
        self.existing, self.site_costs = (
            places.sizes(problem.existing()),
            self.accounts.linear_costs().per_site[places.device],
        )
        self.peaks = self.accounts.peaks
        self.most_mw = 2 * (any_exchange(feeder) + np.abs(feeder.totals_mw(*days.drivers())).sum(axis=0).max())
        self.price_wear(np.zeros(len(self.devices)))
        group = group_days(days)
        self.shares = sparse.csc_array((DAYS_A_YEAR * days.probability, (group, np.arange(len(days)))))
        step = min(max(BLOCK // len(feeder), 4), 31, max(len(days) // 2, 4))
        self.blocks = [slice(start, start + step) for start in range(0, len(days), step)]
        space = places.space
        sites = [*map(Site, space.device, space.candidates, space.high), *sites_of(problem.existing())]
        self.reach = lru_cache(max(KEPT // (step * len(feeder)), threads))(
            lambda start: envelope(problem.on(days.take(slice(start, start + step))), sites)
        )
        self.pool, self.idle = ThreadPoolExecutor(threads), SimpleQueue[_Tools]()
        wanted = (np.isin(places.device, places.device[places.live]) | (self.existing > 0)).reshape(-1, len(feeder))
        for _ in range(min(threads, len(self.blocks))):
            fast = FastSolver(problem)
            solver = fast if case.operation.solver == "fast" else solver_of(problem)
            self.idle.put(_Tools(solver, fast, Earnings(problem, wanted)))

    def price_wear(self, price: Floats) -> None:
        """`price (device,)` is on discharge."""
        self.wear_price, self.prices = price, ledger.planning_prices(self.problem)
        self.prices[:, ledger.FED] += price[:, None]
        linear = self.accounts.linear_costs(price)
        self.investment, self.constant = linear.per_size[self.places.device], linear.constant

    def fixed_cost(self, size: Floats, peak_mw: Floats) -> float:
        return float(self.constant + self.investment @ size + self.site_costs @ (size > 0) + self.peaks.price @ peak_mw)

    def __call__(self, size: Floats, caps_mw: Floats | None, spread: bool, weight: float) -> Probe:
        """Spread sizes are no plan, and get only their part of the bound. `weight` multiplies the violation cost."""
        total: list[Floats] = []
        imports, trial = [], _Trial(size, caps_mw, self.peaks.caps(caps_mw), spread)
        for parts, mw in self.pool.map(lambda block: self._on(block, trial, weight), self.blocks):
            total = [earlier + part for earlier, part in zip(total, parts, strict=True)] if total else parts
            imports.append(mw)
        return Probe(*total[:-1], *[self.peaks.of(np.concatenate(imports)), total[-1]])

    def _on(self, block: slice, trial: _Trial, weight: float) -> tuple[list[Floats], Floats]:
        tools = self.idle.get()
        try:
            days = np.arange(len(self.prices))[block]
            found = self._days(block, days, trial, min(weight, 1.0), tools)
            if weight > 1 and (broken := found.violation > 0).any():
                # The solver bears no higher price. But the dispatch stays as it is, so all is linear in the weight.
                half = self._days(block, days[broken], trial, 0.5, tools)
                least = CLEAR * np.abs(self.problem.feeder.load_mw).sum() * self.prices[0, ledger.OVERLOAD, 0]
                found.cost[broken] += (weight - 1) * (1.02 * found.violation[broken] + least)
                for full, lower in ((found.earned, half.earned), (found.eased, half.eased)):
                    full[broken] += 2 * (weight - 1) * (full[broken] - lower)
        finally:
            self.idle.put(tools)
        shares = self.shares[:, block]
        summed = [
            (shares @ part.reshape(len(part), -1)).reshape(shares.shape[0], *part.shape[1:]) for part in found[:-2]
        ]
        return [*summed, found.unsolved.sum(keepdims=True)], found.peak_mw

    def _days(self, block: slice, index: Ints, trial: _Trial, weight: float, tools: _Tools) -> Probe:
        """By day, with each hour's import in place of the peaks. Only a whole block gets its part of the bound."""
        feeder, days, prices = self.problem.feeder, self.problem.days.take(index), self.prices[index]
        prices[:, PENALTIES] *= weight
        fleet, spread = self.problem.with_existing(self.places.units(trial.size)), trial.spread
        terms = ledger.with_caps(prices, trial.caps[index])
        terms[:, PENALTIES] *= min(self.gentle / weight, 1.0) if spread else 1.0

        def solve(some: Ints, own: Floats) -> Solved:
            solver, task = (tools.relaxer, RELAX) if spread else (tools.solver, PRICE)
            return solver.solve(fleet.as_batch(), index[some], own, task=task)

        solved, terms = solve_by_sides(self.problem._replace(days=days), fleet, terms, solve)
        terms[:, PENALTIES] = prices[:, PENALTIES]
        book, failed, sided, true = solved.ledgers[0], solved.iterations[0] < 0, by_line(terms), by_line(prices)
        sided[ledger.OVERLOAD] -= kept_back(true)
        at, shares, guards = read_marginals(feeder, solved.marginals[0], feeder.demand(*days.drivers()), sided)

        def shadow(import_price: Floats) -> Floats:
            return (import_price - sided[ledger.PURCHASE]).clip(0).reshape(-1, HOURS)

        shaved = best_shaved = self.peaks.shares(trial.caps_mw, shadow(shares.rating[0]), index)
        local = nodal_prices(feeder, at, shares._replace(voltage=shares.voltage + guards), any_tap=False)
        floor, best = np.full(len(days), -np.inf), np.zeros((len(days), len(self.devices), len(feeder)))
        other = np.ones(len(days), dtype=bool)
        if self.bounding and len(index) == len(self.prices[block]):
            free = for_any_tap(feeder, at, shares, local)
            found = nodal_prices(feeder, at, free, any_tap=True) if feeder.regulators else local
            safe = safe_prices(feeder, at, free, found, lambda: self.reach(block.start), self._flexible(days, fleet))
            best = tools.earnings(index, prices, safe.mw, safe.mvar)
            best_shaved = self.peaks.shares(trial.caps_mw, shadow(safe.mw[0]), index)
            constant = safe.constant - other_side(feeder, true, sided, at.mw[0], lambda: self.reach(block.start))
            floor = constant.reshape(-1, HOURS).sum(axis=1) - best.reshape(len(days), -1) @ self.existing
            other = (local.mw != safe.mw).any(axis=0).reshape(-1, HOURS).any(axis=1)
        earned = best.copy()
        if not spread:
            if other.any():
                hours = other.repeat(HOURS)
                earned[other] = tools.earnings(index[other], prices[other], local.mw[:, hours], local.mvar[:, hours])
            earned[~failed] = self._as_dispatched(earned[~failed], fleet, solved.earned[0, ~failed])
        book = ledger.without_noise(book)
        paid = np.nan_to_num(book * prices).sum(axis=2)
        cost = np.where(spread, np.nan, np.where(np.isnan(book).any(axis=(1, 2)), np.inf, paid.sum(axis=1)))
        by_voltage = shares.voltage * [[[-2]], [[2]]] * feeder.voltage_limits_pu[..., None]
        eased = np.concatenate([np.vstack([export_price(at, shares), shares.rating[1:]])[None], by_voltage.clip(0)])
        return Probe(
            cost - paid[:, PENALTIES].sum(axis=1),
            paid[:, PENALTIES].sum(axis=1) / weight,
            cost,
            earned.reshape(len(days), -1),
            floor,
            best.reshape(len(days), -1),
            eased.reshape(3, len(feeder), -1, HOURS).sum(axis=3).transpose(2, 0, 1),
            overlap_of(self.devices, days, fleet, np.nan_to_num(book), shares.rating[0] + at.price[ledger.LOSS]),
            (shadow(shares.rating[0]) * np.nan_to_num(book[:, ledger.PURCHASE])).sum(axis=1),
            shaved,
            best_shaved,
            np.nan_to_num(book[:, ledger.FED]).sum(axis=2),
            book[:, ledger.PURCHASE],
            1.0 * failed,
        )

    def _flexible(self, days: Days, fleet: Fleet) -> Floats:
        hourly = self.devices.hourly(days)
        kw_per_size = by_line(np.maximum(hourly.most_fed, hourly.most_drawn)) * self.devices.power_ratio[:, None]
        return self.places.sizes(fleet).reshape(len(self.devices), -1).T @ kw_per_size / 1000

    def _as_dispatched(self, earned: Floats, fleet: Fleet, own: Floats) -> Floats:
        """Fixed directions cost a reservoir some of its earnings, and own constraints any unit.

        Each bus gets the shortfall of the nearest unit of its device.
        """
        constrained = self.problem.case.operation.constraints is not None
        for device in np.unique(fleet.device):
            if constrained or self.devices.is_reservoir[device]:
                units = np.flatnonzero(fleet.device == device)
                nodes = fleet.node[units]
                short = earned[:, device, nodes] - own[:, units] / fleet.size[units]
                earned[:, device] -= short[:, self.paths.distances(nodes).argmin(axis=1)]
        return earned


def group_days(days: Days) -> Ints:
    """Days of one month and similar wind share their cuts."""
    if len(days) <= GROUPS:
        return np.arange(len(days))
    order = np.lexsort((days.wind.mean(axis=1), days.month))
    month = np.unique(days.month[order], return_inverse=True)[1]
    counts, parts = np.bincount(month), GROUPS // (month.max() + 1)
    group = np.empty(len(days), np.int64)
    group[order] = parts * month + (np.arange(len(days)) - (counts.cumsum() - counts)[month]) * parts // counts[month]
    return np.unique(group, return_inverse=True)[1]
