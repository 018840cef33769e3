"""Hours of operation, replayed in pandapower's AC power flow on the source's own elements."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from feederplan.arrays import Floats, Ints
from feederplan.network.formats.schema import MODELLED, append
from feederplan.network.network import Network
from feederplan.network.reduction.newton import branch_loss_mw, solve, tolerance_mva, working_copy

BUSES_A_CALL = 20_000
ROWS_A_CALL = 400_000


@dataclass(frozen=True, eq=False)
class Replay:
    voltage_pu: Floats
    """`(node, hour)`"""
    loss_mw: Floats
    """`(hour,)`"""
    import_mw: Floats
    """`(hour,)`"""


def replay(
    network: Network,
    load: Floats,
    wind: Floats,
    pv: Floats,
    unit_mw: Floats,
    unit_mvar: Floats,
    own: Floats | None = None,
    taps: Ints | None = None,
) -> Replay:
    """Solve every hour. The series are as in `Feeder.demand`, and `taps` as in `Flows`; units inject `(node, hour)`.

    Most of the time of a small power flow is overhead, so many hours are solved at once, as unconnected copies.
    """
    net, feeder, hours = network.net, network.feeder, len(load)
    result = Replay(np.empty((len(feeder), hours)), np.empty(hours), np.empty(hours))
    positions = net.bus.index.get_indexer(feeder.buses)
    if own is not None:
        unit_mw = unit_mw - feeder.flexible_mw(own)
    sites = np.flatnonzero(np.any(unit_mw, axis=1) | np.any(unit_mvar, axis=1))
    shared = {"constant": np.ones(hours), "wind": wind, "pv": pv, "load": load}
    series = np.vstack([*shared.values(), np.ones((len(feeder.own), hours)) if own is None else own])
    followed = {
        (name, column): _rows(net[name], key, list(shared))
        for name in ("load", "sgen")
        for column, key in (("p_mw", "p_series"), ("q_mvar", "q_series"))
    }
    tolerance, step = tolerance_mva(net), _hours_a_call(net, len(feeder.joined))
    for first in range(0, hours, step):
        part, copies = slice(first, first + step), min(step, hours - first)
        work = working_copy(net, copies)
        for (name, column), rows in followed.items():
            work[name][column] *= series[rows, part].T.ravel()
        if taps is not None and feeder.regulators:
            tap_pos = work.trafo.tap_pos.to_numpy(float, copy=True).reshape(copies, -1)
            for regulator, steps in zip(feeder.regulators, taps, strict=True):
                tap_pos[:, net.trafo.index.get_indexer(regulator.trafos)] = regulator.positions[steps[part], None]
            work.trafo["tap_pos"] = tap_pos.ravel()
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


def _rows(table: pd.DataFrame, key: str, shared: list[str]) -> Ints:
    """For each element, the row of its series: the shared ones, then the feeder's own."""
    table = table.reindex(columns=[key, "follows"])
    usual = table.follows.map({name: row for row, name in enumerate(shared)}).fillna(shared.index("load"))
    return np.where(table[key] >= 0, len(shared) + table[key], usual).astype(np.int64)


def _hours_a_call(net: pandapowerNet, joined: int) -> int:
    # Without numba, pandapower's time to fuse buses grows with the number of closed switches times that of buses.
    fusing = math.sqrt(2e6 / (len(net.bus) * joined)) if joined else math.inf
    return max(1, int(min(BUSES_A_CALL / len(net.bus), ROWS_A_CALL / sum(len(net[name]) for name in MODELLED), fusing)))
