"""The feeder, as the solver reads it."""

from typing import NamedTuple

import numpy as np

from feederplan.arrays import Floats, Ints
from feederplan.dispatch.fast.lanes import Table
from feederplan.network.model.feeder import Feeder

SHARED = 4
"""Wind, PV, load and a constant come before the feeder's own series."""
R, X, RATIO, DRAWN_MW, DRAWN_MVAR, LOST_MW, HEAD_MW, HEAD_MVAR, TAIL_MW, TAIL_MVAR = range(10)
"""The rows of `Taps.rest`: the tables of `Grid`, in their order."""


class Taps(NamedTuple):
    """The feeder's regulators. Arrays are `(regulator,)`."""

    node: Ints
    upstream: Ints
    start: Ints
    last: Ints
    factors: Floats
    """`(regulator, step)`"""
    lower_v: Floats
    """Squared."""
    upper_v: Floats
    step: Table
    factor: Table
    free: Table
    """One row: 1 in the hours in which the dispatch may move a tap whatever comes of it."""
    rest: Floats
    """`(row, node)`: the branches at the source's own tap positions."""


class Grid(NamedTuple):
    """The tables have a row a node, since a tap changes its branch from hour to hour."""

    r_pu: Table
    x_pu: Table
    ratio: Table
    drawn_mw: Table
    drawn_mvar: Table
    lost_mw: Table
    head_mw: Table
    head_mvar: Table
    tail_mw: Table
    tail_mvar: Table
    parent: Ints
    limit_mva: Floats
    rated_head: Floats
    rated_tail: Floats
    lowest_v: Floats
    """Squared."""
    highest_v: Floats
    term_slot: Ints
    """A term of the demand: `2 * node`, plus 1 for reactive power."""
    term_series: Ints
    term_size: Floats
    slack_voltage_pu: float
    export_limit_mw: float
    taps: Taps


def grid_of(feeder: Feeder) -> Grid:
    rest = np.array([getattr(feeder, name) for name in Grid._fields[: TAIL_MVAR + 1]], dtype=float)
    tables = [Table(len(feeder)) for _ in rest]
    for table, values in zip(tables, rest, strict=True):
        table.array[:] = values[:, None]
    limits = feeder.limit_mva, feeder.ratings.head, feeder.ratings.tail, *feeder.voltage_limits_pu**2
    scalars = float(feeder.slack_voltage_pu), float(feeder.export_limit_mw)
    parts = (*tables, _integers(feeder.parent), *map(_floats, limits), *_terms(feeder), *scalars, _taps(feeder, rest))
    return Grid._make(parts)


def _integers(values: object) -> Ints:
    return np.array(values, dtype=np.int64, order="C")


def _floats(values: object) -> Floats:
    return np.array(values, dtype=float, order="C")


def _terms(feeder: Feeder) -> tuple[Ints, Ints, Floats]:
    (constant, wind, pv), own = -np.stack([feeder.generation_mw, feeder.generation_mvar], axis=2), feeder.own
    shared = np.stack([wind, pv, np.column_stack(feeder.shared_load), constant]).reshape(SHARED, -1)
    series, slot = np.nonzero(shared)
    size = np.r_[shared[series, slot], own.mw, own.mvar]
    slot, series = np.r_[slot, 2 * own.node, 2 * own.node + 1], np.r_[series, np.tile(SHARED + own.series, 2)]
    return _integers(slot[size != 0]), _integers(series[size != 0]), _floats(size[size != 0])


def _taps(feeder: Feeder, rest: Floats) -> Taps:
    every = feeder.regulators
    factors = np.ones((len(every), max((len(one.factors) for one in every), default=1)))
    for row, one in zip(factors, every, strict=True):
        row[: len(one.factors)] = one.factors
    whole = _integers([[one.node, one.upstream, one.start, len(one.factors) - 1] for one in every]).reshape(-1, 4)
    band = _floats([[one.lower_pu, one.upper_pu] for one in every]).reshape(-1, 2) ** 2
    return Taps._make(
        (*map(_integers, whole.T), factors, *map(_floats, band.T), Table(len(every)), Table(len(every)), Table(1), rest)
    )
