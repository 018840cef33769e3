"""When an asset is paid for, and what each payment is worth today."""

from typing import NamedTuple

import numpy as np

from feederplan.dispatch.annuity import annuity
from feederplan.pathway.assets import Asset
from feederplan.pathway.setting import Setting
from feederplan.pathway.tree import Block


class Purchase(NamedTuple):
    """For each unit of its outlay at today's prices."""

    outlay: float
    present_cost: float
    """The outlay and the upkeep, less the next."""
    present_residual: float
    """The annuities that fall beyond the horizon."""


def purchase_years(setting: Setting, asset: Asset, first_year: int, block: Block) -> range:
    """Of an asset that is renewed each time that its life ends, up to the end of the block."""
    return range(first_year, setting.tree.years(block.period).stop, setting.assets.price(asset).life_years)


def purchase_in(setting: Setting, asset: Asset, future: str, year: int) -> Purchase:
    tree = setting.tree
    price = setting.assets.price(asset)
    factor = setting.futures.trends[future].price(asset.kind, year)
    in_service = tree.present_worth(range(year, year + price.life_years))
    annuities = annuity(tree.rate, price.life_years) * in_service
    residual = tree.discount(year) - annuities if year + price.life_years > tree.end_year else 0.0
    return Purchase(factor, factor * (annuities + price.upkeep * in_service), factor * residual)


def rent_factors(setting: Setting, technology: str, future: str) -> list[float]:
    """By period, times today's price: rents that add up to no more than any purchase, over the years that it serves.

    They start at the lowest price so far, and are then raised as far as that allows, from the last period back. So
    where prices fall, an early period also bears what it costs not to wait.
    """
    tree = setting.tree
    trends = setting.futures.trends[future]
    life_years = setting.case.technologies[technology].life_years
    years = sorted({year for first in tree.keys.years for year in range(first, tree.end_year, life_years)})
    price = np.array([trends.price(technology, year) for year in years])
    # (purchase, period): the present worth of the years that it serves.
    served = np.array(
        [
            [
                tree.present_worth(set(tree.years(period)) & set(range(year, year + life_years)))
                for period in tree.periods
            ]
            for year in years
        ]
    )
    rent = np.array([price[np.less(years, tree.years(period).stop)].min() for period in tree.periods])
    for period in reversed(tree.periods):
        left = price * served.sum(axis=1) - served @ rent
        serving = served[:, period] > 0
        rent[period] += (left[serving] / served[serving, period]).min()
    return rent.round(9).tolist()
