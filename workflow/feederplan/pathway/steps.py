"""A pathway as rows: each thing that is bought, renewed, switched back or hired, and what that costs today."""

from collections.abc import Iterator
from typing import Any

from feederplan.network.model.measure import UNITS
from feederplan.pathway.assets import Asset
from feederplan.pathway.master import StagedPlan
from feederplan.pathway.purchases import purchase_in, purchase_years
from feederplan.pathway.setting import Setting
from feederplan.pathway.tree import Block, parent_of

Row = dict[str, Any]
REVERSE = {"open": "close", "close": "open"}


def steps_of(setting: Setting, pathway: StagedPlan) -> list[Row]:
    """The `present_cost` of each is its outlay and upkeep, less its residual value."""
    rows = []
    for block in setting.tree.blocks:
        rows += [*_purchases(setting, pathway, block), *_switched_back(setting, pathway, block)]
        rows += _contracts(setting, pathway, block)
    futures = list(setting.tree.probability)
    return sorted(rows, key=lambda row: (futures.index(row["future"]), row["year"], row["technology"], row["bus"]))


def _purchases(setting: Setting, pathway: StagedPlan, block: Block) -> Iterator[Row]:
    tree = setting.tree
    years = tree.years(block.period)
    for (own_block, asset, bought), amount in pathway.cohorts.items():
        if own_block != block:
            continue
        price = setting.assets.price(asset)
        later = [period for period in tree.periods if period > block.period]
        gone = [tree.keys.years[p] for p in later if (Block(block.future, p), asset, bought) not in pathway.cohorts]
        for year in purchase_years(setting, asset, tree.keys.years[bought], block):
            if year not in years:
                continue
            purchase = purchase_in(setting, asset, block.future, year)
            end = year + price.life_years
            is_removed = bool(gone) and asset.is_measure and gone[0] < end
            lost = purchase.present_residual if is_removed else 0.0
            row = _of_asset(setting, block, asset, amount, year, purchase.outlay * price.of(amount)) | {
                "until_year": (gone[0] if is_removed else end) - 1,
                "present_cost": (purchase.present_cost + lost) * price.of(amount),
                "residual_value": (purchase.present_residual - lost) * price.of(amount) / tree.discount(tree.end_year),
            }
            if year == tree.keys.years[bought]:
                yield row | {"action": "build", "order_year": year - tree.lead_years(asset.kind)}
            else:
                yield row | {"action": "renew"}


def _switched_back(setting: Setting, pathway: StagedPlan, block: Block) -> Iterator[Row]:
    year = setting.tree.keys.years[block.period]
    for own_block, asset, bought in pathway.cohorts:
        if own_block == parent_of(block) and asset.is_switching and (block, asset, bought) not in pathway.cohorts:
            outlay = purchase_in(setting, asset, block.future, year).outlay * setting.assets.price(asset).of(1.0)
            row = _of_asset(setting, block, asset._replace(technology=REVERSE[asset.technology]), 1.0, year, outlay)
            yield row | {"action": "switch back", "present_cost": outlay * setting.tree.discount(year)}


def _of_asset(setting: Setting, block: Block, asset: Asset, amount: float, year: int, outlay: float) -> Row:
    devices = setting.assets.devices
    if asset.is_measure:
        unit = UNITS[asset.technology]
        length_km = setting.options.catalogue.priced(asset.measure(amount)).length_km
    else:
        unit = devices.size_unit(devices.of(asset.technology)[0])
        length_km = None
    return {
        "future": block.future,
        "year": year,
        "technology": asset.technology,
        "bus": asset.bus,
        "to_bus": asset.to_bus,
        "size": asset.rating or amount,
        "outlay": outlay,
        "unit": unit,
        "type": asset.type,
        "length_km": length_km,
        "order_year": year,
    }


def _contracts(setting: Setting, pathway: StagedPlan, block: Block) -> Iterator[Row]:
    """Their fees are among the yearly costs. A future that has fewer devices pays only for those."""
    contracts = setting.assets.contracts_of(pathway.states[block])
    years = setting.tree.years(block.period)
    pools = {pool[:2]: pool for pool in setting.futures.feeder_in(setting.tree.years_of([block])).pools if contracts}
    for name, bus, size in contracts:
        control = setting.case.controls()[name]
        pool = pools.get((name, bus))
        fee = (
            min(size / pool.kw, 1) * (control.fee_per_kw * pool.kw + control.fee_per_device * pool.devices)
            if pool
            else 0.0
        )
        yield {
            "future": block.future,
            "year": years[0],
            "technology": name,
            "bus": bus,
            "size": size,
            "outlay": 0.0,
            "unit": "kW",
            "order_year": years[0],
            "until_year": years[-1],
            "action": "hire",
            "yearly_fee": fee,
            "present_cost": 0.0,
        }
