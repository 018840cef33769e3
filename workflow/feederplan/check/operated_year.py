"""A plan's dispatch on every real day that has one."""

from typing import NamedTuple

import numpy as np

from feederplan.arrays import Bools
from feederplan.dispatch.corrections import tightened
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.operate import Operator
from feederplan.dispatch.problem import Problem
from feederplan.dispatch.schedule import Dispatch, unstack

TIGHTENINGS = 2


class OperatedYear(NamedTuple):
    dispatch: Dispatch
    solved: Bools
    """`(day,)`: it has a power flow."""
    outside_constraints: Bools
    """`(day,)`: it cannot meet `operation.constraints`, and runs without them."""
    fallback_days: int


def operate_year(problem: Problem, new: Fleet, threads: int) -> OperatedYear:
    """On a circuit, limits that the dispatch breaks unseen are tightened, and it is solved again."""
    operated = _within_constraints(problem, new, threads)
    fleet = problem.with_existing(new)
    is_dispatched = len(fleet.size) and operated.solved.any()
    if not (problem.feeder.circuit and is_dispatched):
        return operated
    for _ in range(TIGHTENINGS):
        solved = problem.on(problem.days.take(operated.solved))
        feeder = tightened(solved, fleet, operated.dispatch.take(operated.solved))
        if feeder is None:
            break
        problem = problem._replace(feeder=feeder)
        operated = _within_constraints(problem, new, threads)
    return operated


def _within_constraints(problem: Problem, new: Fleet, threads: int) -> OperatedYear:
    """A day that cannot meet the user's constraints still has a cost. Left out, it would show as a saving."""
    kept = _operate(problem, new, threads)
    if kept.solved.all() or not problem.case.constraints_in_force():
        return kept
    free = _operate(problem._replace(case=problem.case.with_solver("fast")), new, threads)
    outside = free.solved & ~kept.solved
    powers = np.where(outside[:, None, None, None], free.dispatch.stacked(), kept.dispatch.stacked())
    taps = np.where(outside[:, None, None], np.asarray(free.dispatch.taps), np.asarray(kept.dispatch.taps))
    return OperatedYear(unstack(powers, taps), kept.solved | outside, outside, kept.fallback_days)


def _operate(problem: Problem, new: Fleet, threads: int) -> OperatedYear:
    operated = Operator(problem, threads).operate(new.as_batch(), with_dispatch=True)
    solved = ~np.isnan(operated.ledgers[0]).any(axis=(1, 2))
    return OperatedYear(operated.dispatch_of(0), solved, np.zeros_like(solved), int(operated.fallbacks[0]))
