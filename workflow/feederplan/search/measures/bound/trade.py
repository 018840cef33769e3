"""What the demand pays and the units earn at given nodal prices: all of the Lagrangian but the links."""

import numpy as np

from feederplan.arrays import HOURS, Floats
from feederplan.dispatch import ledger
from feederplan.dispatch.fast.wires import SHUNT_LOSS_MW, SHUNT_MW
from feederplan.network.model.flow import NOISE
from feederplan.network.model.intervals import least_times, times
from feederplan.search.cuts.pool import CutPool
from feederplan.search.cuts.subproblem.earnings import Earnings
from feederplan.search.measures.bound.prices import Prices
from feederplan.search.measures.bound.ranges import Ranges

BATCH_DAYS = 31  # which bounds the memory


def trade_at(prices: Prices, pool: CutPool) -> float:
    """A year's cost, with the units that gain most at these prices."""
    problem = pool.problem
    places = pool.places
    accounts = pool.subproblem.accounts
    existing = places.sizes(accounts.existing)
    earnings = Earnings(problem, (places.allowed | (existing > 0)).reshape(-1, places.nodes))
    ledger_prices = ledger.planning_prices(problem)
    ledger_prices[:, ledger.FED] += pool.wear_price[:, None]
    demand_mw, demand_mvar = problem.feeder.demand(*problem.days.drivers())

    paid = 0.0
    earned = np.zeros(len(places))
    for first in range(0, len(problem.days), BATCH_DAYS):
        days = np.arange(len(problem.days))[first : first + BATCH_DAYS]
        hours = np.arange(HOURS * first, HOURS * (days[-1] + 1))
        mw, mvar = prices.nodal(hours)
        paid += (mw * demand_mw[:, hours] + mvar * demand_mvar[:, hours]).sum(axis=0) @ prices.hours_a_year[hours]
        earned += accounts.day_weights[days] @ earnings(days, ledger_prices[days], mw, mvar).reshape(len(days), -1)
    if len(accounts.peaks):
        paid += float((prices.peak * accounts.peaks.excess_mw.ravel()) @ prices.hours_a_year)

    site_costs = places.site_cost_bound(pool.costs.per_site)
    new = places.cheapest(pool.costs.per_size + site_costs.per_size - earned)
    return float(pool.costs.constant + site_costs.constant + paid - earned @ existing + new.bound)


def least_at_the_head(prices: Prices, ledger_prices: Floats, ranges: Ranges) -> float:
    """What the nodal prices leave out. It is 0 while import has a price between a sale's and a purchase's."""
    choices = ranges.choices
    case = ranges.demand.covering_case[prices.group]
    drawn_mw = ranges.drawn_mw[:, 0, case]
    import_mw = ranges.demand.mw[:, 0, case] + drawn_mw
    if ranges.holds_limits:
        import_mw = import_mw.clip(-choices.feeder.export_limit_mw - NOISE)
    purchase, sale = ledger.by_line(ledger_prices)[[ledger.PURCHASE, ledger.SALE]]
    corners_mw = np.vstack([import_mw, np.clip(0, *import_mw)])
    of_tariff = (np.where(corners_mw > 0, purchase, -sale) - prices.energy) * corners_mw

    # A shunt that is a load takes import, and is no loss.
    loads = (choices.shunts[SHUNT_MW] - choices.shunts[SHUNT_LOSS_MW])[:, None]
    shunt_load_mw = times(loads, ranges.v).sum(axis=1)[:, case]
    of_shunt_loads = least_times(prices.energy + prices.peak, shunt_load_mw)
    of_loss_that_pays = prices.loss.clip(max=0) * (drawn_mw[1] - shunt_load_mw[0])
    return float((of_tariff.min(axis=0) + of_shunt_loads + of_loss_that_pays) @ prices.hours_a_year)
