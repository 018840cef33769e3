"""Solve one day, with tap changers that follow the dispatch and are no decision of it."""

from dataclasses import replace

import numpy as np

from feederplan.arrays import HOURS, Bools, Floats, Ints
from feederplan.dispatch.convex.clarabel import MODELLING
from feederplan.dispatch.convex.given import given_of
from feederplan.dispatch.convex.repair import DaySolution, Repair, booked
from feederplan.dispatch.envelope import envelope, sites_of
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.ledger import VOLTAGE_EXCESS, flows_of, net_demand, priced
from feederplan.dispatch.problem import Problem
from feederplan.dispatch.schedule import FIELDS, TAP_ROUNDS, Dispatch, unstack
from feederplan.errors import SolverError
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.flow import NOISE, Flows, regulated_flow, settle_taps
from feederplan.network.model.reach import Reach

ANY_VOLTAGE = np.array([0.0, 4.0])[:, None, None]  # squared
INSIDE_BAND = 1e-6  # squared p.u. by which a regulator is kept from stepping


def solve_day(day: Problem, terms: Floats, fleet: Fleet, start: Dispatch | None = None) -> DaySolution:
    """`day` has one day, and `terms` is `(1, line, hour)`. No hour may sell for more than it buys.

    With `start`, a repair sets out from that dispatch, and its taps are kept.
    """
    feeder = day.feeder
    if not len(fleet.size):  # nothing to decide, and a large feeder's model is large
        return _without_units(day)
    reach = envelope(day, sites_of(fleet)) if feeder.branch_ratings or feeder.regulators else None

    def solve_at(taps: Ints | None, band: Floats | None) -> DaySolution:
        with MODELLING:
            return Repair(day, fleet, given_of(day, terms[0], fleet, taps, band, reach), taps).solution(start)

    def following_taps(taps: Ints, band: Floats | None) -> DaySolution:
        solution = solve_at(taps, band)
        for _ in range(TAP_ROUNDS):
            mw, mvar = net_demand(feeder, day.days, fleet, solution.dispatch)
            moved = _steps(settle_taps(feeder, mw, mvar, taps))
            still = np.all(moved == taps, axis=0)
            if still.all():
                break
            taps = moved
            band = None if band is None else np.where(still, band, ANY_VOLTAGE)
            again = solve_at(taps, band)
            solution = replace(again, seconds=solution.seconds + again.seconds)
        return solution

    if not feeder.regulators:
        return solve_at(None, None)
    if start is not None:
        first = flows_of(feeder, day.days, fleet, start)
        return solve_at(first.taps, _band_around(feeder, first, True))

    first = _at_full_output(day, fleet)
    risky = _risky_steps(feeder, reach) & (terms[0, VOLTAGE_EXCESS] > 0)
    guarded = following_taps(_steps(first), _band_around(feeder, first, risky))
    if not risky.any() or guarded.ledger[0, VOLTAGE_EXCESS].max() < NOISE:
        return guarded
    free = following_taps(_steps(first), None)
    best = min(guarded, free, key=lambda solution: priced(solution.ledger, terms).sum())
    return replace(best, seconds=guarded.seconds + free.seconds)


def _without_units(day: Problem) -> DaySolution:
    nothing = np.zeros(0, np.int64)
    taps = np.zeros((0, HOURS), np.int64)
    if day.feeder.regulators:
        taps = _steps(regulated_flow(day.feeder, *day.feeder.demand(*day.days.drivers())))
    return booked(day, Fleet(nothing, nothing, np.zeros(0)), unstack(np.zeros((1, len(FIELDS), 0, HOURS)), taps[None]))


def _steps(flows: Flows) -> Ints:
    assert flows.taps is not None
    return flows.taps


def _at_full_output(day: Problem, fleet: Fleet) -> Flows:
    """With idle reservoirs."""
    devices = day.devices
    mw, mvar = day.feeder.demand(*day.days.drivers())
    output = devices.hourly(day.days).most_fed[0] * ~devices.is_reservoir[:, None]
    net_mw = mw.copy()
    np.subtract.at(net_mw, fleet.node, fleet.size[:, None] / 1000 * output[fleet.device])
    try:
        return regulated_flow(day.feeder, net_mw, mvar)
    except SolverError:  # it may have a flow once it is curtailed
        return regulated_flow(day.feeder, mw, mvar)


def _risky_steps(feeder: Feeder, reach: Reach | None) -> Bools:
    """`(2, 1, hour)`: a tap's step up, and its step down, could break a voltage limit."""
    if reach is None:
        return np.ones((2, 1, HOURS), dtype=bool)
    step = max(regulator.factors[1] / regulator.factors[0] for regulator in feeder.regulators)
    lowest, highest = feeder.voltage_limits_pu[:, 1:, None] ** 2
    breaks = np.stack([reach.v[1, 1:] * step > highest, reach.v[0, 1:] / step < lowest])
    return np.logical_or.reduce(breaks, axis=1, keepdims=True)


def _band_around(feeder: Feeder, flows: Flows, where: Bools | bool) -> Floats:
    """`Given.band`, under which no tap leaves the step that it has in `flows`. It always admits those flows."""
    regulators = feeder.regulators
    taps = _steps(flows)
    v = flows.voltage_pu[[one.node for one in regulators]] ** 2
    lower, upper = np.array([[one.lower_pu, one.upper_pu] for one in regulators]).T[..., None] ** 2
    can_step = np.stack([taps < [[len(one.factors) - 1] for one in regulators], taps > 0])
    band = np.stack([np.minimum(lower + INSIDE_BAND, v), np.maximum(upper - INSIDE_BAND, v)])
    return np.where(where & can_step, band, ANY_VOLTAGE)
