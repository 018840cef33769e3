"""The compiled sweep on any number of hours, for searches that need thousands of power flows."""

from typing import NamedTuple

import numpy as np

from feederplan.arrays import HOURS, Floats
from feederplan.dispatch.fast.jit import compiled, entry_point
from feederplan.dispatch.fast.lanes import Lanes, Table, sqrt
from feederplan.dispatch.fast.wires import Wires
from feederplan.network.model.sweep.equations import P, Q, V, flat_start, loss_mw
from feederplan.network.model.sweep.loading import overload_mva
from feederplan.network.model.sweep.taps import put_at_rest, regulate, reset_taps


class State(NamedTuple):
    """NaN in an hour that has no power flow."""

    voltage_pu: Floats
    """`(node, hour)`"""
    overload_mva: Floats
    """`(node, hour)`: negative within the limit; row 0 is of the export."""
    import_mw: Floats
    """`(hour,)`"""
    loss_mw: Floats
    """`(hour,)`"""


def solve_flows(wires: Wires, mw: Floats, mvar: Floats) -> State:
    """The net demands are `(node, hour)`. Tap changers regulate, from the source's position."""
    hours = mw.shape[1]
    state = State(np.empty(mw.shape), np.empty(mw.shape), np.empty(hours), np.empty(hours))
    _solve(wires, np.ascontiguousarray(mw, float), np.ascontiguousarray(mvar, float), state)
    return state


@entry_point
def _solve(wires: Wires, mw: Floats, mvar: Floats, state: State) -> None:
    """24 hours at a time."""
    grid = wires.grid
    carried = wires.carried
    point = wires.point
    for i in range(len(wires.node)):
        put_at_rest(grid, i)
    for first in range(0, mw.shape[1], HOURS):
        for i, node in enumerate(wires.node):
            _read(mw[node, first:], carried.demand, 2 * i + P)
            _read(mvar[node, first:], carried.demand, 2 * i + Q)
            carried.demand[2 * i + Q] += wires.fixed_mvar[i]
        reset_taps(grid)
        flat_start(grid, point)
        regulate(grid, carried, point)
        spare = carried.demand  # no longer needed
        _write(point[P], spare, state.import_mw[first:])
        _write(loss_mw(grid, carried, point), spare, state.loss_mw[first:])
        for i, node in enumerate(wires.node):
            overload = overload_mva(grid, carried, point, i) if i else -point[P] - grid.export_limit_mw
            _write(overload, spare, state.overload_mva[node, first:])
            _write(sqrt(point[3 * i + V]), spare, state.voltage_pu[node, first:])


@compiled
def _read(hours: Floats, table: Table, row: int) -> None:
    """The first 24 hours. If there are fewer, the first fills the row."""
    table[row] = hours[0]
    for hour in range(min(HOURS, len(hours))):
        table[row, hour] = hours[hour]


@compiled
def _write(values: Lanes, spare: Table, hours: Floats) -> None:
    """Into the first 24 hours, or as many as there are. Single hours can be read only from a table."""
    spare[0] = values
    for hour in range(min(HOURS, len(hours))):
        hours[hour] = spare[0, hour]
