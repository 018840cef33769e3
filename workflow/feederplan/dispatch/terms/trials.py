"""Dispatch one plan under trial caps and wear prices."""

from typing import NamedTuple

import numpy as np

from feederplan.arrays import Floats, Ints
from feederplan.dispatch.costs import Accounts
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.ledger import FED, cap_dual, with_caps
from feederplan.dispatch.sides import Sided, solve_by_sides
from feederplan.dispatch.solved import DaySolver, Solved


class TermsTrial(NamedTuple):
    terms: Floats
    """`(day, line, hour)`"""
    book: Floats
    """Zero on a day with no power flow."""
    cap_dual: Floats
    """`(day, hour)`: the shadow price of the cap."""


class Trials:
    def __init__(self, accounts: Accounts, solver: DaySolver, prices: Floats, new: Fleet) -> None:
        self.latest: Sided | None = None
        """Of those on all days, with its dispatch."""
        self.accounts = accounts
        self.solver = solver
        self.prices = prices
        self.new = new
        self.fleet = accounts.problem.with_existing(new)

    def terms(self, peak_mw: Floats | None, wear_price: Floats) -> Floats:
        """`wear_price (day, device)` is per MWh discharged."""
        terms = with_caps(self.prices, self.accounts.peaks.caps(peak_mw))
        terms[:, FED] += wear_price[:, :, None]
        return terms

    def run(self, peak_mw: Floats | None, wear_price: Floats, days: Ints | None = None) -> TermsTrial:
        """On the given days, or on all."""
        problem = self.accounts.problem
        chosen = np.arange(len(problem.days)) if days is None else days

        def solve(some: Ints, terms: Floats) -> Solved:
            return self.solver.solve(self.fleet.as_batch(), chosen[some], terms, with_dispatch=days is None)

        wanted = self.terms(peak_mw, wear_price)[chosen]
        sided = solve_by_sides(problem.on(problem.days.take(chosen)), self.fleet, wanted, solve)
        if days is None:
            self.latest = sided
        solved, terms = sided
        return TermsTrial(terms, np.nan_to_num(solved.ledgers[0]), cap_dual(solved.import_price[0], terms))
