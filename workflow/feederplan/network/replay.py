"""Hours of operation, replayed in pandapower's AC power flow on the source's own elements."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from feederplan.arrays import Floats
from feederplan.network.formats.schema import append
from feederplan.network.network import Network
from feederplan.network.reduction.generation import DRIVERS
from feederplan.network.reduction.newton import branch_loss_mw, solve, tolerance_mva, working_copy

BUSES_A_CALL = 20_000


@dataclass(frozen=True, eq=False)
class Replay:
    voltage_pu: Floats
    """`(node, hour)`"""
    loss_mw: Floats
    """`(hour,)`"""
    import_mw: Floats
    """`(hour,)`"""


def replay(network: Network, load: Floats, wind: Floats, pv: Floats, unit_mw: Floats, unit_mvar: Floats) -> Replay:
    """Solve every hour. The series are `(hour,)`, as in `Feeder.demand`; new units inject `(node, hour)`.

    Most of the time of a small power flow is overhead, so many hours are solved at once, as unconnected copies.
    """
    net, feeder, hours = network.net, network.feeder, len(load)
    result = Replay(np.empty((len(feeder), hours)), np.empty(hours), np.empty(hours))
    positions = net.bus.index.get_indexer(feeder.buses)
    sites = np.flatnonzero(np.any(unit_mw, axis=1) | np.any(unit_mvar, axis=1))
    drivers = np.stack([np.ones(hours), wind, pv])[[DRIVERS.index(driver) for driver in net.sgen.follows]]
    tolerance, step = tolerance_mva(net), _hours_a_call(net, len(feeder.joined))
    for first in range(0, hours, step):
        part, copies = slice(first, first + step), min(step, hours - first)
        work = working_copy(net, copies)
        work.load["scaling"] *= np.repeat(load[part], len(net.load))
        work.sgen["scaling"] *= drivers[:, part].T.ravel()
        if len(sites):
            units = {
                "bus": np.add.outer(np.arange(copies) * len(net.bus), positions[sites]).ravel(),
                "p_mw": unit_mw[sites, part].T.ravel(),
                "q_mvar": unit_mvar[sites, part].T.ravel(),
            }
            append(work, "sgen", pd.DataFrame(units).assign(scaling=1.0, in_service=True))
        solve(work, tolerance)
        result.voltage_pu[:, part] = work.res_bus.vm_pu.to_numpy().reshape(copies, -1)[:, positions].T
        result.loss_mw[part] = branch_loss_mw(work, copies)
        result.import_mw[part] = work.res_ext_grid.p_mw
    return result


def _hours_a_call(net: pandapowerNet, joined: int) -> int:
    # Without numba, pandapower's time to fuse buses grows with the number of closed switches times that of buses.
    fusing = math.sqrt(2e6 / (len(net.bus) * joined)) if joined else math.inf
    return max(1, int(min(BUSES_A_CALL / len(net.bus), fusing)))
