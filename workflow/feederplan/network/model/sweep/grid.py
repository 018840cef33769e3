"""The feeder, as the sweep and the solver read it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from feederplan.arrays import Floats, Ints
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.regulator import Regulator
from feederplan.network.model.sweep.rows import Rows

SHARED = 4
"""Wind, PV, load and a constant come before the feeder's own series."""
R, X, RATIO, DRAWN_MW, DRAWN_MVAR, LOST_MW, HEAD_MW, HEAD_MVAR, TAIL_MW, TAIL_MVAR = range(10)
"""The rows of `Taps.rest`: the tables of `Grid`, in their order."""

MakeRows = Callable[[Floats], Rows]
"""From numbers `(row,)`, rows that hold them in every hour."""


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
    step: Rows
    free: Rows
    """One row: 1 in the hours in which the dispatch may move a tap whatever comes of it."""
    rest: Floats
    """`(row, node)`: the branches at the source's own tap positions."""


class Grid(NamedTuple):
    """The fields of `Feeder`. Some have a row a node, since a tap changes its branch from hour to hour."""

    r_pu: Rows
    x_pu: Rows
    ratio: Rows
    drawn_mw: Rows
    drawn_mvar: Rows
    lost_mw: Rows
    head_mw: Rows
    head_mvar: Rows
    tail_mw: Rows
    tail_mvar: Rows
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


def make_grid(feeder: Feeder, make_rows: MakeRows) -> Grid:
    """All arrays are contiguous copies, so that compiled code always meets the same types."""
    names = Grid._fields[: TAIL_MVAR + 1]
    rest = _floats([getattr(feeder, name) for name in names])
    lowest_pu, highest_pu = feeder.voltage_limits_pu
    slot, series, size = _demand_terms(feeder)
    return Grid(
        **{name: make_rows(values) for name, values in zip(names, rest, strict=True)},
        parent=_integers(feeder.parent),
        limit_mva=_floats(feeder.limit_mva),
        rated_head=_floats(feeder.ratings.head),
        rated_tail=_floats(feeder.ratings.tail),
        lowest_v=_floats(lowest_pu**2),
        highest_v=_floats(highest_pu**2),
        term_slot=slot,
        term_series=series,
        term_size=size,
        slack_voltage_pu=float(feeder.slack_voltage_pu),
        export_limit_mw=float(feeder.export_limit_mw),
        taps=make_taps(feeder.regulators, rest, make_rows),
    )


def make_taps(regulators: Sequence[Regulator], rest: Floats, make_rows: MakeRows) -> Taps:
    most_steps = max((len(regulator.factors) for regulator in regulators), default=1)
    factors = np.ones((len(regulators), most_steps))
    for row, regulator in zip(factors, regulators, strict=True):
        row[: len(regulator.factors)] = regulator.factors
    start = [regulator.start for regulator in regulators]
    return Taps(
        node=_integers([regulator.node for regulator in regulators]),
        upstream=_integers([regulator.upstream for regulator in regulators]),
        start=_integers(start),
        last=_integers([len(regulator.factors) - 1 for regulator in regulators]),
        factors=factors,
        lower_v=_floats([regulator.lower_pu**2 for regulator in regulators]),
        upper_v=_floats([regulator.upper_pu**2 for regulator in regulators]),
        step=make_rows(_floats(start)),
        free=make_rows(np.zeros(1)),
        rest=rest,
    )


def _demand_terms(feeder: Feeder) -> tuple[Ints, Ints, Floats]:
    """The slot, the series and the size of each term that is not 0."""
    constant, wind, pv = -np.stack([feeder.generation_mw, feeder.generation_mvar], axis=2)
    shared = np.stack([wind, pv, np.column_stack(feeder.shared_load), constant]).reshape(SHARED, -1)
    shared_series, shared_slot = np.nonzero(shared)
    own = feeder.own
    slot = np.concatenate([shared_slot, 2 * own.node, 2 * own.node + 1])
    series = np.concatenate([shared_series, SHARED + own.series, SHARED + own.series])
    size = np.concatenate([shared[shared_series, shared_slot], own.mw, own.mvar])
    kept = size != 0
    return _integers(slot[kept]), _integers(series[kept]), _floats(size[kept])


def _integers(values: object) -> Ints:
    return np.array(values, dtype=np.int64, order="C")


def _floats(values: object) -> Floats:
    return np.array(values, dtype=float, order="C")
