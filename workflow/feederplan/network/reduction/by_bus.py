"""Tie the columns of the user's table of load to the loads that they name."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from feederplan.errors import InputError, listing
from feederplan.network.formats.assemble import add_elements
from feederplan.tabular import fold


class LoadColumn(NamedTuple):
    header: str
    subject: str
    """The bus or class, folded."""
    reactive: bool
    absolute: bool
    """In MW or Mvar; else times the nominal load."""
    values: pd.Series
    """By hour."""

    def per_unit(self) -> pd.Series:
        return self.values / (self.values.abs().max() or 1.0) if self.absolute else self.values


class GivenLoad(NamedTuple):
    """The load that the config names, which comes before the network file's own."""

    columns: Sequence[LoadColumn] = ()
    shared: bool = False
    """There is a `load.path`."""
    notes: Sequence[str] = ()


NO_LOAD = GivenLoad()
_CLASS_COLUMNS = ("profile", "class", "type", "name")


def follow_table(net: pandapowerNet, given: GivenLoad) -> None:
    """Set each load's `p_series` and `q_series` to its column's position, or to -1.

    A load that is given in kW gets its series' peak as its nominal value.
    """
    subjects = {(column.subject, column.reactive): column for column in given.columns}
    bus_names = net.bus["name"].dropna().astype(str).map(fold)
    buses = {column.subject: _bus(net, bus_names, column) for column in given.columns}
    unloaded = {bus for bus in buses.values() if bus is not None} - set(net.load.bus[net.load.in_service])
    powered = {buses[column.subject] for column in given.columns if column.absolute}
    add_elements(net, "load", pd.DataFrame({"bus": sorted(unloaded & powered), "p_mw": 0.0, "q_mvar": 0.0}))
    load = net.load
    load["p_series"] = load["q_series"] = -1
    labels = load[load.columns.intersection(_CLASS_COLUMNS)].astype(str).map(fold) if None in buses.values() else None
    named = load.bus.isin(list(buses.values()))
    taken: dict[tuple[int, bool], str] = {}
    for position, column in sorted(enumerate(given.columns), key=lambda item: item[1].reactive):
        if (bus := buses[column.subject]) is not None:
            chosen = load.in_service & (load.bus == bus)
        elif labels is not None and (of_class := (labels == column.subject).any(axis=1)).any():
            chosen = load.in_service & of_class & ~named
        else:
            raise InputError(
                f"load.by_bus: column '{column.header}' names no bus and no class of load. Head it with a bus number "
                "or name, or with a load's profile, class, type or name; or remove it."
            )
        if not chosen.any():
            raise InputError(
                f"load.by_bus: column '{column.header}' has no load left to apply to. Give it in kW, or remove it."
            )
        for index in load.index[chosen]:
            if (other := taken.setdefault((index, column.reactive), column.header)) is not column.header:
                raise InputError(f"load.by_bus: columns '{other}' and '{column.header}' name the same load. Keep one.")
        if column.absolute:
            _scale_to(load, chosen, column)
        load.loc[chosen, "q_series" if column.reactive else ["p_series", "q_series"]] = position
    if lacking := [
        column.header for (subject, reactive), column in subjects.items() if (subject, False) not in subjects
    ]:
        raise InputError(f"load.by_bus: column {listing(lacking)} has no column of active power beside it. Add one.")


def _bus(net: pandapowerNet, names: pd.Series, column: LoadColumn) -> int | None:
    """By number or by name. `number 7` and `name 7` settle which, where the two differ."""
    subject = column.subject
    number = re.fullmatch(r"(?:bus|node|number|节点)?[ _]?(\d{1,10})(?:[.,]0)?", subject)
    found = {int(number[1])} if number and int(number[1]) in net.bus.index else set()
    found.update(names.index[names.isin([subject, subject.removeprefix("name ")])])
    if len(found) > 1:
        raise InputError(
            f"load.by_bus: column '{column.header}' could be bus {listing(sorted(found))}, by number or by name. "
            f"Head it with the one that is meant, as in 'number {min(found)}'."
        )
    return min(found, default=None)


def _scale_to(load: pd.DataFrame, chosen: pd.Series, column: LoadColumn) -> None:
    """Several loads share the column by their nominal power. Without one for Q, each keeps its power factor."""
    p_mw, q_mvar = (load[key][chosen] * load.scaling[chosen] for key in ("p_mw", "q_mvar"))
    share = p_mw.abs() / p_mw.abs().sum() if p_mw.any() else 1 / len(p_mw)
    peak = share * float(column.values.abs().max())
    if column.reactive:
        q_mvar = peak
    else:
        p_mw, q_mvar = peak, (peak * q_mvar / p_mw).replace([np.inf, -np.inf], np.nan).fillna(0.0)
    for key, values in (("p_mw", p_mw), ("q_mvar", q_mvar), ("scaling", 1.0)):
        load.loc[chosen, key] = values
