"""The model in cvxpy, as a solver of days."""

import numpy as np

from feederplan.arrays import Floats, Ints
from feederplan.dispatch.convex.day import solve_day
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.problem import Problem
from feederplan.dispatch.solved import DISPATCH, PRICE, Solved, blank_result
from feederplan.errors import SolverError


class ConvexSolver:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def solve(
        self, fleets: Fleet, days: Ints, terms: Floats, with_dispatch: bool = False, task: int = DISPATCH
    ) -> Solved:
        """As `DaySolver`, but directions are always fixed. Days left open only serve the bound, which `fast` gives."""
        assert task in (DISPATCH, PRICE)
        feeder = self.problem.feeder
        solved = blank_result(fleets, terms, len(feeder), len(feeder.regulators), with_dispatch, task)
        for plan, place in np.ndindex(solved.iterations.shape):
            day = self.problem.on(self.problem.days.take([days[place]]))
            try:
                solution = solve_day(day, terms[[place]], self._modelled(fleets.take(plan), task))
            except SolverError:
                solved.ledgers[plan, place] = np.nan
                solved.marginals[plan : plan + 1, place] = np.nan
                solved.iterations[plan, place] = -1
                continue
            solved.ledgers[plan, place] = solution.ledger[0]
            built = np.flatnonzero(fleets.size[plan])
            if with_dispatch:
                solved.dispatch[plan, place][:, built] = solution.dispatch.stacked()[0, :, : len(built)]
                solved.taps[plan, place] = np.asarray(solution.dispatch.taps)[0]
            if solution.prices is not None:
                solved.import_price[plan, place] = solution.prices.import_price
            if solution.prices is not None and task == PRICE:
                solved.marginals[plan, place] = solution.prices.marginals
                solved.earned[plan, place, built] = solution.prices.earned[: len(built)]
        return solved

    def _modelled(self, fleet: Fleet, task: int) -> Fleet:
        """A plan with no unit gets one of size 0, where it needs a model: for its prices, or for own constraints."""
        case = self.problem.case
        if (task == PRICE or case.constraints_in_force()) and not fleet.size.any():
            return Fleet(np.zeros(1, np.int64), np.zeros(1, np.int64), np.zeros(1))
        return fleet.built()
