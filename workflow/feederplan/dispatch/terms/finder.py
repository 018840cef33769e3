"""The terms under which a plan's days, each solved alone, cost least together."""

from typing import NamedTuple

import numpy as np

from feederplan.arrays import Floats
from feederplan.dispatch.costs import Accounts
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.ledger import planning_prices
from feederplan.dispatch.problem import Problem
from feederplan.dispatch.solved import Solved
from feederplan.dispatch.solvers import solver_of
from feederplan.dispatch.terms.caps import best_caps
from feederplan.dispatch.terms.trials import Trials
from feederplan.dispatch.terms.wear_price import WearPrices, no_wear_prices, priced_anew
from feederplan.dispatch.wear import Wear

HALVINGS = 7  # of a wear price, which is then right to 1% of its range
ROUGH_HALVINGS = 5  # for a price that only guides the choice of peaks, or of other technologies' prices


class Terms(NamedTuple):
    by_day: Floats
    """`(day, line, hour)`, as the solvers take them."""
    peak_mw: Floats | None
    wear_price: Floats
    """`(device,)`: per MWh discharged."""
    solved: Solved | None
    """The built units under these terms, if the last trial had just these."""


class TermsFinder:
    """For the `cost` rule."""

    def __init__(self, problem: Problem, threads: int = 1) -> None:
        self.accounts = Accounts(problem)
        self.prices = planning_prices(problem)
        self.solver = solver_of(problem, threads)

    def find(self, new: Fleet) -> Terms:
        trials = Trials(self.accounts, self.solver, self.prices, new.built())
        size = self.accounts.dispatched_size(new)
        wearing = [wear for wear in self.accounts.wears if size[wear.devices].any()]
        has_peaks = len(self.accounts.peaks) and size.any()
        prices = no_wear_prices(trials)
        if not (wearing or has_peaks):
            return _found(trials, trials.run(None, prices.by_day).terms, None, prices)

        peak_mw = None
        if has_peaks or len(wearing) > 1:
            prices = _each_in_turn(trials, wearing, None, prices, ROUGH_HALVINGS)
        if has_peaks:
            peak_mw, terms = best_caps(trials, np.broadcast_to(prices.usual, prices.by_day.shape))
            prices = prices._replace(terms=terms)
        prices = _each_in_turn(trials, wearing, peak_mw, prices, HALVINGS)
        return _found(trials, prices.terms, peak_mw, prices)


def _found(trials: Trials, terms: Floats, peak_mw: Floats | None, prices: WearPrices) -> Terms:
    latest = trials.latest
    solved = latest.solved if latest and np.array_equal(latest.terms, terms) else None
    return Terms(terms, peak_mw, prices.usual, solved)


def _each_in_turn(
    trials: Trials, wearing: list[Wear], peak_mw: Floats | None, prices: WearPrices, halvings: int
) -> WearPrices:
    for wear in wearing:
        prices = priced_anew(trials, wear, peak_mw, prices, halvings)
    return prices
