"""Make a circuit's devices follow the series that the import has settled for its pandapower network."""

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from feederplan.arrays import Ints
from feederplan.network.phases.circuit import CONSTANT, FIRST_OWN, LOAD, PV, WIND, Circuit
from feederplan.network.phases.flow import devices_at

_SHARED_ROWS = {"constant": CONSTANT, "wind": WIND, "pv": PV, "load": LOAD}


def series_rows(net: pandapowerNet) -> pd.DataFrame:
    """A row for each load, with the `sign` 1, and each sgen.

    It has the `name, bus, injection`, the `watts, vars` that it draws, and the `p_row, q_row` of their series.
    """
    tables = [net.load.assign(follows="load", sign=1.0), net.sgen.assign(sign=-1.0)]
    columns = ["name", "bus", "injection", "sign", "p_mw", "q_mvar", "scaling", "follows", "p_series", "q_series"]
    rows = pd.concat([table[table.in_service].reindex(columns=columns).astype(object) for table in tables])
    watts = 1e6 * rows[["p_mw", "q_mvar"]].to_numpy(float) * (rows.scaling * rows.sign).to_numpy(float)[:, None]
    own = rows[["p_series", "q_series"]].to_numpy(np.int64)
    shared = np.array([_SHARED_ROWS.get(follows, CONSTANT) for follows in rows.follows], np.int64)
    series = np.where(own >= 0, FIRST_OWN + own, shared[:, None])
    return rows[columns[:4]].assign(watts=watts[:, 0], vars=watts[:, 1], p_row=series[:, 0], q_row=series[:, 1])


def following_net(circuit: Circuit, net: pandapowerNet, injection: Ints) -> Circuit:
    """`injection (device,)` ties each device to the load or sgen that has this value in its column of that name.

    One that has no such value is added, evenly on the phases of its bus.
    """
    rows = series_rows(net)
    watts = rows[["watts", "vars"]].to_numpy(float)
    series = rows[["p_row", "q_row"]].to_numpy(np.int64)
    tied = rows.injection.to_numpy(float)
    is_added = np.isnan(tied)
    row = np.flatnonzero(~is_added)[pd.Index(tied[~is_added]).get_indexer(injection)]
    given = circuit.devices.power
    totals = np.column_stack([np.bincount(injection, part)[injection] for part in given.T])
    evenly = np.ones_like(given) / np.bincount(injection)[injection, None]
    shares = np.divide(given, totals, out=evenly, where=totals != 0)
    devices = circuit.devices._replace(power=shares * watts[row], series=series[row])

    place = {number: bus for bus, number in enumerate(circuit.buses.numbers.tolist())}
    at = np.array([place[number] for number in rows.bus[is_added]], np.int64)
    added = devices_at(circuit.buses, at, watts[is_added], series[is_added])
    return circuit._replace(devices=devices.joined(added))
