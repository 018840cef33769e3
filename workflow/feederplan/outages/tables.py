"""Read the user's tables of sections and of customers."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from feederplan.arrays import Floats, Ints
from feederplan.errors import InputError, listing
from feederplan.home import locate
from feederplan.network.formats.bus_column import buses_in
from feederplan.network.formats.unread import Unread
from feederplan.network.model.feeder import Feeder, warnings_in
from feederplan.tabular import Table, fold, read_table
from feederplan.tabular.table import quoted

ENDS = ("from_bus", "to_bus")
NUMBERS = ("failures_per_year", "repair_hours")
WORDS = {"protection": ("breaker", "recloser", "fuse"), "switch": ("from", "to", "both"), "remote": ("yes",)}
"""What each of these columns may hold, besides a blank."""
BLANKS = ("", "no", "none", "-", "false", "0")
SYNONYMS = {"true": "yes", "1": "yes"}
COLUMNS = [*ENDS, *NUMBERS, *WORDS]
GIVEN, OF_THE_FILE, ASSUMED = "given", "network file", "assumed"
"""The origins of a row of a run's own table."""
MOST_FAILURES = 5  # of one branch in a year: as many as 75 km of overhead line have
_ONLY_WRITTEN = ("origin", "bus_name", "from_bus_name", "to_bus_name")
"""Columns of a run's own tables, which may be edited and read again."""


class Read(NamedTuple):
    table: pd.DataFrame
    warnings: list[str]


def read_sections(path: str, feeder: Feeder, branches: Collection[frozenset[int]]) -> Read:
    """It has the `COLUMNS`, with NaN for a blank number. `branches` are the pairs of nodes that a row may name."""
    table, columns, warnings = _read(path, (*ENDS, *NUMBERS), tuple(WORDS))
    starts, ends = (_nodes(table, columns[name], feeder) for name in ENDS)
    for row, pair in enumerate(zip(starts.tolist(), ends.tolist(), strict=True)):
        if frozenset(pair) not in branches:
            start, end = (table.texts(columns[name])[row] for name in ENDS)
            raise InputError(f"{table.where(row)}: no branch joins buses {start} and {end}. Correct the row.")
    found = pd.DataFrame({"from_bus": feeder.buses[starts], "to_bus": feeder.buses[ends]})
    for name in NUMBERS:
        found[name] = _amounts(table, columns[name])
    for name, allowed in WORDS.items():
        found[name] = _words(table, columns[name], allowed) if name in columns else ""
    for row in found.index[(found.failures_per_year != 0) & (found.repair_hours == 0)]:
        raise InputError(f"{table.where(row)}: a branch that fails needs repair_hours above 0.")
    for row in found.index[(found.remote != "") & (found.switch == "")]:
        raise InputError(f"{table.where(row)}: remote is set, but the row has no switch. Give it one.")
    guards_from_behind = (feeder.parent[starts] == ends) & (found.protection != "") & (found.failures_per_year != 0)
    doubts = {
        "repeats an earlier one, and the failures of both count": found.duplicated() & (found.failures_per_year > 0),
        f"has over {MOST_FAILURES} failures a year, as if for 100 km or 100 years": found.failures_per_year
        > MOST_FAILURES,
        "has its protection at the end far from the source, and so not before that branch": guards_from_behind,
    }
    for doubt, is_doubted in doubts.items():
        if rows := np.flatnonzero(is_doubted).tolist():
            more = f" So do {len(rows) - 1} more." if len(rows) > 1 else ""
            warnings.append(f"{table.where(rows[0])} {doubt}.{more}")
    return Read(found, warnings)


def read_customers(path: str, feeder: Feeder) -> Read:
    """`bus, customers`. Several rows of one bus add up."""
    table, columns, warnings = _read(path, ("bus", "customers"), ())
    nodes = _nodes(table, columns["bus"], feeder)
    counts = _amounts(table, columns["customers"])
    for row in np.flatnonzero(np.isnan(counts) | (counts % 1 != 0)).tolist():
        raise InputError(f"{table.where(row)}: customers should be a whole number.")
    if not counts.any():
        raise InputError(f"{table.name} has no customer. Check outages.customers.")
    found = pd.DataFrame({"bus": feeder.buses[nodes], "customers": counts.astype(np.int64)})
    return Read(found.groupby("bus", as_index=False).sum(), warnings)


def _key(header: str) -> str:
    return "_".join(fold(header).replace("-", " ").split())


def _read(path: str, required: Sequence[str], optional: Sequence[str]) -> tuple[Table, dict[str, int], list[str]]:
    """The table, the position of each column that it has, and the warnings of what else it holds."""
    table = read_table(
        locate(path),
        is_header=lambda cells: set(required) <= set(map(_key, cells)),
        expected=f"the columns {listing(required)}",
    )
    if not len(table):
        raise InputError(f"{table.name} has no row below its header.")
    keys = list(map(_key, table.header))
    known = [key for key in keys if key in (*required, *optional)]
    for key in known:
        if known.count(key) > 1:
            raise InputError(f"{table.name} has several columns for {key}. Keep one.")
    others = [header for header in table.header if header and _key(header) not in (*known, *_ONLY_WRITTEN)]
    unread = Unread(table.name)
    unread.add("column", others, matters=True)
    unread.add("sheet", [sheet for sheet in table.sheets if sheet != table.sheet], matters=True)
    unread.add("table", table.titles, matters=True)
    return table, {key: keys.index(key) for key in known}, warnings_in(unread.notes())


def _nodes(table: Table, column: int, feeder: Feeder) -> Ints:
    nodes = []
    for row, bus in enumerate(buses_in(table, column)):
        if bus is None:
            raise InputError(f"{table.where(row)}: {table.header[column]} should be a whole number, or a name.")
        nodes.append(feeder.nodes([bus], table.where(row))[0])
    return np.array(nodes, np.int64)


def _amounts(table: Table, column: int) -> Floats:
    values = table.numbers(column)
    for row in np.flatnonzero((values < 0) | np.isinf(values)).tolist():
        raise InputError(f"{table.where(row)}: {table.header[column]} should be 0 or more, not {values[row]:g}.")
    return values


def _words(table: Table, column: int, allowed: Sequence[str]) -> list[str]:
    words = []
    for row, text in enumerate(table.texts(column)):
        word = SYNONYMS.get(fold(text), fold(text))
        if word not in (*allowed, *BLANKS):
            raise InputError(
                f"{table.where(row)}: {table.header[column]} should be {', '.join(allowed)} or blank, "
                f"not {quoted(text)}."
            )
        words.append(word if word in allowed else "")
    return words
