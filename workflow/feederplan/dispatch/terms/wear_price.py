"""The price on a technology's discharge that equals what a further MWh then adds to its wear."""

from typing import NamedTuple

import numpy as np

from feederplan.arrays import Floats
from feederplan.dispatch.ledger import FED, priced
from feederplan.dispatch.terms.trials import TermsTrial, Trials
from feederplan.dispatch.wear import Wear

FEW_DAYS = 40
WELL_BEYOND = 1.1  # times the free cycles: nearer to them, the price would likely take the year below


class WearPrices(NamedTuple):
    """Per MWh discharged."""

    usual: Floats
    """`(device,)`"""
    by_day: Floats
    """`(day, device)`: days that turn at the usual price get a hair more or less, which decides whether they cycle."""
    terms: Floats
    """`(day, line, hour)`"""


class _Priced(NamedTuple):
    price: float
    trial: TermsTrial


def no_wear_prices(trials: Trials) -> WearPrices:
    by_day = np.zeros((len(trials.prices), len(trials.accounts.devices)))
    return WearPrices(by_day[0].copy(), by_day, trials.prices)


def priced_anew(trials: Trials, wear: Wear, peak_mw: Floats | None, others: WearPrices, halvings: int) -> WearPrices:
    """Bisect for one technology's price, with the others' as they are. It is 0 while its years end first."""
    accounts = trials.accounts

    def by_day(price: Floats | float) -> Floats:
        found = others.by_day.copy()
        found[:, wear.devices] = np.reshape(price, (-1, 1))
        return found

    def result(usual_price: float, daily_price: Floats | float, terms: Floats) -> WearPrices:
        usual = others.usual.copy()
        usual[wear.devices] = usual_price
        return WearPrices(usual, by_day(daily_price), terms)

    def at(price: float) -> _Priced:
        return _Priced(price, trials.run(peak_mw, by_day(price)))

    def marginal_wear(trial: TermsTrial) -> float:
        return wear.price(accounts.cycles(wear, trials.new, accounts.fed_mwh(trial.book)))

    # Beyond the free cycles the price hardly changes. So one from a few days serves, if the year goes beyond them.
    if len(trials.prices) > 2 * FEW_DAYS:
        days = np.arange(0, len(trials.prices), len(trials.prices) // FEW_DAYS)
        fed_mwh = accounts.day_weights[days] @ trials.run(peak_mw, by_day(0.0), days).book[:, FED].sum(axis=2)
        in_a_year = accounts.day_weights.sum() / accounts.day_weights[days].sum()
        cycles = accounts.cycles(wear, trials.new, in_a_year * fed_mwh)
        if cycles > WELL_BEYOND * wear.free_cycles:
            dear = at(wear.price(cycles))
            if marginal_wear(dear.trial):
                return result(marginal_wear(dear.trial), dear.price, dear.trial.terms)

    cheap = at(0.0)
    if not marginal_wear(cheap.trial):
        return result(0.0, 0.0, cheap.trial.terms)
    dear = at(marginal_wear(cheap.trial))
    if marginal_wear(dear.trial):
        return result(marginal_wear(dear.trial), dear.price, dear.trial.terms)
    for _ in range(halvings):
        middle = at((cheap.price + dear.price) / 2)
        if marginal_wear(middle.trial):
            cheap = middle
        else:
            dear = middle
    cycling = _days_that_cycle_more(trials, wear, trials.terms(peak_mw, by_day(0.0)), cheap.trial, dear.trial)
    terms = np.where(cycling[:, None, None], cheap.trial.terms, dear.trial.terms)
    return result((cheap.price + dear.price) / 2, np.where(cycling, cheap.price, dear.price), terms)


def _days_that_cycle_more(trials: Trials, wear: Wear, paid: Floats, much: TermsTrial, little: TermsTrial) -> np.ndarray:
    """`(day,)`: where many days turn at one price, only as many cycle more as pay, under the terms `paid`."""
    accounts = trials.accounts
    gain = accounts.day_weights * (priced(little.book, paid) - priced(much.book, paid)).sum(axis=(1, 2))
    more_mwh = accounts.day_weights[:, None] * (much.book - little.book)[:, FED].sum(axis=2)
    order = np.argsort(-gain / np.maximum(more_mwh[:, wear.devices].sum(axis=1), 1e-9), kind="stable")
    fed_mwh = np.vstack([accounts.fed_mwh(little.book), more_mwh[order]]).cumsum(axis=0)
    wear_costs = [accounts.wear_cost(wear, trials.new, mwh) for mwh in fed_mwh]
    count = (np.append(0, gain[order].cumsum()) - wear_costs).argmax()
    return np.isin(np.arange(len(gain)), order[:count])
