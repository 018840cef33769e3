"""Plain tables as a pandapower network. A branch's index is its row in the file."""

import math
import re

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from feederplan.arrays import Bools, Floats, Ints
from feederplan.config.buses import with_numbers
from feederplan.config.network import NetworkConfig
from feederplan.errors import InputError
from feederplan.network.formats.assemble import add_branches, add_elements
from feederplan.network.formats.schema import empty_net
from feederplan.network.formats.tables.buses import (
    add_buses,
    add_injections,
    buses_of,
    find_slacks,
    id_key,
    identifier,
    number_buses,
)
from feederplan.network.formats.tables.sheet import TIE, Sheet
from feederplan.network.model.names import BusNames
from feederplan.network.reduction.loops import closing_pairs, want_open
from feederplan.network.wanting import Wanting
from feederplan.tabular import fold

_NEXT_TABLE = 100_000
"""Added to the rows of each further table of branches, where they would clash."""


def build(
    buses: list[Sheet],
    branches: list[Sheet],
    codes: list[Sheet],
    kv: float | None,
    config: NetworkConfig,
    wanting: Wanting,
) -> tuple[pandapowerNet, list[str]]:
    number_of, names, notes = number_buses(buses, branches)
    config = with_numbers(config, BusNames(list(names), list(names.values())).number_of, "network")
    ends = [
        pd.DataFrame({f"{key}_bus": buses_of(sheet, key, number_of) for key in ("from", "to")}).assign(
            in_service=_closed(sheet)
        )
        for sheet in branches
    ]
    every = pd.concat(ends)
    opened = set(map(frozenset, config.open_branches))
    closed = every[
        every.in_service
        & np.array([frozenset(pair) not in opened for pair in zip(every.from_bus, every.to_bus, strict=True)])
    ]
    slacks, said = find_slacks(buses, number_of, closed, config.slack_bus, wanting)
    if wanting.keys and (pairs := closing_pairs(zip(closed.from_bus, closed.to_bus, strict=True))):
        want_open(wanting, pairs, config)
    wanting.require_nothing()
    net = empty_net()
    add_buses(net, [*buses, *branches], number_of, names, kv)
    for sheet in buses:
        notes += add_injections(net, sheet, buses_of(sheet, id_key(sheet), number_of), np.ones(len(sheet), bool))
    for sheet in branches:
        if "p" in sheet and any("p" in each and not each.is_plant() for each in buses):
            notes.append(f"{sheet.table.name}: its P and Q are not read, since the buses have their own.")
        else:
            at = buses_of(sheet, id_key(sheet), number_of)
            notes += add_injections(net, sheet, at, _loaded_rows(sheet, at))
            notes += [f"{sheet.table.name}: each row's load is at its `to` bus."] * (
                "p" in sheet and "bus" not in sheet
            )
    add_elements(net, "ext_grid", pd.DataFrame({"bus": list(slacks), "vm_pu": list(slacks.values())}))
    rows = [_branches(net, sheet, each, codes) for sheet, each in zip(branches, ends, strict=True)]
    if pd.concat(rows).index.has_duplicates:
        rows = [each.set_axis(each.index + number * _NEXT_TABLE) for number, each in enumerate(rows)]
    add_branches(net, pd.concat(rows))
    if any("c" in sheet for sheet in (*branches, *codes)):
        notes.append("Capacitances are taken at 50 Hz. For 60 Hz, give the susceptance B in their place.")
    return net, notes + said


def _closed(branch: Sheet) -> Bools:
    caption = " ".join(branch.table.above[-1]) if branch.table.above else ""
    titled = any(
        re.fullmatch(
            r"\W*(ties?|联络)\W*(lines?|switch(es)?|branch(es)?|线|开关)?\W*(data)?\W*", fold(text).replace("_", " ")
        )
        for text in (branch.title, caption)
    )
    ties = np.isin([fold(text) for text in branch.texts("kind")], (*TIE, "open")) | titled
    return (
        branch.flags("closed", absent=True) & ~branch.flags("open", absent=False) & ~(ties & ("closed" not in branch))
    )


def _loaded_rows(branch: Sheet, buses: Ints) -> Bools:
    """A tie line's row may repeat the load of the bus that it leads to."""
    loads = pd.DataFrame({"bus": buses, "p": branch.numbers("p", 0.0), "q": branch.numbers("q", 0.0)})
    loaded = loads[(loads.p != 0) | (loads.q != 0)].drop_duplicates()
    twice = loads.index.isin(loaded.index[loaded.bus.duplicated()])
    branch.refuse(id_key(branch), twice, "has another load in an earlier row. Give each bus's load once")
    return ~loads.duplicated().to_numpy()


def _branches(net: pandapowerNet, branch: Sheet, ends: pd.DataFrame, codes: list[Sheet]) -> pd.DataFrame:
    start, end = ends.from_bus.to_numpy(), ends.to_bus.to_numpy()
    kv, to_kv = net.bus.vn_kv[start].to_numpy(), net.bus.vn_kv[end].to_numpy()
    tap, circuits = branch.numbers("tap", 0.0), branch.numbers("parallel", 1.0)
    rating, rating_unit = _values(branch, "rating", codes)
    vk, vkr = branch.numbers("vk", 0.0), branch.numbers("vkr")
    trafo = vk != 0
    branch.refuse(
        "vk",
        ~trafo & (kv != to_kv) & (branch.unit("x") != "pu"),
        "must be filled: the branch joins two voltage levels, so it is a transformer",
    )
    branch.refuse("vkr", trafo & ~((vkr >= 0) & (vkr <= vk)), "must be from 0 to the transformer's uk")
    branch.refuse("rating", trafo & ~((rating > 0) & (rating_unit == "MVA")), "must be its kVA or MVA")
    branch.refuse("rating", rating < 0, "is negative. Leave it empty for no rating")
    branch.refuse("tap", (tap != 0) & (np.abs(tap - 1) > 0.5), "is not near 1. Give the ratio in per unit")
    branch.refuse("parallel", (circuits < 1) | (circuits % 1 != 0), "must be a whole number from 1")
    for key in ("r", "x"):
        branch.refuse(key, trafo & (branch.numbers(key, 0.0) != 0), "is given beside a transformer's uk. Keep one")
        branch.refuse(key, ~trafo & np.isnan(_values(branch, key, codes)[0]), "needs a value. Add it")
    branch.refuse("r", branch.numbers("r") < 0, "is negative. Correct it")
    if "b" in branch and "c" in branch:
        raise InputError(f"{branch.table.name} gives both susceptance and capacitance. Keep one.")
    r_ohm, x_ohm, siemens, farad = (_total(branch, key, ~trafo, kv, codes) for key in ("r", "x", "b", "c"))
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
        "limit_mva": rating * (math.sqrt(3) * kv if rating_unit == "kA" else 1),
        "length_km": np.where(length_km > 0, length_km, 1.0),
        "in_service": ends.in_service.to_numpy(),
        "parallel": circuits,
        "pfe_kw": branch.numbers("iron", 0.0) * 1000,
        "i0_percent": branch.numbers("i0", 0.0),
    }
    return pd.DataFrame(rows, index=branch.table.lines)


def _values(branch: Sheet, key: str, codes: list[Sheet]) -> tuple[Floats, str]:
    """With their base unit: the table's own, or else those of each row's type of line."""
    types = next((sheet for sheet in codes if key in sheet), None)
    if key in branch or types is None:
        return branch.numbers(key), branch.unit(key)
    named = branch.require("code", "kind")
    known = dict(zip(map(identifier, types.texts(types.require("code", "name"))), types.numbers(key), strict=True))
    wanted = list(map(identifier, branch.texts(named)))
    branch.refuse(
        named, np.array([code != "" and code not in known for code in wanted]), f"is not in {types.table.name}. Add it"
    )
    return np.array([known.get(code, np.nan) for code in wanted]), types.unit(key)


def _total(branch: Sheet, key: str, lines: Bools, kv: Floats, codes: list[Sheet]) -> Floats:
    """A quantity over the whole length of each line, in ohms, siemens or farads."""
    values, unit = _values(branch, key, codes)
    values = np.where(lines, np.nan_to_num(values), 0.0)
    if unit == "pu":
        return values * (kv**2 / (branch.base_mva or np.nan)) ** (-1 if key == "b" else 1)
    if not unit.endswith("/km"):
        return values
    length_km = branch.numbers(branch.require("length"))
    branch.refuse("length", lines & ~(length_km >= 0), "must be the line's length, since its values are per length")
    return values * np.nan_to_num(length_km)
