"""Dispatch some days, and read each one's cost, tangent and cut from its duals."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from feederplan.arrays import HOURS, Bools, Floats, Ints
from feederplan.dispatch import ledger
from feederplan.dispatch.costs import Accounts
from feederplan.dispatch.fast.solver import FastSolver
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.ledger import PENALTIES, by_line
from feederplan.dispatch.sides import solve_by_sides
from feederplan.dispatch.solved import PRICE, RELAX, Solved
from feederplan.dispatch.solvers import solver_of
from feederplan.scenarios.days import Days
from feederplan.search.cuts.curvature import Paths, overlap_of
from feederplan.search.cuts.places import Places
from feederplan.search.cuts.subproblem.duals import LimitDuals, Linearisation, excused_gain, export_dual, read_marginals
from feederplan.search.cuts.subproblem.earnings import Earnings
from feederplan.search.cuts.subproblem.exchange import gain_on_other_side, reserved_overload_price
from feederplan.search.cuts.subproblem.nodal_prices import NodalPrices, nodal_prices
from feederplan.search.cuts.subproblem.nonconvex import LazyReach
from feederplan.search.cuts.subproblem.recourse import (
    HIGHEST_VOLTAGE,
    LIMITS,
    LOWEST_VOLTAGE,
    RATING,
    Recourse,
    Request,
)
from feederplan.search.cuts.subproblem.safe_prices import duals_for_any_tap, safe_prices

# Above the full penalty weight, a step should end inside the limits and not on them. So a day outside them counts:
OVERSTATED = 1.02  # times its violation
ADDED_OVERLOAD = 1e-4  # and this much of the load as an overload besides


class DayResults(NamedTuple):
    recourse: Recourse
    import_mw: Floats
    """`(day, hour)`"""


class HourlyPrices(NamedTuple):
    """Of a dispatch. The last axis is the hour, with the days end to end."""

    mw: Floats
    """`(node, hour)`, like the next two: as in `NodalPrices`, for any step of the taps."""
    mvar: Floats
    drop: Floats
    v: Floats
    """`(node, hour)`, and squared like the next."""
    current: Floats
    cap_duals: Floats
    import_mw: Floats
    cost: Floats
    """Without violations; NaN where a day has no solution."""
    breaks_limits: Bools


@dataclass(frozen=True, eq=False)
class _Dispatched:
    index: Ints
    """`(day,)`: of these days in the problem."""
    days: Days
    fleet: Fleet
    """With the existing units."""
    prices: Floats
    """`(day, line, hour)`: the true ones, with wear, and violations at the penalty weight."""
    book: Floats
    """The ledger. NaN for a day with no solution."""
    converged: Bools
    """`(day,)`. Where the solver stopped short, the cost is an estimate, and the cut still holds."""
    unit_earnings: Floats
    """`(day, unit)`"""
    at: Linearisation
    duals: LimitDuals
    nodal: NodalPrices
    """Those of this dispatch, with its taps where they are."""

    def cap_duals(self, import_price: Floats) -> Floats:
        """`(day, hour)`: what a cap adds to the price of import `(hour,)`."""
        return ledger.cap_dual(import_price, self.at.terms).reshape(-1, HOURS)


class _DayCuts(NamedTuple):
    level: Floats
    """`(day,)`"""
    earnings: Floats
    """`(day, device, node)`"""
    peak_duals: Floats
    at_own_prices: Bools
    """`(day,)`: the cut has the nodal prices of the dispatch."""


class Worker:
    """One thread's own, since the solvers have memory."""

    def __init__(self, places: Places, accounts: Accounts, paths: Paths, prices: Floats) -> None:
        """`prices (day, line, hour)` are those of planning."""
        problem = places.problem
        self.problem = problem
        self.places = places
        self.devices = accounts.devices
        self.peaks = accounts.peaks
        self.paths = paths
        self.prices = prices
        self.existing_size = places.sizes(accounts.existing)
        # Spread sizes only serve the bound, which holds for any dispatch.
        self.spread_solver = FastSolver(problem)
        self.discounts = self.spread_solver.inputs.discounts
        self.plan_solver = self.spread_solver if problem.case.operation.solver == "fast" else solver_of(problem)
        anywhere = np.isin(places.device, places.device[places.allowed]) & ~self.devices.is_control[places.device]
        wanted = anywhere | places.allowed | (self.existing_size > 0)
        self.earnings = Earnings(problem, wanted.reshape(-1, places.nodes))

    def solve(self, request: Request, index: Ints, reach: LazyReach | None) -> DayResults:
        """On the days of `index`. Without `reach` they get no cut."""
        if request.penalty_weight <= 1:
            return self._solve(request, index, reach)
        at_full_weight = self._solve(request._replace(penalty_weight=1.0), index, reach)
        return at_full_weight._replace(recourse=self._extrapolated(request, index, at_full_weight.recourse))

    def hourly_prices(self, request: Request, index: Ints) -> HourlyPrices:
        done = self._dispatch(request, index)
        _, nodal = self._for_any_tap(done)
        paid = by_line(done.book * done.prices)
        return HourlyPrices(
            mw=nodal.mw,
            mvar=nodal.mvar,
            drop=nodal.drop,
            v=done.at.v,
            current=(done.at.p_per_v**2 + done.at.q_per_v**2) * done.at.v,
            cap_duals=done.cap_duals(nodal.mw[0]).ravel(),
            import_mw=ledger.import_of(done.book).ravel(),
            cost=np.delete(paid, PENALTIES, axis=0).sum(axis=0),
            breaks_limits=by_line(done.book)[PENALTIES].sum(axis=0) > 0,
        )

    def _extrapolated(self, request: Request, index: Ints, full: Recourse) -> Recourse:
        """To a penalty weight above 1, which the solver does not bear.

        The dispatch would stay as it is, so all is linear in the weight, and a solve at half of it gives the slope.
        """
        broken = full.violation_cost > 0
        if not broken.any():
            return full
        half = self._solve(request._replace(penalty_weight=0.5), index[broken], None).recourse
        extra_weight = request.penalty_weight - 1

        def extended(at_full: Floats, at_half: Floats) -> Floats:
            found = at_full.copy()
            found[broken] += 2 * extra_weight * (at_full[broken] - at_half)
            return found

        added = ADDED_OVERLOAD * np.abs(self.problem.feeder.load_mw).sum() * self.prices[0, ledger.OVERLOAD, 0]
        return full._replace(
            cost=full.cost + np.where(broken, extra_weight * (OVERSTATED * full.violation_cost + added), 0.0),
            earnings=extended(full.earnings, half.earnings),
            limit_duals=extended(full.limit_duals, half.limit_duals),
        )

    def _solve(self, request: Request, index: Ints, reach: LazyReach | None) -> DayResults:
        done = self._dispatch(request, index)
        import_price = done.duals.rating[0]
        cap_duals = done.cap_duals(import_price)
        peak_duals = self.peaks.shares(request.caps_mw, cap_duals, index)
        cuts = self._cuts(request, done, reach) if reach else self._no_cuts(peak_duals)
        earnings = cuts.earnings if request.is_spread else self._tangent_earnings(done, cuts)

        paid = np.nan_to_num(ledger.priced(done.book, done.prices)).sum(axis=2)
        penalty = paid[:, PENALTIES].sum(axis=1)
        cost = np.where(np.isnan(done.book).any(axis=(1, 2)), np.inf, paid.sum(axis=1))
        if request.is_spread:
            cost = np.full(len(index), np.nan)
        book = np.nan_to_num(done.book)
        recourse = Recourse(
            operating_cost=cost - penalty,
            violation_cost=penalty / request.penalty_weight,
            cost=cost,
            earnings=earnings.reshape(len(index), -1),
            peak_duals=peak_duals,
            cap_rent=self.peaks.rent(cap_duals, ledger.import_of(book), index),
            limit_duals=self._limit_duals(done),
            overlap=overlap_of(self.devices, done.days, done.fleet, book, import_price + done.at.terms[ledger.LOSS]),
            fed_mwh=book[:, ledger.FED].sum(axis=2),
            cut_level=cuts.level,
            cut_earnings=cuts.earnings.reshape(len(index), -1),
            cut_peak_duals=cuts.peak_duals,
        )
        return DayResults(recourse, ledger.import_of(done.book))

    def _dispatch(self, request: Request, index: Ints) -> _Dispatched:
        feeder = self.problem.feeder
        days = self.problem.days.take(index)
        fleet = self.problem.with_existing(self.places.units(request.size))
        prices = self.prices[index]
        prices[:, ledger.FED] += request.wear_price[:, None]
        prices[:, PENALTIES] *= request.penalty_weight
        terms = ledger.with_caps(prices, self.peaks.caps(request.caps_mw)[index])
        if request.is_spread:
            terms[:, PENALTIES] *= min(request.dispatch_weight / request.penalty_weight, 1.0)

        def solve(some: Ints, their_terms: Floats) -> Solved:
            if request.is_spread:
                return self.spread_solver.solve(fleet.as_batch(), index[some], their_terms, task=RELAX)
            return self.plan_solver.solve(fleet.as_batch(), index[some], their_terms, task=PRICE)

        solved, sided_terms = solve_by_sides(self.problem.on(days), fleet, terms, solve)

        # The duals may use the whole price of a violation, but for what the hours priced as one side need of it.
        sided_terms[:, PENALTIES] = prices[:, PENALTIES]
        hourly_terms = by_line(sided_terms)
        hourly_terms[ledger.OVERLOAD] -= reserved_overload_price(by_line(prices))
        marginals = read_marginals(feeder, days, solved.marginals[0], hourly_terms, self.discounts.on(index))
        guarded = marginals.duals._replace(voltage=marginals.duals.voltage + marginals.tap_guard)
        return _Dispatched(
            index=index,
            days=days,
            fleet=fleet,
            prices=prices,
            book=ledger.without_noise(solved.ledgers[0]),
            converged=solved.iterations[0] >= 0,
            unit_earnings=solved.earned[0],
            at=marginals.at,
            duals=marginals.duals,
            nodal=nodal_prices(feeder, marginals.at, guarded, any_tap=False),
        )

    def _cuts(self, request: Request, done: _Dispatched, reach: LazyReach) -> _DayCuts:
        """The Lagrangian bound: cost >= the network's least cost at nodal prices - each unit's greatest earnings."""
        feeder = self.problem.feeder
        duals, any_tap = self._for_any_tap(done)
        safe = safe_prices(feeder, done.at, duals, any_tap, reach, self._flexible_mw(done))
        network_cost = safe.constant - gain_on_other_side(feeder, by_line(done.prices), done.at, reach)
        network_cost -= excused_gain(self.discounts.on(done.index), done.at, duals)
        earnings = self.earnings(done.index, done.prices, safe.mw, safe.mvar)
        of_existing = earnings.reshape(len(done.index), -1) @ self.existing_size
        cap_duals = done.cap_duals(safe.mw[0])
        of_windows = self.peaks.rent(cap_duals, 0.0, done.index)  # an hour's import stays below the peak by its excess
        return _DayCuts(
            level=network_cost.reshape(-1, HOURS).sum(axis=1) - of_existing + of_windows,
            earnings=earnings,
            peak_duals=self.peaks.shares(request.caps_mw, cap_duals, done.index),
            at_own_prices=(done.nodal.mw == safe.mw).all(axis=0).reshape(-1, HOURS).all(axis=1),
        )

    def _for_any_tap(self, done: _Dispatched) -> tuple[LimitDuals, NodalPrices]:
        feeder = self.problem.feeder
        duals = duals_for_any_tap(feeder, done.at, done.duals, done.nodal)
        return duals, nodal_prices(feeder, done.at, duals, any_tap=True) if feeder.regulators else done.nodal

    def _no_cuts(self, peak_duals: Floats) -> _DayCuts:
        days = len(peak_duals)
        return _DayCuts(
            level=np.full(days, -np.inf),
            earnings=np.zeros((days, len(self.devices), self.places.nodes)),
            peak_duals=peak_duals,
            at_own_prices=np.zeros(days, dtype=bool),
        )

    def _flexible_mw(self, done: _Dispatched) -> Floats:
        """`(node, hour)`: the power that can answer a change of price."""
        fleet = done.fleet
        bounds = self.earnings.bounds
        most = np.maximum(bounds.hourly.most_fed[done.index], bounds.hourly.most_drawn[done.index])
        of_units_mw = (
            by_line(most)[bounds.row_of[fleet.device, fleet.node]] * fleet.rating_kw(self.devices)[:, None] / 1000
        )
        flexible_mw = np.zeros((self.places.nodes, of_units_mw.shape[1]))
        np.add.at(flexible_mw, fleet.node, of_units_mw)
        return flexible_mw

    def _tangent_earnings(self, done: _Dispatched, cuts: _DayCuts) -> Floats:
        """`(day, device, node)`: at the nodal prices of the dispatch."""
        earnings = cuts.earnings.copy()
        days = ~cuts.at_own_prices
        if days.any():
            hours = days.repeat(HOURS)
            mw, mvar = done.nodal.mw[:, hours], done.nodal.mvar[:, hours]
            earnings[days] = self.earnings(done.index[days], done.prices[days], mw, mvar)
        sound = done.converged
        earnings[sound] -= self._shortfall(earnings[sound], done.fleet, done.unit_earnings[sound])
        return earnings

    def _shortfall(self, greatest: Floats, fleet: Fleet, unit_earnings: Floats) -> Floats:
        """Fixed directions cost a battery some of its greatest earnings, and own constraints any unit.

        Each bus gets the shortfall of the nearest unit of its device.
        """
        shortfall = np.zeros(greatest.shape)
        constrained = self.problem.case.operation.constraints is not None
        for device in np.unique(fleet.device):
            if constrained or self.devices.is_battery[device]:
                units = np.flatnonzero(fleet.device == device)
                nodes = fleet.node[units]
                of_units = greatest[:, device, nodes] - unit_earnings[:, units] / fleet.size[units]
                shortfall[:, device] = of_units[:, self.paths.distances(nodes).argmin(axis=1)]
        return shortfall

    def _limit_duals(self, done: _Dispatched) -> Floats:
        """`(day, LIMITS, node)`. The voltage's dual is per squared p.u., and d(V²) = 2 V dV."""
        lowest_pu, highest_pu = self.problem.feeder.voltage_limits_pu[..., None]
        hourly = np.empty((LIMITS, *done.duals.voltage.shape))
        hourly[RATING] = np.vstack([export_dual(done.at, done.duals), done.duals.rating[1:]])
        hourly[LOWEST_VOLTAGE] = (-2 * done.duals.voltage * lowest_pu).clip(0)
        hourly[HIGHEST_VOLTAGE] = (2 * done.duals.voltage * highest_pu).clip(0)
        return hourly.reshape(LIMITS, self.places.nodes, -1, HOURS).sum(axis=3).transpose(2, 0, 1)
