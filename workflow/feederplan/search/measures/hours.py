"""What a set of measures costs under a fixed dispatch: on all hours, and on a sample that stands for them."""

from typing import NamedTuple, Protocol

import numpy as np

from feederplan.arrays import DAYS_A_YEAR, HOURS, Floats, Ints
from feederplan.dispatch.fast.flows import State, solve_flows
from feederplan.dispatch.fast.wires import Wires
from feederplan.dispatch.ledger import LOSS, PURCHASE, SALE, by_line, planning_prices, violation_prices
from feederplan.dispatch.peaks import Peaks
from feederplan.dispatch.problem import Problem
from feederplan.network.model.flow import NOISE
from feederplan.search.measures.groups import MOST_GROUPS, equal_hours, like_hours

MOST_EXACT_HOURS = 96  # distinct ones: so few are all solved, at little more than a sample's cost
MOST_ADDED_HOURS = 16  # for each kind of limit and each check, which keeps the sample small
BROKEN = NOISE / 2  # p.u. or MVA; stricter than the final check, so that rounding cannot fail a set there
LINES = [PURCHASE, SALE, LOSS]
"""The ledger's lines that measures change under a fixed dispatch, besides the violations."""


class Hours(NamedTuple):
    mw: Floats
    """`(node, hour)`: net demand."""
    mvar: Floats
    weight: Floats
    """`(hour,)`: hours a year that each stands for."""
    prices: Floats
    """`(LINES, hour)`: of a MW in all the hours that each stands for."""


class Cost(NamedTuple):
    """A year's."""

    money: float
    violation: float
    """0 if no limit is broken."""

    def plus(self, money: float) -> "Cost":
        return Cost(self.money + money, self.violation)

    def breaking(self, violation: float) -> "Cost":
        return Cost(self.money, self.violation + violation)


IMPOSSIBLE = Cost(np.inf, np.inf)


class Check(NamedTuple):
    cost: Cost
    """On all hours."""
    missing_hours: list[int]
    """Those that come nearest to a limit, and that the sample does not hold one by one."""


class Strain(NamedTuple):
    """A grid in the hours of a sample. Arrays are `(node, hour)`, and prices are `(hour,)`, for a year."""

    mw: Floats
    """Net demand."""
    mvar: Floats
    outside_pu: Floats
    """Negative below the lowest voltage, and 0 within the limits."""
    overload_mva: Floats
    """0 within the limit."""
    loss_price: Floats
    voltage_price: Floats
    overload_price: Floats


class Sample(Protocol):
    """Some hours that stand for all, in a search for measures."""

    critical: Ints

    def estimate(self, wires: Wires) -> Cost: ...

    def check(self, wires: Wires) -> Check: ...

    def add(self, hours: list[int]) -> None: ...


class HourSample:
    """A problem's year, less the units' `injection (2, node, hour)`: the means of like hours, and critical hours."""

    def __init__(self, problem: Problem, injection: Floats | float = 0.0, groups: int = MOST_GROUPS) -> None:
        feeder, days = problem.feeder, problem.days
        mw, mvar = np.subtract(feeder.demand(*days.drivers()), injection)
        weight = DAYS_A_YEAR * days.probability.repeat(HOURS)
        prices = by_line(planning_prices(problem))[LINES]
        self._year = Hours(mw, mvar, weight, prices * weight)
        self._peaks = Peaks(problem)
        self._lowest_pu, self._highest_pu = feeder.voltage_limits_pu[:, 1:, None]
        self._voltage_price, self._overload_price = violation_prices(problem)
        equal = equal_hours(mw, mvar)
        self._exact = equal.max() < MOST_EXACT_HOURS and not len(self._peaks)
        self._group = equal if self._exact else like_hours(feeder, mw, mvar, groups)
        self.critical: Ints = np.zeros(0, np.int64)
        """The hours that the sample holds one by one."""
        self._sample = self._group_means()

    def estimate(self, wires: Wires) -> Cost:
        return self._cost(solve_flows(wires, self._sample.mw, self._sample.mvar), self._sample)

    def strain(self, wires: Wires) -> Strain:
        hours = self._sample
        state = solve_flows(wires, hours.mw, hours.mvar)
        purchase_price, sale_price, loss_price = hours.prices
        outside_pu = np.zeros(state.voltage_pu.shape)
        outside_pu[1:] = state.voltage_pu[1:] - state.voltage_pu[1:].clip(self._lowest_pu, self._highest_pu)
        return Strain(
            mw=hours.mw,
            mvar=hours.mvar,
            outside_pu=np.where(np.abs(outside_pu) <= BROKEN, 0.0, outside_pu),
            overload_mva=np.where(state.overload_mva <= BROKEN, 0.0, state.overload_mva),
            loss_price=loss_price + np.where(state.import_mw > 0, purchase_price, -sale_price),
            voltage_price=self._voltage_price * hours.weight,
            overload_price=self._overload_price * hours.weight,
        )

    def check(self, wires: Wires) -> Check:
        if self._exact:
            return Check(self.estimate(wires), missing_hours=[])
        state = solve_flows(wires, self._year.mw, self._year.mvar)
        demand_charge = self._peaks.charge(state.import_mw.reshape(-1, HOURS))
        voltage_pu = state.voltage_pu[1:]
        missing_hours = []
        for excess in (self._lowest_pu - voltage_pu, voltage_pu - self._highest_pu, state.overload_mva):
            new = [hour for hour in worst_hours(excess) if hour not in self.critical]
            missing_hours += new[:MOST_ADDED_HOURS]
        return Check(self._cost(state, self._year).plus(demand_charge), missing_hours)

    def add(self, hours: list[int]) -> None:
        self.critical = np.union1d(self.critical, hours)
        self._sample = self._group_means()

    def _group_means(self) -> Hours:
        """Each critical hour is a group of its own."""
        group = self._group.copy()
        group[self.critical] = group.max() + 1 + np.arange(len(self.critical))
        group = np.unique(group, return_inverse=True)[1]  # a group may have lost all its hours

        def summed(rows: Floats) -> Floats:
            return np.array([np.bincount(group, row) for row in rows])

        year = self._year
        weight = np.bincount(group, year.weight).astype(float)
        return Hours(
            mw=summed(year.mw * year.weight) / weight,
            mvar=summed(year.mvar * year.weight) / weight,
            weight=weight,
            prices=summed(self._prices_with_peaks()),
        )

    def _prices_with_peaks(self) -> Floats:
        """A sample has no months, so each peak is charged on the purchase in the hour of its largest demand."""
        prices = self._year.prices.copy()
        prices[LINES.index(PURCHASE)] += self._peaks.on_highest_hours(self._year.mw.sum(axis=0))
        return prices

    def _cost(self, state: State, hours: Hours) -> Cost:
        """Three lines of the ledger times their prices: a whole ledger would take longer than the power flow."""
        purchase_price, sale_price, loss_price = hours.prices
        bought_mw = np.maximum(state.import_mw, 0)
        sold_mw = bought_mw - state.import_mw
        money = purchase_price @ bought_mw + sale_price @ sold_mw + loss_price @ state.loss_mw
        if not np.isfinite(money):
            return IMPOSSIBLE
        voltage_pu = state.voltage_pu[1:]
        outside_pu = np.maximum(self._lowest_pu - voltage_pu, voltage_pu - self._highest_pu)
        violation = self._voltage_price * _yearly_excess(outside_pu, hours.weight)
        violation += self._overload_price * _yearly_excess(state.overload_mva, hours.weight)
        return Cost(float(money), violation)


def _yearly_excess(excess: Floats, weight: Floats) -> float:
    """`excess (node, hour)` is negative within the limit."""
    if excess.max() <= BROKEN:
        return 0.0
    return float(np.where(excess > BROKEN, excess, 0).sum(axis=0) @ weight)


def worst_hours(excess: Floats) -> list[int]:
    """The worst hour of each node that breaks its limit, the worst first; if none does, that of the nearest node."""
    excess = np.nan_to_num(excess, nan=np.inf, neginf=-np.inf)  # No power flow is worse than any excess.
    worst = excess.max(axis=1)
    count = max(np.count_nonzero(worst > BROKEN), 1)
    nodes = np.argsort(-worst, kind="stable")[:count]
    return list(dict.fromkeys(excess.argmax(axis=1)[nodes].tolist()))
