"""When an asset is paid for, and what each payment is worth today."""

from typing import NamedTuple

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
