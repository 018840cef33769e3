"""One feeder for all years of all futures, and the days of each."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from feederplan.arrays import HOURS, Floats, Ints
from feederplan.config.flexible import HomesConfig
from feederplan.config.model import Config
from feederplan.config.pathway import ENERGY, ROOFTOP_PV
from feederplan.dispatch.tariff import rates_of
from feederplan.network.model.feeder import Feeder, feeder_from
from feederplan.network.model.own import BASELINE, FLEXIBLE, NO_SERIES, POOL_SERIES, Pool
from feederplan.network.pools import with_pools
from feederplan.pathway.futures.layers import (
    Layer,
    PoolLayer,
    as_added,
    by_node,
    feeder_of,
    is_of_the_file,
    layers_of,
    pool_layers_of,
    series_of_file,
)
from feederplan.pathway.futures.trends import Trends, trends_of
from feederplan.pathway.futures.uptake import Uptake
from feederplan.pathway.tree import When
from feederplan.scenarios.days import Days
from feederplan.scenarios.real import real_year

Factor = Callable[[Trends, int], float]
"""Of a layer, in a future and a year."""


class Futures:
    """`facts` and `profiles` are those of `read_futures`. Every year has the study's days and weather."""

    def __init__(self, config: Config, today: Feeder, facts: Mapping[str, Any], profiles: pd.DataFrame) -> None:
        self.trends = trends_of(config)
        self.today = real_year(profiles, config.load.factors())
        self._config = config
        self._is_controlled = bool(config.controls())
        self._layers: list[tuple[Layer, Factor]] = []
        self._pool_layers: list[tuple[PoolLayer, Factor]] = []
        self._add_network(None, today, np.arange(len(today)), self.today.own.swapaxes(0, 1), today)
        for number, stored in enumerate(facts["networks"]):
            later = feeder_from(stored["feeder"])
            values = series_of_file(profiles, number, later)
            self._add_network(stored["source"], later, np.array(stored["nodes"]), values, today)
        self._add_connections(today)
        self._add_rooftop_pv(today)
        self._uptakes: dict[str, Uptake] = {}
        for key, name in config.loads_taken_up().items():
            load = config.future_demand()[name]
            assert isinstance(load, HomesConfig)
            self._uptakes[key] = Uptake(name, load, today, profiles)

        kinds = {(layer.pool.name, layer.pool.bus): layer.kind for layer, _ in self._pool_layers}
        every_year = [When(future, year) for future in self.trends for year in config.pathway.horizon()]
        pools = [(pool, kinds.get(pool[:2], FLEXIBLE)) for pool in self._largest_pools(every_year)]
        self.feeder = with_pools(feeder_of(today, [layer for layer, _ in self._layers]), pools)
        """With today's wires, and with all that any year has."""
        self._first_series = {pool[:2]: pool.series for pool in self.feeder.pools}
        self._changes_prices = any(self.trends[future].price(ENERGY, year) != 1 for future, year in every_year)

    def feeder_in(self, years: Iterable[When]) -> Feeder:
        """With each pool as large as it gets in these years."""
        pools = [pool._replace(series=self._first_series[pool[:2]]) for pool in self._largest_pools(years)]
        return replace(self.feeder, pools=tuple(pools))

    def days(self, when: When, chosen: Ints | slice = slice(None)) -> Days:
        """All real days of the year, or some with their probabilities unchanged."""
        trends = self.trends[when.future]
        days = replace(self.today, own=np.zeros(0)).take(chosen)
        own = np.zeros((len(self.feeder.own), len(days), HOURS))
        for series, (layer, factor) in enumerate(self._layers):
            own[series] = factor(trends, when.year) * layer.values[chosen]
        parts = slice(POOL_SERIES if self._is_controlled else BASELINE + 1)  # Only control reads the others.
        for pool_layer, factor in self._pool_layers:
            first = self._first_series.get(pool_layer.pool[:2], NO_SERIES)
            if first != NO_SERIES:
                own[first:][parts] += factor(trends, when.year) * pool_layer.values[parts, chosen]
        for uptake, pool in self._taken_up(when):
            own[self._first_series[pool[:2]] :][parts] += uptake.series(pool, parts, chosen)

        market = days.market
        if self._changes_prices:
            rates = rates_of(self._config.tariff, days)
            price = trends.price(ENERGY, when.year)
            market = market | {"price": price * rates.buy, "sell_price": price * rates.sell}
        load = days.load * _while_in_force(None, grows=True)(trends, when.year)
        return replace(days, load=load, own=own.swapaxes(0, 1), market=market)

    def demand(self, when: When) -> Floats:
        """The net MW and Mvar, `(2, node, hour)`."""
        return np.array(self.feeder.demand(*self.days(when).drivers()))

    def is_today(self, when: When) -> bool:
        trends = self.trends[when.future]
        named = [year for years in trends.keys.years_named().values() for year in years]
        return when.year == trends.first_year and when.year not in named

    def _add_network(self, source: str | None, feeder: Feeder, nodes: Ints, values: np.ndarray, today: Feeder) -> None:
        """`source` is None for today's."""
        layers = layers_of(feeder, nodes, values, self.today)
        if source is not None:
            layers += by_node("load", "load", nodes, *feeder.shared_load, self.today.load)
        for layer in layers:
            factor = _while_in_force(source, grows=layer.kind == "load")
            self._layers.append((layer if source is None else as_added(layer), factor))
        for pool_layer in pool_layers_of(feeder, today.buses[nodes], values):
            factor = _while_in_force(source, grows=True) if is_of_the_file(pool_layer) else _always
            self._pool_layers.append((pool_layer, factor))

    def _add_connections(self, today: Feeder) -> None:
        """A load is constant. As in a connection request, all has a power factor of 1."""
        series_of = self._config.plant_of_futures()
        for trends in self.trends.values():
            for year, queue in trends.keys.connections.items():
                for request in queue:
                    node = today.nodes([request.bus], "pathway.futures")
                    mw = np.array([request.kw / 1000])
                    layer = Layer(request.technology, FLEXIBLE, node, mw, np.zeros(1), np.ones_like(self.today.load))
                    if request.technology in series_of:
                        series = series_of[request.technology]
                        kind = series if series in ("wind", "pv") else "plant"
                        layer = layer._replace(kind=kind, mw=-mw, values=self.today.output(series))
                    self._layers.append((layer, _from_year(trends, year)))

    def _add_rooftop_pv(self, today: Feeder) -> None:
        """In proportion to each bus's nominal load."""
        horizon = self._config.pathway.horizon()
        most_kw = max(trends.uptake(ROOFTOP_PV, year) for trends in self.trends.values() for year in horizon)
        load_mw = today.load_mw.clip(0)
        mw = -most_kw / 1000 * load_mw / (load_mw.sum() or 1.0)
        for layer in by_node(ROOFTOP_PV, "pv", np.arange(len(today)), mw, np.zeros(len(today)), self.today.pv):
            self._layers.append((layer, lambda trends, year: trends.uptake(ROOFTOP_PV, year) / most_kw))

    def _taken_up(self, when: When) -> Iterator[tuple[Uptake, Pool]]:
        """Several keys may add to one load."""
        trends = self.trends[when.future]
        for uptake in {each.name: each for each in self._uptakes.values()}.values():
            keys = [key for key, other in self._uptakes.items() if other.name == uptake.name]
            for pool in uptake.pools(round(sum(trends.uptake(key, when.year) for key in keys))):
                yield uptake, pool

    def _pools_in(self, when: When) -> dict[tuple[str, int], Pool]:
        parts = [pool for _, pool in self._taken_up(when)]
        for layer, factor in self._pool_layers:
            scale = factor(self.trends[when.future], when.year)
            if scale:
                parts.append(layer.pool._replace(kw=scale * layer.pool.kw))
        pools: dict[tuple[str, int], Pool] = {}
        for part in parts:
            earlier = pools.get(part[:2], Pool(part.name, part.bus, kw=0.0, devices=0))
            pools[part[:2]] = earlier._replace(kw=earlier.kw + part.kw, devices=earlier.devices + part.devices)
        return pools

    def _largest_pools(self, years: Iterable[When]) -> list[Pool]:
        largest: dict[tuple[str, int], Pool] = {}
        for when in years:
            for place, pool in self._pools_in(when).items():
                largest[place] = max(largest.get(place, pool), pool, key=lambda each: each.kw)
        return [largest[place] for place in sorted(largest)]


def on_wires_of(changed: Feeder, feeder: Feeder) -> Feeder:
    """The loads and plant of `feeder` on a grid with measures, whose open points may have numbered the nodes anew."""
    nodes = changed.nodes(feeder.buses, "The feeder")
    return replace(
        changed,
        own=replace(feeder.own, node=nodes[feeder.own.node]),
        generation_mw=feeder.generation_mw,  # which is 0 at every node
        generation_mvar=feeder.generation_mvar,
        pools=feeder.pools,
    )


def _always(trends: Trends, year: int) -> float:
    return 1.0


def _while_in_force(source: str | None, grows: bool) -> Factor:
    return lambda trends, year: (trends.network(year) == source) * (trends.growth(year) if grows else 1.0)


def _from_year(own: Trends, first_year: int) -> Factor:
    return lambda trends, year: float(trends is own and year >= first_year)
