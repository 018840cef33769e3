"""Operate plans on a set of days with the configured solver. A day that `fast` cannot solve goes to `cvxpy`."""

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from feederplan.arrays import Floats, Ints
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.ledger import operating_prices
from feederplan.dispatch.peaks import Peaks
from feederplan.dispatch.problem import Problem
from feederplan.dispatch.schedule import Dispatch, unstack
from feederplan.dispatch.sides import sells_above_buying
from feederplan.dispatch.solved import overwrite
from feederplan.dispatch.solvers import convex_solver, solver_of
from feederplan.dispatch.wear import wears_of

if TYPE_CHECKING:
    from feederplan.dispatch.terms.finder import TermsFinder


class Operated(NamedTuple):
    ledgers: Floats
    """`(plan, day, line, hour)`; NaN for a day that has no solution."""
    dispatch: Floats
    """`(plan, day, field, unit, hour)`; empty unless asked for."""
    fallbacks: Ints
    """`(plan,)`: days that `fast` handed to `cvxpy`."""
    taps: Ints
    """`(plan, day, regulator, hour)`; empty like the dispatch."""

    def dispatch_of(self, plan: int) -> Dispatch:
        return unstack(self.dispatch[plan], self.taps[plan])


def terms_finder_of(problem: Problem, threads: int = 1) -> "TermsFinder | None":
    """None where the hourly prices are all the terms that a day needs."""
    if problem.case.operation.objective != "cost":
        return None
    if not (len(Peaks(problem)) or wears_of(problem.case) or sells_above_buying(operating_prices(problem)).any()):
        return None
    from feederplan.dispatch.terms.finder import TermsFinder  # which loads SciPy's optimisers

    return TermsFinder(problem, threads)


class Operator:
    def __init__(self, problem: Problem, threads: int = 1) -> None:
        self.problem = problem
        self.has_existing = bool(len(problem.existing().size))
        self.prices = operating_prices(problem)
        self.solver = solver_of(problem, threads)
        self._threads = threads

    @cached_property
    def terms_finder(self) -> "TermsFinder | None":
        return terms_finder_of(self.problem, self._threads)

    def operate(self, fleets: Fleet, with_dispatch: bool = False) -> Operated:
        """`fleets` holds arrays `(plan, unit)`. The dispatch also has the existing units, after those."""
        if self.terms_finder is None:
            return self.under(self.prices, fleets, with_dispatch)
        each = []
        for plan in range(len(fleets.size)):
            terms = self.terms_finder.find(fleets.take(plan))
            solved = terms.solved
            has_all_sites = fleets.size[plan].all() or not with_dispatch
            if solved and has_all_sites and (solved.iterations >= 0).all():
                each.append(Operated(solved.ledgers, solved.dispatch, np.zeros(1, np.int64), solved.taps))
            else:
                each.append(self.under(terms.by_day, fleets.take([plan]), with_dispatch))
        if not with_dispatch:
            each = [one._replace(dispatch=np.zeros(0), taps=np.zeros(0, np.int64)) for one in each]
        return Operated(*map(np.concatenate, zip(*each, strict=True)))

    def under(self, terms: Floats, fleets: Fleet, with_dispatch: bool) -> Operated:
        if self.has_existing:
            fleets = self.problem.with_existing(fleets)
        solved = self.solver.solve(fleets, np.arange(len(terms)), terms, with_dispatch)
        handed_on = (solved.iterations < 0) & (self.problem.case.operation.solver == "fast")
        fallbacks = handed_on.sum(axis=1)
        for plan in np.flatnonzero(fallbacks):
            days = np.flatnonzero(handed_on[plan])
            again = convex_solver(self.problem).solve(fleets.take([plan]), days, terms[days], with_dispatch)
            overwrite(solved, int(plan), days, again)
        return Operated(solved.ledgers, solved.dispatch, fallbacks, solved.taps)
