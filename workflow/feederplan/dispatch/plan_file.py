"""Read a `plan.csv`, as a run wrote it or as a user saved it."""

import re
import warnings
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from feederplan.dispatch.plan import BUILT_IN_SIZE_UNITS, Plan, Unit
from feederplan.dispatch.plan_headers import PlanTable, interpret, is_header
from feederplan.errors import InputError
from feederplan.files import StrPath, require_known_format, unguarded
from feederplan.home import locate
from feederplan.network.formats.bus_column import buses_in
from feederplan.network.formats.unread import Unread
from feederplan.network.model.feeder import warnings_in
from feederplan.network.model.measure import UNITS, Measure, checked
from feederplan.tabular import read_table
from feederplan.tabular.grids import read_grids
from feederplan.tabular.table import Table


def read_plan(path: StrPath) -> Plan:
    """Columns `technology, bus, size`, and optionally `unit` (kW or MW; kWh or MWh) and `duration_hours`.

    A grid measure's row also has `to_bus` and `type`. Whether a technology exists is checked where the plan is used.
    A `UserWarning` names whatever else the file holds.
    """
    found = _read_table(path)
    for sentence in _doubts(found, path):
        warnings.warn(sentence, stacklevel=2)
    return _plan_in(found, path, None)


def read_plan_of(path: StrPath, technologies: Collection[str] | None) -> Plan:
    """Likewise, and it may name only these technologies, in any letter case. None allows any."""
    return _plan_in(_read_table(path), path, technologies)


def plan_warnings(path: StrPath) -> list[str]:
    """What `read_plan_of` leaves out or assumes."""
    return _doubts(_read_table(path), path)


def _read_table(path: StrPath) -> PlanTable:
    return interpret(read_table(locate(str(path)), is_header=is_header, expected="technology, bus and size"))


def _doubts(found: PlanTable, path: StrPath) -> list[str]:
    table = found.table
    unread = Unread(locate(str(path)).name)
    unread.add("column", found.unknown, matters=True)
    if table.sheet is not None:
        others = [grid.title for grid in read_grids(locate(str(path))) if grid.rows and grid.title != table.sheet]
        unread.add("sheet", others, matters=True)
    sentences = warnings_in(unread.notes())
    if "duration_hours" in table.columns and found.hours_per_duration is None:
        sentences.append(f"{table.name}: the durations are taken as hours. To say so, head them duration_hours.")
    return sentences


def _plan_in(found: PlanTable, path: StrPath, technologies: Collection[str] | None) -> Plan:
    table = found.table
    if "format_version" in table.columns:
        require_known_format(np.nanmax([0, *table.numbers("format_version")]), path)
    known = {name.casefold(): name for name in (*BUILT_IN_SIZE_UNITS, *UNITS, *(technologies or ()))}
    size_units = dict(BUILT_IN_SIZE_UNITS)
    units: dict[int, Unit] = {}
    measures = []
    for row in _rows(table):
        technology = known.get(row.name.casefold(), row.name)
        if not technology or (technologies is not None and technology.casefold() not in known):
            raise InputError(
                f"{row.where}: the technology {row.name!r} should be one of "
                f"{', '.join(technologies or BUILT_IN_SIZE_UNITS)}, or of the grid measures {', '.join(UNITS)}."
            )
        if row.bus is None:
            text = table.texts("bus")[row.number]
            raise InputError(f"{row.where}: the bus should be a whole number or a name, not {text!r}.")
        if not row.unit:
            row = row._replace(unit=_from_header(found.size_unit, (UNITS | size_units).get(technology)))
        if technology in UNITS:
            measures.append(_measure(technology, row))
            continue
        if not 0 <= row.size < np.inf:
            raise InputError(f"{row.where}: the size should be 0 or more, not {table.texts('size')[row.number]!r}.")
        if row.unit:
            size_units.setdefault(technology, "kWh" if row.unit.casefold().endswith("h") else "kW")
        factor = _factor(row, technology, size_units.get(technology, ""))
        units[row.number] = Unit(technology, row.bus, row.size * factor)
    durations = _durations(table, found.hours_per_duration or 1, units, size_units)
    return Plan(units.values(), durations, measures, size_units=size_units, bus_names=_names_beside(table))


def _from_header(given: str, usual: str | None) -> str:
    """The unit of a row that states none. `usual` is its technology's, if that is known."""
    if usual is not None and not usual.startswith("k"):  # A count or a set point.
        return ""
    if given in ("k", "M") and usual:
        return given + usual.removeprefix("k")
    return {"k": "", "M": "MW or MWh"}.get(given, given)


class _Row(NamedTuple):
    number: int
    where: str
    name: str
    bus: Any
    """A number or a name; None if it is neither. Likewise `to_bus`."""
    size: float
    unit: str
    to_bus: Any
    type: str


def _rows(table: Table) -> list[_Row]:
    def texts(column: str) -> Any:
        return list(map(unguarded, table.texts(column))) if column in table.columns else [""] * len(table)

    bus, to_bus = (buses_in(table, key) if key in table.columns else [None] * len(table) for key in ("bus", "to_bus"))
    columns = texts("technology"), bus, table.numbers("size"), texts("unit"), to_bus, texts("type")
    return [_Row(number, table.where(number), *cells) for number, cells in enumerate(zip(*columns, strict=True))]


def _names_beside(table: Table) -> dict[int, str]:
    found: dict[int, str] = {}
    for key in ("bus", "to_bus"):
        if key in table.columns and f"{key}_name" in table.columns:
            pairs = zip(buses_in(table, key), map(unguarded, table.texts(f"{key}_name")), strict=True)
            found |= {bus: name for bus, name in pairs if isinstance(bus, int) and name}
    return found


def _factor(row: _Row, technology: str, size_unit: str) -> int:
    """From the row's unit to `size_unit`."""
    mega = re.sub("^k", "M", size_unit)
    if row.unit.casefold() in ("", size_unit.casefold()):
        return 1
    if row.unit.casefold() == mega.casefold():
        return 1000
    allowed = " or ".join(dict.fromkeys([size_unit, mega])) or "no unit"
    raise InputError(f"{row.where}: the size of {technology} is in {allowed}, not {row.unit!r}.")


def _measure(technology: str, row: _Row) -> Measure:
    factor = _factor(row, technology, UNITS[technology])
    size = 1 if np.isnan(row.size) and not UNITS[technology] else row.size
    try:
        return checked(Measure(technology, row.bus, row.to_bus, size * factor, row.type))
    except InputError as error:
        raise InputError(f"{row.where}: {error}") from None


def _durations(
    table: Table, hours_each: float, units: dict[int, Unit], size_units: dict[str, str]
) -> dict[Any, float] | None:
    """`units` are by row. A blank takes the duration of its technology's other rows, if they have one alone."""
    if "duration_hours" not in table.columns:
        return None
    found: dict[Any, float] = {}
    by_technology: dict[str, set[float]] = {}
    for row, hours in enumerate((table.numbers("duration_hours") * hours_each).tolist()):
        if np.isnan(hours):
            continue
        if not 0 < hours < np.inf:
            raise InputError(f"{table.where(row)}: duration_hours should be above 0.")
        if row not in units or size_units.get(units[row].technology) == "kW":
            # A column that is filled all the way down speaks of the batteries.
            by_technology.setdefault("storage", set()).add(hours)
            continue
        technology, bus, _ = units[row]
        by_technology.setdefault(technology, set()).add(hours)
        if found.setdefault((technology, bus), hours) != hours:
            raise InputError(
                f"{table.where(row)}: units of {technology} at one bus count as one, with one duration_hours."
            )
    for technology, _, _ in units.values():
        if len(by_technology.get(technology, ())) == 1:
            (found[technology],) = by_technology[technology]
    return found
