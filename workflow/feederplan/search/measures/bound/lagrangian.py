"""The bound on some choices, at one set of prices."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from feederplan.arrays import Floats, Ints
from feederplan.dispatch import ledger
from feederplan.dispatch.elsewhere import BRANCH, HIGH_VOLTAGE, LOW_VOLTAGE, excess_of
from feederplan.dispatch.envelope import SiteRange, demand_ranges, sites_of
from feederplan.dispatch.fast.flows import solve_flows
from feederplan.dispatch.fast.wires import wires_of
from feederplan.dispatch.problem import Problem
from feederplan.search.cuts.places import Places
from feederplan.search.cuts.pool import CutPool
from feederplan.search.measures.bound.choices import Choices
from feederplan.search.measures.bound.links import LinkCosts, link_costs
from feederplan.search.measures.bound.prices import Prices, group_means
from feederplan.search.measures.bound.ranges import Demand, Ranges, any_voltage, ranges_of
from feederplan.search.measures.bound.trade import least_at_the_head, trade_at
from feederplan.search.measures.bound.voltage import VoltageLimit
from feederplan.search.measures.hours import BROKEN, MOST_ADDED_HOURS, worst_hours

VOLTAGE_HOURS = 2  # the worst, of each limit that is broken
SAFETY = 1e-7  # of the parts of the cost, which is far above their rounding errors


class Priced(NamedTuple):
    ranges: Ranges
    costs: LinkCosts
    """Their constant has all that no choice changes."""


@dataclass(frozen=True, eq=False)
class Lagrangian:
    prices: Prices
    ledger_prices: Floats
    demand: Demand
    trade_cost: float
    holds_limits: bool
    broken_voltages: list[VoltageLimit]
    """As the grid stands."""

    def priced(self, choices: Choices, known_v: Floats | None = None) -> Priced:
        """`known_v` is from the ranges of these or more choices, with the same demand."""
        if known_v is None:
            known_v = any_voltage(choices.feeder, self.demand, self.holds_limits)
        ranges = ranges_of(choices, self.demand, self.holds_limits, known_v)
        costs = link_costs(ranges, self.prices.patterns, self.prices.drawn)
        parts = costs.constant, self.trade_cost, least_at_the_head(self.prices, self.ledger_prices, ranges)
        return Priced(ranges, costs._replace(constant=sum(parts) - SAFETY * sum(map(abs, parts))))


class Relaxer:
    """Makes the Lagrangians of one problem. `pool` has its feeder with no measures, and the first stage's costs."""

    def __init__(self, pool: CutPool, holds_limits: bool) -> None:
        self.pool = pool
        self.holds_limits = holds_limits
        self.hard = _hard_hours(pool.problem)
        self.hourly_demand = demand_ranges(pool.problem, _largest_units(pool.places))
        self.ledger_prices = ledger.planning_prices(pool.problem)

    def at(self, prices: Prices, shares: list[tuple[float, float]]) -> list[Lagrangian]:
        """One for each pair of shares, as `Prices.scaled` takes them. They have the same demand."""
        demand = _by_case(self.hourly_demand, prices, self.hard.hours)
        scaled = [prices.scaled(*pair) for pair in shares]
        first_hard_case = len(demand.covering_case) - len(self.hard.hours)
        broken = [
            VoltageLimit(case, is_lowest=kind == LOW_VOLTAGE)
            for case, kind in enumerate(self.hard.broken_voltages, first_hard_case)
        ]
        return [
            Lagrangian(one, self.ledger_prices, demand, trade_at(one, self.pool), self.holds_limits, broken)
            for one in scaled
        ]


class _HardHours(NamedTuple):
    """Those in which the grid as it stands comes nearest to a limit, with no units."""

    hours: Ints
    broken_voltages: list[int]
    """The kind of limit in each of the first hours."""


def _hard_hours(problem: Problem) -> _HardHours:
    feeder, _, days = problem
    state = solve_flows(wires_of(feeder), *feeder.demand(*days.drivers()))
    excess = excess_of(feeder, state.voltage_pu, state.overload_mva)
    hours: list[int] = []
    kinds = []
    for kind in (LOW_VOLTAGE, HIGH_VOLTAGE):
        if not excess[kind].max() <= BROKEN:  # An hour with no power flow is NaN.
            worst = worst_hours(excess[kind])[:VOLTAGE_HOURS]
            hours += worst
            kinds += [kind] * len(worst)
    return _HardHours(np.array(hours + worst_hours(excess[BRANCH])[:MOST_ADDED_HOURS]), kinds)


def _largest_units(places: Places) -> list[SiteRange]:
    """All new units of a device count as one, so that limits on their total hold."""
    sites = sites_of(places.problem.existing())
    for place in np.flatnonzero(places.is_contract):
        sites.append(SiteRange(places.device[place], places.node[[place]], places.high[place]))
    equipment = places.allowed & ~places.is_contract
    for device in np.unique(places.device[equipment]):
        largest = -places.cheapest(-places.totals[device]).bound
        sites.append(SiteRange(device, places.node[equipment & (places.device == device)], largest))
    return sites


def _by_case(hourly: tuple[Floats, Floats], prices: Prices, hard_hours: Ints) -> Demand:
    """The cases are the groups' means, then any hour of each group, and then the hard hours."""
    groups = len(prices.patterns.weight)
    order = np.argsort(prices.group, kind="stable")
    starts = np.searchsorted(prices.group[order], np.arange(groups))

    def by_case(ranges: Floats) -> Floats:
        means = group_means(ranges, prices.group, prices.hours_a_year * prices.loss.clip(0))
        least = np.minimum.reduceat(ranges[0][:, order], starts, axis=1)
        most = np.maximum.reduceat(ranges[1][:, order], starts, axis=1)
        return np.concatenate([means, np.stack([least, most]), ranges[..., hard_hours]], axis=2)

    covering_case = np.arange(2 * groups + len(hard_hours))
    covering_case[:groups] += groups
    return Demand(by_case(hourly[0]), by_case(hourly[1]), covering_case)
