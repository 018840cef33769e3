"""A feeder as `solve_flows` reads it, and the same feeder with other branches or open points.

The sweep needs every parent before its children, so a node's place in its order depends on the tree. Outside, the nodes
keep their numbers, so that open points can move while the demand stays as it is.
"""

from typing import NamedTuple

import numpy as np

from feederplan.arrays import Floats, Ints
from feederplan.dispatch.fast.grid import Grid, grid_of
from feederplan.dispatch.fast.lanes import Table
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.sweep import grid as row
from feederplan.network.model.sweep.equations import DemandAndCurrent
from feederplan.network.model.sweep.grid import Taps

LIMIT_MVA, RATED_HEAD, RATED_TAIL = range(row.TAIL_MVAR + 1, row.TAIL_MVAR + 4)
BRANCH_ROWS = RATED_TAIL + 1
"""A table of branches has the rows of `Taps.rest`, and then these three."""
SHUNT_MW, SHUNT_MVAR, SHUNT_LOSS_MW, FIXED_MVAR = range(4)
"""The rows of a table of shunts."""


class Wires(NamedTuple):
    """It holds working memory, which it shares with those made from it by `rewired`: each thread needs its own."""

    node: Ints
    """`(place,)`: the feeder's node at each place of the sweep's order."""
    fixed_mvar: Floats
    """`(place,)`: drawn whatever the voltage."""
    grid: Grid
    """By place. `solve_flows` fills its tables from `grid.taps.rest`."""
    carried: DemandAndCurrent
    point: Table


class Topology(NamedTuple):
    """A tree on the feeder's nodes."""

    node: Ints
    """`(place,)`"""
    place: Ints
    """`(node,)`"""
    parent: Ints
    """`(place,)`: the parent's place."""


def wires_of(feeder: Feeder) -> Wires:
    nodes = len(feeder)
    carried = DemandAndCurrent(demand=Table(2 * nodes), current=Table(nodes))
    return Wires(np.arange(nodes), np.zeros(nodes), grid_of(feeder), carried, Table(3 * nodes))


def branches_of(grid: Grid) -> Floats:
    """`(BRANCH_ROWS, node)`"""
    return np.vstack([grid.taps.rest, grid.limit_mva, grid.rated_head, grid.rated_tail])


def shunts_of(feeder: Feeder) -> Floats:
    """`(4, node)`: all but the branches' own."""
    return np.array([feeder.shunt_mw, feeder.shunt_mvar, feeder.shunt_loss_mw, np.zeros(len(feeder))])


def rewired(wires: Wires, topology: Topology, branches: Floats, shunts: Floats, taps: Taps) -> Wires:
    """`branches` is by place, and its rows of all that a node draws are filled in here. The rest is by node."""
    shunts = shunts.take(topology.node, axis=1)
    parent = topology.parent
    ends_mw = branches[row.TAIL_MW] + np.bincount(parent[1:], branches[row.HEAD_MW, 1:], len(parent))
    ends_mvar = branches[row.TAIL_MVAR] + np.bincount(parent[1:], branches[row.HEAD_MVAR, 1:], len(parent))
    branches[row.DRAWN_MW] = shunts[SHUNT_MW] + ends_mw
    branches[row.DRAWN_MVAR] = shunts[SHUNT_MVAR] + ends_mvar
    branches[row.LOST_MW] = shunts[SHUNT_LOSS_MW] + ends_mw
    grid = wires.grid._replace(
        parent=parent,
        limit_mva=branches[LIMIT_MVA],
        rated_head=branches[RATED_HEAD],
        rated_tail=branches[RATED_TAIL],
        taps=taps._replace(node=topology.place[taps.node], rest=branches[:LIMIT_MVA]),
    )
    return Wires(topology.node, shunts[FIXED_MVAR], grid, wires.carried, wires.point)
