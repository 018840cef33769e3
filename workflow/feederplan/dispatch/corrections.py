"""Limits under which a circuit's balanced equivalent reaches each one when the worst phase does.

Each limit of the equivalent stands for some of the circuit's. It is moved until the year's worst hour is as far from it
as the circuit's worst hour is from the worst of those. A plan changes that distance, so it is measured again with the
plan in place, and a limit that the plan breaks unseen is tightened.
"""

from typing import NamedTuple

import numpy as np

from feederplan.arrays import HOURS, Floats
from feederplan.dispatch.elsewhere import BRANCH, HIGH_VOLTAGE, KINDS, LOW_VOLTAGE, REACHED, excess_of
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.ledger import flows_of
from feederplan.dispatch.problem import Problem
from feederplan.dispatch.schedule import FIELDS, Dispatch, unstack
from feederplan.dispatch.three_phase import ThreePhase
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.flow import NOISE, Flows
from feederplan.scenarios.days import blocks_of_days

CUSHION = np.array([5e-4, 5e-4, 5e-3])[:, None]
"""In p.u., or as a share of a rating. A tightened limit gets so much more, since the next plan differs again."""
NARROWEST_BAND_PU = 0.01
"""Where the phases lie further apart than the limits, no balanced voltage could stand for holding both."""
DERATING_RANGE = (0.25, 1.25)


class Worst(NamedTuple):
    """`(KINDS, node)`: the largest excess of each limit of the equivalent, in p.u. or as a share of its rating."""

    balanced: Floats
    in_phases: Floats


def calibrated(problem: Problem) -> Feeder:
    """The problem's feeder, with its limits corrected for its days with nothing dispatched."""
    nothing = Fleet(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
    worst = _worst(problem, nothing, unstack(np.zeros((len(problem.days), len(FIELDS), 0, HOURS))))
    return _moved(problem.feeder, worst, np.isfinite(worst.in_phases) & np.isfinite(worst.balanced))


def tightened(problem: Problem, fleet: Fleet, dispatch: Dispatch) -> Feeder | None:
    """Likewise for the limits that this dispatch holds in the equivalent and breaks in three phases; None if none."""
    worst = _worst(problem, fleet, dispatch)
    unseen = (worst.in_phases > NOISE) & (worst.balanced <= REACHED) & np.isfinite(worst.balanced)
    if not unseen.any():
        return None
    return _moved(problem.feeder, worst._replace(in_phases=worst.in_phases + CUSHION), unseen)


def _worst(problem: Problem, fleet: Fleet, dispatch: Dispatch) -> Worst:
    feeder, _, days = problem
    three_phase = ThreePhase(feeder)
    balanced = np.full((KINDS, len(feeder)), -np.inf)
    in_phases = np.full((KINDS, len(three_phase.whole)), -np.inf)
    for block in blocks_of_days(days, len(three_phase.whole)):
        some, its_dispatch = days.take(block), dispatch.take(block)
        flows = flows_of(feeder, some, fleet, its_dispatch)
        voltages_pu = flows.voltage_pu.min(axis=1), flows.voltage_pu.max(axis=1)
        balanced = np.maximum(balanced, _largest_excess(feeder, flows, *voltages_pu))
        injection = np.array(its_dispatch.injections(fleet, len(feeder)))
        flows = three_phase.flows(some, injection)
        voltages_pu = three_phase.range_at_band_edges(some, injection, flows)
        in_phases = np.maximum(in_phases, _largest_excess(three_phase.whole, flows, *voltages_pu))
    return Worst(balanced, three_phase.on_equivalent(in_phases))


def _largest_excess(feeder: Feeder, flows: Flows, lowest_pu: Floats, highest_pu: Floats) -> Floats:
    share = flows.loading_percent.max(axis=1) / feeder.ratings.allowed_percent
    overload = np.where(np.isfinite(feeder.limit_mva), share - 1, -np.inf)
    return excess_of(feeder, lowest_pu[:, None], overload[:, None], highest_pu[:, None])[..., 0]


def _moved(feeder: Feeder, worst: Worst, which: np.ndarray) -> Feeder:
    """So that the equivalent has the excess `in_phases` at these limits."""
    wanted = np.where(which, worst.in_phases, 0.0)
    present = np.where(which, worst.balanced, 0.0)
    lowest_pu, highest_pu = feeder.voltage_limits_pu
    lowest_pu = lowest_pu + (wanted - present)[LOW_VOLTAGE]
    highest_pu = highest_pu - (wanted - present)[HIGH_VOLTAGE]
    widening = (NARROWEST_BAND_PU - (highest_pu - lowest_pu)).clip(0) / 2
    factor = np.divide(1 + present[BRANCH], 1 + wanted[BRANCH], out=np.ones(len(feeder)), where=wanted[BRANCH] > -0.99)
    derating = (factor * (1 if feeder.derating is None else feeder.derating)).clip(*DERATING_RANGE)
    return feeder.with_limits(np.stack([lowest_pu - widening, highest_pu + widening]), derating)
