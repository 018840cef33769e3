"""Elements that a balanced load at constant power stands in for, near enough."""

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from feederplan.errors import InputError, listing
from feederplan.network.formats.assemble import add_elements
from feederplan.network.formats.schema import VOLTAGE_DEPENDENCE, clean, flags

_MOTOR = ("pn_mech_mw", "loading_percent", "efficiency_percent", "cos_phi", "scaling")
BY_PHASE = {"asymmetric_load": "load", "asymmetric_sgen": "sgen"}
"""Their rows move to those tables, and keep the next columns there."""
P_COLUMNS, Q_COLUMNS = ([f"{power}_{phase}_{unit}" for phase in "abc"] for power, unit in (("p", "mw"), ("q", "mvar")))


def approximate(net: pandapowerNet) -> list[str]:
    """Replace them in place. Returns notes for the user."""
    notes = []
    for name, target in BY_PHASE.items():
        kinds = net[name].reindex(columns=["type"])["type"]
        if len(rows := _take(net, name, [*P_COLUMNS, *Q_COLUMNS, "scaling"])):
            _add(net, name, target, rows, rows[P_COLUMNS].sum(axis=1), rows[Q_COLUMNS].sum(axis=1))
            added = net[target].index[-len(rows) :]
            net[target].loc[added, [*P_COLUMNS, *Q_COLUMNS]] = rows[[*P_COLUMNS, *Q_COLUMNS]].to_numpy()
            net[target]["type"] = net[target]["type"].astype(object)
            net[target].loc[added, "type"] = kinds[rows.index].to_numpy()
    if len(rows := _take(net, "motor", list(_MOTOR))):
        if len(bad := rows.index[~((rows.efficiency_percent > 0) & (rows.cos_phi > 0) & (rows.cos_phi <= 1))]):
            raise InputError(f"motor {listing(bad)}: efficiency_percent must be above 0, and cos_phi from 0 to 1.")
        p_mw = rows.pn_mech_mw * rows.loading_percent / rows.efficiency_percent
        _add(net, "motor", "load", rows, p_mw, p_mw * np.tan(np.arccos(rows.cos_phi)))
        notes.append(f"motor {listing(rows.index)}: taken as a load, which follows the load series.")
    if notes or names_by_phase(net):
        clean(net)
    dependence = net.load.columns.intersection(VOLTAGE_DEPENDENCE)
    if len(dependent := net.load.index[net.load.in_service & net.load[dependence].any(axis=1)]):
        notes.append(f"load {listing(dependent)}: voltage-dependent, and taken at constant power.")
    net.load[dependence] = 0.0
    return notes


def names_by_phase(net: pandapowerNet) -> list[str]:
    """Of the loads and generators whose power was given for each phase."""
    tables = (net[target].reindex(columns=["name", P_COLUMNS[0]]) for target in BY_PHASE.values())
    return [name for table in tables for name in table.dropna()["name"]]


def _take(net: pandapowerNet, name: str, columns: list[str]) -> pd.DataFrame:
    """Remove a table's rows, and return `bus` and these columns of those in service."""
    table = net[name]
    net[name] = table.iloc[:0].copy()
    rows = table[flags(name, table, "in_service")] if len(table) else table
    rows = rows.reindex(columns=["bus", *columns]).apply(pd.to_numeric, errors="coerce").astype(float)
    for column, values in rows.items():
        if len(bad := rows.index[~(values.isin(net.bus.index) if column == "bus" else np.isfinite(values))]):
            wanted = "in the bus table" if column == "bus" else "a number"
            raise InputError(f"{name} {listing(bad)}: {column} must be {wanted}.")
    return rows


def _add(net: pandapowerNet, name: str, target: str, rows: pd.DataFrame, p_mw: pd.Series, q_mvar: pd.Series) -> None:
    powers = {"p_mw": p_mw * rows.scaling, "q_mvar": q_mvar * rows.scaling}
    names = [f"{name} {index}" for index in rows.index]
    add_elements(net, target, pd.DataFrame({"bus": rows.bus.astype(np.int64), **powers, "name": names}))
