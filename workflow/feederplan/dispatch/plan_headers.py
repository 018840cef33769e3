"""What the headers of a plan file mean, in any letters and with a unit or without."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

from feederplan.errors import InputError
from feederplan.tabular import Table, fold
from feederplan.tabular.table import listed

REQUIRED = ("technology", "bus", "size")
# Each column's spellings, without spaces or punctuation. Where a file has several, the earliest here counts.
_SPELLINGS = {
    "technology": ("technology", "technologies", "tech"),
    "bus": ("bus", "busno", "busnumber", "busid", "frombus", "node"),
    "size": ("size", "capacity"),
    "unit": ("unit", "units", "sizeunit", "uom"),
    "duration_hours": ("duration", "storageduration"),
    "to_bus": ("tobus",),
    "bus_name": ("busname",),
    "to_bus_name": ("tobusname",),
    "type": ("type",),
    "format_version": ("formatversion",),
}
_SIZE_UNITS = {"kw": "kW", "kwp": "kW", "mw": "MW", "mwp": "MW", "kwh": "kWh", "mwh": "MWh"}
_EITHER = r"(?P<prefix>[km])w(or)?(?P=prefix)wh"
"""As in `MW/MWh`: each technology has the one that fits it."""
_HOURS = dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1.0) | dict.fromkeys(("min", "mins", "minutes"), 1 / 60)


class _Meaning(NamedTuple):
    key: str
    rank: int
    unit: str


@dataclass(frozen=True)
class PlanTable:
    table: Table
    """Its headers are the keys of the columns that are read."""
    size_unit: str
    """From the header of the sizes: such as `MW`, or `k` or `M` alone for both power and energy; or empty."""
    hours_per_duration: float | None
    """None if the header gives no unit."""
    unknown: list[str]
    """The headers of the other columns that hold anything."""


def is_header(cells: list[str]) -> bool:
    return set(REQUIRED) <= {meaning.key for meaning in map(_meaning, cells) if meaning}


def interpret(table: Table) -> PlanTable:
    candidates: dict[str, list[tuple[_Meaning, int]]] = {}
    for position, header in enumerate(table.header):
        meaning = _meaning(header) or _by_content(table.texts(position))
        # A column of `units` may count them.
        if meaning and not (fold(header) == "units" and all(text.isdigit() for text in table.texts(position))):
            candidates.setdefault(meaning.key, []).append((meaning, position))
    chosen = {key: _best(table, found) for key, found in candidates.items()}
    positions = [position for _, position in chosen.values()]
    unknown = [
        header or f"number {position + 1}"
        for position, header in enumerate(table.header)
        if position not in positions and any(table.texts(position))
    ]
    unit_of = {key: meaning.unit for key, (meaning, _) in chosen.items()}
    keys = [""] * len(table.header)
    for key, (_, position) in chosen.items():
        keys[position] = key
    return PlanTable(
        table=replace(table, header=keys),
        size_unit=unit_of["size"],
        hours_per_duration=_HOURS.get(unit_of.get("duration_hours", "")),
        unknown=unknown,
    )


def _best(table: Table, found: list[tuple[_Meaning, int]]) -> tuple[_Meaning, int]:
    rank = min(meaning.rank for meaning, _ in found)
    best = [(meaning, position) for meaning, position in found if meaning.rank == rank]
    plain = [(meaning, position) for meaning, position in best if fold(table.header[position]) == meaning.key]
    if len(plain or best) > 1:
        headers = listed([table.header[position] for _, position in best])
        raise InputError(f"{table.name}: columns {headers} each give the {best[0][0].key}. Keep one.")
    return (plain or best)[0]


def _meaning(header: str) -> _Meaning | None:
    singular = re.sub(r"^durations", "duration", fold(header))  # Whereas `duration (s)` has a unit that we do not know.
    letters = "".join(re.findall(r"[^\W_]+", singular))
    for key, spellings in _SPELLINGS.items():
        for rank, spelling in enumerate(spellings):
            if not letters.startswith(spelling):
                continue
            unit = _unit(key, letters.removeprefix(spelling).removeprefix("in"))
            if unit is not None:
                return _Meaning(key, rank, unit)
    return None


def _unit(key: str, rest: str) -> str | None:
    """None if what follows the name is no unit of it."""
    if not rest or (key == "duration_hours" and rest in _HOURS):
        return rest
    if key != "size":
        return None
    if re.fullmatch(_EITHER, rest):
        return "k" if rest.startswith("k") else "M"
    return _SIZE_UNITS.get(rest)


def _by_content(texts: list[str]) -> _Meaning | None:
    """A column of kW, MWh and the like gives the units, whatever its header."""
    if any(fold(text) in _SIZE_UNITS for text in texts):
        return _Meaning("unit", len(_SPELLINGS["unit"]), "")
    return None
