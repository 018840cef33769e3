"""Plain tables of buses and branches as a pandapower network. A branch's index is its row in the file."""

import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from feederplan.arrays import Bools, Floats, Ints
from feederplan.errors import InputError, listing
from feederplan.network.formats.assemble import add_branches, add_elements
from feederplan.network.formats.headers import BRANCH, BUS, named
from feederplan.network.formats.schema import append, empty_net
from feederplan.network.formats.sheet import Sheet
from feederplan.network.formats.sources import MAX_BUS_NUMBER, require_rows
from feederplan.tabular import fold, read_table

_SLACK_TYPES = ("slack", "ref", "reference", "swing", "source", "substation", "平衡", "平衡节点")
_MAX_KV = 1200


def read_tables(bus_path: Path, branch_path: Path, slack_bus: int | None) -> tuple[pandapowerNet, list[str]]:
    """The two paths may be one workbook, in which each table is found by its header."""
    bus_table = read_table(bus_path, is_header=_is_bus_header, expected="bus columns such as bus, kV and P (kW)")
    require_rows(len(bus_table), "bus", bus_table.name)
    branch_table = read_table(branch_path, is_header=_is_branch_header, expected="the branch columns from and to")
    require_rows(len(branch_table), "branch", branch_table.name)
    bus, branch = Sheet(bus_table, BUS), Sheet(branch_table, BRANCH)
    net = empty_net()
    number_of, notes = _add_buses(net, bus)
    start, end = (_ends(branch, key, number_of) for key in ("from", "to"))
    _add_injections(net, bus)
    notes += _add_slacks(net, bus, slack_bus, start, end)
    _add_branches(net, branch, start, end)
    if "c" in branch:
        notes.append("Capacitances are taken at 50 Hz. For 60 Hz, give the susceptance B in their place.")
    notes += [f"{s.table.name}: columns that are not read: {listing(s.unread)}." for s in (bus, branch) if s.unread]
    return net, notes


def _is_branch_header(cells: list[str]) -> bool:
    return {"from", "to"} <= named(cells, BRANCH)


def _is_bus_header(cells: list[str]) -> bool:
    found = named(cells, BUS)
    return bool(found & {"bus", "id", "name"} and found & {"p", "kv"}) and not _is_branch_header(cells)


def _identifier(text: str) -> int | str:
    whole = re.fullmatch(r"(\d{1,18})(?:[.,]00?)?", fold(text))
    return int(whole[1]) if whole else fold(text)


def _add_buses(net: pandapowerNet, bus: Sheet) -> tuple[dict[int | str, int], list[str]]:
    key = bus.require("bus", "id", "name")
    texts = bus.texts(key)
    ids = [_identifier(text) for text in texts]
    bus.refuse(key, np.array([not text for text in texts]), "names no bus. Fill it in, or remove the row")
    bus.refuse(key, pd.Series(ids).duplicated().to_numpy(), "is listed twice. Give each bus one row")
    numbers = [item for item in ids if isinstance(item, int) and item <= MAX_BUS_NUMBER]
    names, notes = bus.texts("name"), []
    if len(numbers) < len(ids):
        numbers, names = list(range(1, len(ids) + 1)), texts
        notes.append(
            f"The bus IDs are not all plain numbers, so buses are numbered 1 to {len(ids)} in the order of "
            f"{bus.table.name}, and keep their IDs as names."
        )
    kv = bus.numbers(bus.require("kv"))
    if np.nanmin(kv) == np.nanmax(kv):  # one level need be given only once
        kv[:] = np.nanmin(kv)
    bus.refuse("kv", ~((kv > 0) & (kv < _MAX_KV)), f"is no voltage from 0 to {_MAX_KV} kV. Check it and its unit")
    rows = {"name": [name or None for name in names], "vn_kv": kv, "type": "b", "in_service": True}
    append(net, "bus", pd.DataFrame(rows))
    net.bus.index = pd.Index(numbers)
    return dict(zip(ids, numbers, strict=True)), notes


def _ends(branch: Sheet, key: str, number_of: dict[int | str, int]) -> Ints:
    numbers = np.array([number_of.get(_identifier(text), -1) for text in branch.texts(branch.require(key))])
    branch.refuse(key, numbers < 0, "is not in the table of buses. Add the bus, or correct the cell")
    return numbers


def _add_injections(net: pandapowerNet, bus: Sheet) -> None:
    p_mw = bus.numbers(bus.require("p"), empty=0.0)
    bus.require("q", "pf")
    q_mvar, factor = bus.numbers("q"), bus.numbers("pf")
    if "pf" in bus:
        derived = np.isnan(q_mvar) & (p_mw != 0)
        bus.refuse("pf", derived & ~((factor > 0) & (factor <= 1)), "is no power factor. Give one above 0, up to 1")
        q_mvar[derived] = p_mw[derived] * np.tan(np.arccos(factor[derived]))
    for name, p, q in (
        ("load", p_mw, np.nan_to_num(q_mvar)),
        ("sgen", bus.numbers("gen_p", 0.0), bus.numbers("gen_q", 0.0)),
        ("shunt", np.zeros(len(bus)), -bus.numbers("capacitor", 0.0)),
    ):
        rows = pd.DataFrame({"bus": net.bus.index, "p_mw": p, "q_mvar": q})
        if name == "sgen":
            rows["type"] = bus.texts("gen_type")
        elif name == "load" and "class" in bus:
            rows["profile"] = bus.texts("class")
        add_elements(net, name, rows[(p != 0) | (q != 0)])


def _add_slacks(net: pandapowerNet, bus: Sheet, slack_bus: int | None, start: Ints, end: Ints) -> list[str]:
    notes = []
    slack = bus.flags("slack", absent=False) if "slack" in bus else _slack_by_type(bus)
    if not slack.any() and slack_bus is not None:
        slack = net.bus.index == slack_bus
        if not slack.any():
            raise InputError(f"network.slack_bus is {slack_bus}, which is not in {bus.table.name}. Correct it.")
    elif not slack.any():
        first = net.bus.index[0]
        if set(start) - set(end) != {first} or first in set(net.load.bus):
            raise InputError(
                f"{bus.table.name} does not mark the substation. Set network.slack_bus to its bus, "
                "or add a column 'slack' with 1 in its row."
            )
        slack = net.bus.index == first
        notes.append(f"Bus {first} is taken as the slack: it comes first, has no load, and no branch leads to it.")
    add_elements(net, "ext_grid", pd.DataFrame({"bus": net.bus.index, "vm_pu": bus.numbers("vm", 1.0)})[slack])
    return notes


def _slack_by_type(bus: Sheet) -> Bools:
    kinds = [str(_identifier(text)) for text in bus.texts("type")]
    if set(kinds) == {"1", "3"}:  # MATPOWER's codes
        return np.isin(kinds, ["3"])
    slack = np.isin(kinds, _SLACK_TYPES)
    if "type" in bus and not slack.any():
        bus.unread.append(bus.table.header[bus.columns["type"].position])
    return slack


def _add_branches(net: pandapowerNet, branch: Sheet, start: Ints, end: Ints) -> None:
    kv, to_kv = net.bus.vn_kv[start].to_numpy(), net.bus.vn_kv[end].to_numpy()
    tap, circuits, rating = branch.numbers("tap", 0.0), branch.numbers("parallel", 1.0), branch.numbers("rating")
    vk, vkr = branch.numbers("vk", 0.0), branch.numbers("vkr")
    trafo = vk != 0
    branch.refuse(
        "vk", ~trafo & (kv != to_kv), "must be filled: the branch joins two voltage levels, so it is a transformer"
    )
    branch.refuse("vkr", trafo & ~((vkr >= 0) & (vkr <= vk)), "must be from 0 to the transformer's uk")
    branch.refuse("rating", trafo & ~((rating > 0) & (branch.unit("rating") == "MVA")), "must be its kVA or MVA")
    branch.refuse("rating", rating < 0, "is negative. Leave it empty for no rating")
    branch.refuse("tap", (tap != 0) & (np.abs(tap - 1) > 0.5), "is not near 1. Give the ratio in per unit")
    branch.refuse("parallel", (circuits < 1) | (circuits % 1 != 0), "must be a whole number from 1")
    for key in ("r", "x"):
        branch.refuse(key, trafo & (branch.numbers(key, 0.0) != 0), "is given beside a transformer's uk. Keep one")
        branch.refuse(key, ~trafo & np.isnan(branch.numbers(key)), "needs a value. Add it")
    branch.refuse("r", branch.numbers("r") < 0, "is negative. Correct it")
    if "b" in branch and "c" in branch:
        raise InputError(f"{branch.table.name} gives both susceptance and capacitance. Keep one.")
    r_ohm, x_ohm, siemens, farad = (_total(branch, key, ~trafo) for key in ("r", "x", "b", "c"))
    length_km = branch.numbers("length")
    per_percent = 0.01 / np.where(trafo, rating, np.inf)
    rows = {
        "from_bus": start,
        "to_bus": end,
        "r_pu": np.where(trafo, vkr * per_percent, r_ohm / kv**2),
        "x_pu": np.where(trafo, np.sqrt(np.abs(vk**2 - vkr**2)) * per_percent, x_ohm / kv**2),
        "b_pu": (siemens + 2 * math.pi * net.f_hz * farad) * kv**2,
        "tap": np.where(tap == 0, 1.0, tap),
        "shift_degree": 0.0,
        "limit_mva": rating * (math.sqrt(3) * kv if branch.unit("rating") == "kA" else 1),
        "length_km": np.where(length_km > 0, length_km, 1.0),
        "in_service": branch.flags("closed", absent=True) & ~branch.flags("open", absent=False),
        "parallel": circuits,
        "pfe_kw": branch.numbers("iron", 0.0) * 1000,
        "i0_percent": branch.numbers("i0", 0.0),
    }
    add_branches(net, pd.DataFrame(rows, index=branch.table.lines))


def _total(branch: Sheet, key: str, lines: Bools) -> Floats:
    """A quantity over the whole length of each line."""
    values = np.where(lines, branch.numbers(key, 0.0), 0.0)
    if not branch.unit(key).endswith("/km"):
        return values
    length_km = branch.numbers(branch.require("length"))
    branch.refuse("length", lines & ~(length_km >= 0), "must be the line's length, since its values are per length")
    return values * np.nan_to_num(length_km)
