"""What one day hands to the next, so that each can be dispatched alone and the year's schedule is still physical.

That is the charging which each night leaves for after midnight, and each day's part of a year's curtailment. A first
dispatch from noon to noon settles both, at the least cost, with all pools under control and no other unit. They then
hold for any units on that grid.
"""

from dataclasses import replace

import numpy as np

from feederplan.arrays import HOURS, Floats, Ints
from feederplan.dispatch.controls import open_bounds, within_reach
from feederplan.dispatch.devices import Hourly
from feederplan.dispatch.operate import Operator
from feederplan.dispatch.problem import Problem
from feederplan.dispatch.tariff import rates_of
from feederplan.network.model.feeder import Feeder
from feederplan.scenarios.days import Days

NOON = HOURS // 2
# The first dispatch keeps this far inside the limits, so that the days proper have room on both sides of midnight:
RATING_MARGIN = 0.005
VOLTAGE_MARGIN_PU = 0.0003
INSIDE = 1 - 1e-5  # of a backlog: one at its very limit would leave the solver no room
NO_BACKLOG = 1e-3  # hours of a pool's kW: less is the solver's tolerance
HALVINGS = 50


def depends_on_the_grid(problem: Problem) -> bool:
    """Whether other grid measures would settle the days otherwise."""
    return bool(np.isin(problem.devices.acts_by[problem.pools.device], ["delaying", "curtailing"]).any())


def settled(problem: Problem, threads: int = 1, terms: Floats | None = None) -> Problem:
    """With `Days.control`. Real days follow each other in a ring, and any other day follows itself.

    With `terms (day, line, hour)` the days are a controller's forecasts: it brings its own prices, and counts its own
    curtailment.
    """
    days = problem.days
    acts_by = problem.devices.acts_by[problem.pools.device]
    if not len(acts_by):
        return problem
    delays = acts_by == "delaying"
    curtails = (acts_by == "curtailing") & (terms is None)
    every_day = np.arange(len(days))
    following = np.roll(every_day, -1) if days.are_real() else every_day

    bounds = open_bounds(problem)
    _fix_last_level(bounds, acts_by == "storing", 0.0)
    if (delays | curtails).any():
        nights = Hourly._make(_from_noon(part, following) for part in bounds)
        _fix_last_level(nights, delays | (acts_by == "storing"), 0.0)
        nights = within_reach(nights)
        levels = _first_dispatch(problem, nights, following, terms, threads)
        backlog = INSIDE * levels[..., NOON - 1].clip(nights.lowest_level[..., NOON - 1], 0)
        backlog = (backlog * (backlog < -NO_BACKLOG))[:, delays]
        _fix_last_level(bounds, delays, backlog)
        bounds.inflow[following[:, None], np.flatnonzero(delays), 0] = backlog
        if curtails.any():
            before_midnight = levels[..., NOON - 1]
            needed = before_midnight.copy()
            needed[following] += levels[..., -1] - before_midnight
            allowances = _allowances(problem, curtails, needed[:, curtails], bounds.most_drawn[:, curtails].sum(axis=2))
            bounds.highest_level[:, curtails] = allowances[..., None]
    return problem.on(replace(days, control=np.stack(within_reach(bounds), axis=2)))


def _fix_last_level(bounds: Hourly, pools: np.ndarray, level: Floats | float) -> None:
    bounds.lowest_level[:, pools, -1] = level
    bounds.highest_level[:, pools, -1] = level


def _from_noon(hourly: Floats, following: Ints) -> Floats:
    """Each day's afternoon, and the next day's morning. The first axis is the day, and the last the hour."""
    return np.concatenate([hourly[..., NOON:], hourly[following][..., :NOON]], axis=-1)


def _first_dispatch(problem: Problem, nights: Hourly, following: Ints, terms: Floats | None, threads: int) -> Floats:
    """`(day, pool, hour)`: the levels from noon to noon, per kW; 0 where there is no power flow."""
    case = problem.case.with_solver("fast")
    operation = case.operation.model_copy(update={"existing_storage": "idle", "objective": "cost"})
    case = case.model_copy(update={"operation": operation})
    days = replace(_nights_of(problem, following), control=np.stack(nights, axis=2))
    first = Problem(_with_margins(problem.feeder), case, days)
    pools = problem.pools
    contracted = pools.in_full().take(pools.fee_per_kw > 0)
    operator = Operator(first, threads)
    if terms is None:
        operated = operator.operate(contracted.as_batch(), with_dispatch=True)
    else:
        operated = operator.under(_from_noon(terms, following), contracted.as_batch(), with_dispatch=True)
    levels_kwh = np.zeros(nights.inflow.shape)
    levels_kwh[:, pools.index_of(first.with_existing(contracted))] = operated.dispatch_of(0).soc_kwh
    levels_kwh[np.isnan(operated.ledgers[0]).any(axis=(1, 2))] = 0.0
    return levels_kwh / pools.kw[:, None]


def _nights_of(problem: Problem, following: Ints) -> Days:
    """The tariff goes by the clock, so its prices become series first."""
    _, case, days = problem
    rates = rates_of(case.tariff, days)
    market = days.market | {"price": rates.buy, "sell_price": rates.sell}
    return replace(
        days,
        wind=_from_noon(days.wind, following),
        pv=_from_noon(days.pv, following),
        load=_from_noon(days.load, following),
        own=_from_noon(days.own, following),
        market={name: _from_noon(series, following) for name, series in market.items()},
    )


def _with_margins(feeder: Feeder) -> Feeder:
    return replace(
        feeder,
        limit_mva=(1 - RATING_MARGIN) * feeder.limit_mva,
        export_limit_mw=(1 - RATING_MARGIN) * feeder.export_limit_mw,
        bus_limits_pu=feeder.voltage_limits_pu + [[VOLTAGE_MARGIN_PU], [-VOLTAGE_MARGIN_PU]],
    )


def _allowances(problem: Problem, curtails: np.ndarray, needed: Floats, output: Floats) -> Floats:
    """`(day, plant)`, like `needed` and `output`: in hours of each plant's kW. They add up to its share of the year.

    Each day gets the share of its output that it needs, or that all plant together needs then, if that is more. What
    the year has left over, or lacks, changes all those shares by the same amount.
    """
    days = problem.days
    kw = problem.pools.kw[curtails]
    share_of_all = (needed @ kw) / np.maximum(output @ kw, 1e-12)
    needed_share = np.maximum(needed / np.maximum(output, 1e-12), share_of_all[:, None])
    of_the_year = problem.case.operation.curtail_existing * days.probability @ output
    low, high = np.full((2, len(kw)), [[-1.0], [1.0]])
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        is_too_much = days.probability @ (output * (needed_share + middle).clip(0, 1)) > of_the_year
        low = np.where(is_too_much, low, middle)
        high = np.where(is_too_much, middle, high)
    return output * (needed_share + low).clip(0, 1)
