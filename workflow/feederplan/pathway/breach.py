"""Whether a state holds its limits on every real hour of a year, and its hardest days if not."""

from typing import NamedTuple

import numpy as np

from feederplan.arrays import HOURS, Bools, Floats, Ints
from feederplan.dispatch.elsewhere import excess_of
from feederplan.dispatch.fast.flows import solve_flows
from feederplan.dispatch.ledger import PENALTIES, violation_prices, without_noise
from feederplan.dispatch.operate import Operator
from feederplan.dispatch.problem import Problem
from feederplan.pathway.assets import PlanState
from feederplan.pathway.sample import SampledDay, with_control
from feederplan.pathway.setting import Setting
from feederplan.pathway.tree import Block, When
from feederplan.search.measures.choice import Choice
from feederplan.search.measures.hours import BROKEN, worst_hours

HARD_DAYS = 2  # of each kind of limit, that join a sample at a time


class Breach(NamedTuple):
    days: list[int]
    """The hardest of those that break a limit; empty if none does."""
    violation: float
    """Its price."""


def breach_in(setting: Setting, block: Block, when: When, state: PlanState) -> Breach:
    """Only the days that break a limit with nothing dispatched need a dispatch."""
    futures = setting.futures
    excess = idle_excess(setting, state.choice, futures.demand(when))
    is_broken = excess.max(axis=(0, 1)).reshape(-1, HOURS).max(axis=1) > BROKEN
    if not is_broken.any():
        return Breach([], 0.0)
    if setting.dispatches(state):
        return _with_dispatch(setting, block, when, state, is_broken)
    hard = hard_days(excess)
    voltage_price, overload_price = violation_prices(Problem(futures.feeder, setting.case, futures.today))
    by_kind = excess.sum(axis=(1, 2), where=excess > BROKEN)
    return Breach(hard[is_broken[hard]].tolist(), float(by_kind @ [voltage_price, voltage_price, overload_price]))


def idle_excess(setting: Setting, choice: Choice, demand: Floats) -> Floats:
    """`(KINDS, node, hour)` under the MW and Mvar `(2, node, hour)`; 1 in an hour that has no power flow."""
    wires = setting.options.wires(choice)
    assert wires is not None
    flows = solve_flows(wires, *demand)
    excess = excess_of(setting.futures.feeder, flows.voltage_pu, flows.overload_mva)
    excess[..., np.isnan(flows.import_mw)] = 1.0
    return excess


def hard_days(excess: Floats) -> Ints:
    """For each kind of limit that is broken, or else the nearest: the days of its worst hours, and of most excess."""
    days = []
    worst = excess.max(axis=(1, 2))
    for of_kind in excess[(worst > BROKEN) | (worst == worst.max())]:
        days += list(dict.fromkeys(hour // HOURS for hour in worst_hours(of_kind)))[:HARD_DAYS]
        if of_kind.max() > BROKEN:
            days.append(int(of_kind.clip(0).sum(axis=0).reshape(-1, HOURS).sum(axis=1).argmax()))
    return np.unique(days)


def _with_dispatch(setting: Setting, block: Block, when: When, state: PlanState, is_broken: Bools) -> Breach:
    # A plant's allowance of curtailment is shared out over the whole year, so that needs all days.
    chosen = np.flatnonzero(is_broken | bool(setting.case.operation.curtail_existing))
    feeder = setting.futures.feeder_in(setting.tree.years_of([block]))
    problem = setting.problem(state, feeder, setting.futures.days(when, chosen))
    if len(problem.pools.kw):
        days = [SampledDay(when, int(number)) for number in chosen]
        problem = problem.on(with_control(setting, problem, days, hard=days))
    # Limits outweigh demand charges and wear, whose terms a few days cannot give.
    operator = Operator(problem, setting.threads)
    ledger = operator.under(operator.prices, setting.fleet(state, problem).as_batch(), with_dispatch=False).ledgers[0]
    by_day = np.nan_to_num(without_noise(ledger)[:, PENALTIES].sum(axis=2), nan=HOURS) @ violation_prices(problem)
    worst = np.argsort(-by_day, kind="stable")[: 2 * HARD_DAYS]
    return Breach(chosen[worst[by_day[worst] > 0]].tolist(), float(by_day.sum()))
