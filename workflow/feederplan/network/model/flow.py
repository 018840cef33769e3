"""The AC power flow of a radial feeder: `sweep/`, run on NumPy for any number of hours."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from feederplan.arrays import Floats, Ints
from feederplan.errors import NoPowerFlowError
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.sweep.equations import DemandAndCurrent, P, Q, V, flat_start, loss_mw, sweep
from feederplan.network.model.sweep.grid import Grid, make_grid
from feederplan.network.model.sweep.loading import allowed_mva, carried_mva, overload_mva
from feederplan.network.model.sweep.rows import Rows
from feederplan.network.model.sweep.taps import apply_taps, regulate

if TYPE_CHECKING:
    from feederplan.network.phases.flow import PhaseFlows

TOLERANCE = 1e-14
"""Squared p.u., for each hour: close to rounding, since these flows judge the solvers."""
NOISE = 1e-6
"""P.u. or MVA: a limit that a solver holds exactly may come out this far beyond it."""


@dataclass(frozen=True, eq=False)
class Flows:
    """The state of the feeder. Arrays are `(node, hour)` unless stated."""

    voltage_pu: Floats
    p_mw: Floats
    """Into the series impedance of each branch; row 0 is the import from the grid."""
    q_mvar: Floats
    branch_mva: Floats
    """At the more loaded end of each branch."""
    overload_mva: Floats
    """Beyond what the branch's limit allows at this voltage, at the worse end; negative within it."""
    loading_percent: Floats
    """Of the branch's rating, as in pandapower; 0 where it has no limit."""
    loss_mw: Floats
    """`(hour,)`"""
    taps: Ints | None = None
    """`(regulator, hour)`: steps; None at the source's own positions."""
    phases: "PhaseFlows | None" = None
    """Where these are of a circuit. Loadings are then of the worst phase, and `voltage_pu` is of the lowest."""

    @property
    def highest_pu(self) -> Floats:
        return self.voltage_pu if self.phases is None else self.phases.highest_pu

    @property
    def import_mw(self) -> Floats:
        return self.p_mw[0]


def power_flow(feeder: Feeder, demand_mw: Floats, demand_mvar: Floats, taps: Ints | None = None) -> Flows:
    """The net demands are `(node, hour)`. The taps stay where they are given."""
    return _solve(feeder, demand_mw, demand_mvar, taps, regulating=False)


def regulated_flow(feeder: Feeder, demand_mw: Floats, demand_mvar: Floats) -> Flows:
    """With each regulator stepped until its voltage is within its band, or its range ends."""
    if not feeder.regulators:
        return power_flow(feeder, demand_mw, demand_mvar)
    taps = np.array([np.full(demand_mw.shape[1], regulator.start) for regulator in feeder.regulators])
    return settle_taps(feeder, demand_mw, demand_mvar, taps)


def settle_taps(feeder: Feeder, demand_mw: Floats, demand_mvar: Floats, taps: Ints) -> Flows:
    """Likewise, from the given steps."""
    return _solve(feeder, demand_mw, demand_mvar, taps, regulating=True)


def _solve(feeder: Feeder, demand_mw: Floats, demand_mvar: Floats, taps: Ints | None, regulating: bool) -> Flows:
    nodes, hours = demand_mw.shape
    grid = make_grid(feeder, list)
    if taps is not None and feeder.regulators:
        grid.taps.step[:] = taps
        apply_taps(grid)
    demand = np.stack([demand_mw, demand_mvar], axis=1).reshape(2 * nodes, hours)
    rows = demand[:, 0] if hours == 1 else demand  # Numbers are far quicker than arrays of one.
    tree = DemandAndCurrent(demand=list(rows), current=[0.0] * nodes)
    point = [0.0] * (3 * nodes)
    with np.errstate(all="ignore"):  # a collapse is reported below
        flat_start(grid, point)
        if regulating:
            regulate(grid, tree, point)
            taps = np.array(grid.taps.step, np.int64)
        solved = sweep(grid, tree, point, TOLERANCE * max(hours, 1))
    if not solved:
        raise NoPowerFlowError(
            f"The power flow of {feeder.name} has no solution: its branches cannot carry this load or generation. "
            "Check the units of loads and impedances, load.peak and the sizes of the units."
        )
    return _read_flows(feeder, grid, tree, point, taps)


def _read_flows(feeder: Feeder, grid: Grid, tree: DemandAndCurrent, point: Rows, taps: Ints | None) -> Flows:
    shape = len(feeder), np.size(point[P])
    flows = Flows(
        voltage_pu=np.empty(shape),
        p_mw=np.empty(shape),
        q_mvar=np.empty(shape),
        branch_mva=np.empty(shape),
        overload_mva=np.full(shape, -np.inf),
        loading_percent=np.zeros(shape),
        loss_mw=np.full(shape[1], loss_mw(grid, tree, point)),
        taps=taps,
    )
    for i in range(len(feeder)):
        flows.voltage_pu[i] = np.sqrt(point[3 * i + V])
        flows.p_mw[i] = point[3 * i + P] + grid.r_pu[i] * tree.current[i]
        flows.q_mvar[i] = point[3 * i + Q] + grid.x_pu[i] * tree.current[i]
    flows.branch_mva[0] = np.hypot(point[P], point[Q])
    for i in range(1, len(feeder)):
        head, tail = carried_mva(grid, tree, point, i)
        allowed_head, allowed_tail = allowed_mva(grid, point, i)
        share = np.maximum(head / allowed_head, tail / allowed_tail)
        flows.branch_mva[i] = np.maximum(head, tail)
        flows.overload_mva[i] = overload_mva(grid, tree, point, i)
        flows.loading_percent[i] = share * feeder.ratings.allowed_percent[i]
    return flows
