"""Load and plant as layers. A year of a future is each layer times a factor."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from feederplan.arrays import HOURS, Floats, Ints
from feederplan.network.model.feeder import PLANT_KINDS, Feeder
from feederplan.network.model.own import BOUND, FLEXIBLE, NO_SERIES, POOL_SERIES, OwnSeries, Pool, column_of
from feederplan.scenarios.days import Days


class Layer(NamedTuple):
    """One series, and all that follows it. Its nodes are those of today's feeder."""

    name: str
    kind: str
    """As in `OwnSeries`."""
    node: Ints
    """`(term,)`, like the next two."""
    mw: Floats
    mvar: Floats
    values: Floats
    """`(day, hour)`"""


class PoolLayer(NamedTuple):
    pool: Pool
    kind: str | None
    """As `with_pools` takes it."""
    values: Floats
    """`(POOL_SERIES, day, hour)`; empty for a pool with no series."""


def file_column(number: int, column: str) -> str:
    """Of a later network's own series, in `future_profiles.csv`."""
    return f"network_{number + 1}_{column}"


def series_of_file(table: pd.DataFrame, number: int, feeder: Feeder) -> Floats:
    """`(series, day, hour)`"""
    columns = [file_column(number, column_of(series)) for series in range(len(feeder.own))]
    return table[columns].to_numpy(float).T.reshape(len(columns), len(table) // HOURS, HOURS)


def layers_of(feeder: Feeder, nodes: Ints, own_values: Floats, days: Days) -> list[Layer]:
    """All of a network file but its shared load. `nodes` has today's node for each of its own."""
    own = feeder.own.of_files()
    layers = []
    for series, (name, kind) in enumerate(zip(own.names, own.kinds, strict=True)):
        terms = own.series == series
        layers.append(Layer(name, kind, nodes[own.node[terms]], own.mw[terms], own.mvar[terms], own_values[series]))
    drivers = np.ones_like(days.load), days.wind, days.pv
    for kind, mw, mvar, values in zip(PLANT_KINDS, feeder.generation_mw, feeder.generation_mvar, drivers, strict=True):
        layers += by_node(kind, kind, nodes, -mw, -mvar, values)
    return layers


def by_node(name: str, kind: str, nodes: Ints, mw: Floats, mvar: Floats, values: Floats) -> list[Layer]:
    """The layer of the nodes that have any power, if there are such."""
    used = (mw != 0) | (mvar != 0)
    return [Layer(name, kind, nodes[used], mw[used], mvar[used], values)] if used.any() else []


def as_added(layer: Layer) -> Layer:
    """A load that is no part of today's nominal load."""
    return layer._replace(kind=FLEXIBLE) if layer.kind == "load" else layer


def pool_layers_of(feeder: Feeder, buses: Ints, own_values: Floats) -> list[PoolLayer]:
    """`buses` has today's bus for each node of the feeder."""
    layers = []
    for pool in feeder.pools:
        moved = pool._replace(bus=int(buses[feeder.node_of[pool.bus]]))
        if pool.series == NO_SERIES:
            layers.append(PoolLayer(moved, None, own_values[:0]))
        else:
            layers.append(PoolLayer(moved, feeder.own.kinds[pool.series], own_values[pool.series :][:POOL_SERIES]))
    return layers


def is_of_the_file(layer: PoolLayer) -> bool:
    """Its load is one of the network file's, and grows and goes with those."""
    return layer.kind == BOUND


def feeder_of(today: Feeder, layers: Sequence[Layer]) -> Feeder:
    """With the layers as its own series, and with no pools. Only today's shared load is left outside them."""
    own = OwnSeries(
        names=tuple(layer.name for layer in layers),
        kinds=tuple(layer.kind for layer in layers),
        series=np.repeat(np.arange(len(layers)), [len(layer.node) for layer in layers]).astype(np.int64),
        node=np.array([node for layer in layers for node in layer.node], np.int64),
        mw=np.array([mw for layer in layers for mw in layer.mw], float),
        mvar=np.array([mvar for layer in layers for mvar in layer.mvar], float),
    )
    nothing = np.zeros_like(today.generation_mw)
    return replace(today, own=own, generation_mw=nothing, generation_mvar=nothing, pools=())
