"""What the bound gives away in hours in which selling pays more than buying.

Such an hour is priced as one side, and any plan may gain the margin on all that the feeder can exchange on the other.
`prices (line, hour)` are the true ones.
"""

import numpy as np

from feederplan.arrays import Bools, Floats
from feederplan.dispatch import ledger
from feederplan.dispatch.problem import Problem
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.flow import NOISE
from feederplan.network.model.reach import Reach
from feederplan.search.cuts.subproblem.duals import Linearisation
from feederplan.search.cuts.subproblem.nonconvex import LazyReach, any_current


def any_peak_mw(problem: Problem) -> float:
    """What no import exceeds, with a factor of 2 to spare."""
    feeder, _, days = problem
    return 2 * (_any_exchange_mw(feeder) + np.abs(feeder.totals_mw(*days.drivers())).sum(axis=0).max())


def reserved_overload_price(prices: Floats) -> Floats:
    """`(hour,)`: the part of the overload's price that makes exchange beyond the limits no gain."""
    margin = _margin(prices)
    return np.where(margin <= prices[ledger.OVERLOAD], margin, 0.0)


def gain_on_other_side(feeder: Feeder, prices: Floats, at: Linearisation, reach: LazyReach) -> Floats:
    """`(hour,)`: the most that the true prices can cost less than the one-sided terms of `at`."""
    margin = _margin(prices)
    if not margin.any():
        return margin
    other_is_export = at.terms[ledger.PURCHASE] == prices[ledger.PURCHASE]
    heads = feeder.parent == 0
    shunts_mw = (abs(feeder.shunt_mw[0]) + 2 * np.abs(feeder.head_mw[heads]).sum()) * feeder.slack_voltage_pu**2
    at_slack_mw = np.abs(at.demand_mw[0]) + shunts_mw

    within_limits_mw = _within_limits_mw(feeder, at_slack_mw, other_is_export)
    most_mw = np.where(reserved_overload_price(prices) > 0, within_limits_mw, np.inf)
    most_mw = np.minimum(most_mw, _any_exchange_mw(feeder) + at_slack_mw)
    known = reach()
    if known:
        most_mw = np.minimum(most_mw, (_reached_mw(feeder, known, other_is_export) + at_slack_mw).clip(0))
    return margin * most_mw


def _margin(prices: Floats) -> Floats:
    """`(hour,)`: by how much selling pays more than buying, or 0."""
    return -(prices[ledger.PURCHASE] + prices[ledger.SALE]).clip(max=0)


def _any_exchange_mw(feeder: Feeder) -> float:
    """What no power flow can pass through the branches at the slack."""
    return float(feeder.slack_voltage_pu * any_current(feeder)[feeder.parent == 0].sum())


def _within_limits_mw(feeder: Feeder, at_slack_mw: Floats, is_export: Bools) -> Floats:
    heads = np.flatnonzero(feeder.parent == 0)
    at_head_mva, _ = feeder.allowed_mva(np.full((len(feeder), 1), feeder.slack_voltage_pu))
    rated_mw = at_head_mva[heads].sum() + at_slack_mw
    return np.where(is_export, np.minimum(rated_mw, feeder.export_limit_mw), rated_mw) + NOISE * (len(heads) + 1)


def _reached_mw(feeder: Feeder, reach: Reach, is_export: Bools) -> Floats:
    """The most that any plan passes through the branches at the slack."""
    heads = np.flatnonzero(feeder.parent == 0)
    least_mw, most_mw = reach.p[:, heads]
    sent_mw = most_mw + feeder.r_pu[heads, None] * reach.current[1, heads]
    return np.where(is_export, -least_mw, sent_mw).sum(axis=0)
