"""What a file says about itself above its header: its site, its clock, and which service wrote it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise

from feederplan.profiles.timing.zones import STANDARD, fixed, is_utc, known, zone_in
from feederplan.tabular import Table, fold
from feederplan.tabular.numerals import is_number, to_number

_NUMBER = r"[+-]?\d+(?:[.,]\d+)?"
_OF_TIMES = re.compile(r"\b(time ?(s|stamps?|zone)?|dates?|hours?|zone|tz|zeit\w*)\b|时区|时间")
_OF_THE_FILE = re.compile(
    r"generated|created|exported|download|updated|printed|retrieved|erstellt|(?<![+\d-])\d\d?:\d\d"
)


@dataclass(frozen=True)
class Export:
    service: str | None = None
    series: str | None = None
    column: str | None = None
    capacity: float | None = None
    """In the unit of `column`."""
    file_zone: str | None = None
    local_zone: str | None = None
    site: tuple[float, float] | None = None
    """Degrees north and east."""
    marks: str | None = None
    """Whether stamps mark the `start` or the `end`."""
    light_marks: str | None = None
    """The same for irradiance, where that differs."""
    wind_height_m: float | None = None
    horizontal: bool = False
    """The plane of its irradiance has no tilt."""
    units: dict[str, str] = field(default_factory=dict)
    """Of the columns that it lists."""


class Preface:
    """The lines above the header."""

    def __init__(self, table: Table) -> None:
        self.columns, self.rows = set(table.columns), [cells for cells in table.above if any(cells)]
        self.lines = [line for cells in self.rows for line in " ".join(cells).splitlines()]
        units = [cells for cells in self.rows[1:] if all(re.fullmatch(r"[\[(].*[\])]|-?", cell) for cell in cells)]
        for names, values in pairwise(
            cells for cells in self.rows if cells not in units
        ):  # A row of names over a row of values.
            if len(names) > 2 and any(map(is_number, values)) and not any(map(is_number, names)):
                self.lines[:0] = [f"{name}: {value}" for name, value in zip(names, values, strict=False)]
        self.text = "\n".join(map(fold, self.lines))

    def number(self, name: str) -> float | None:
        found = re.search(rf"(?:{name})(?: ?\([^)\n]*\))?[\"':= ]*({_NUMBER}(?:e[+-]?\d+)?)(?![\d:])", self.text)
        return float(found[1].replace(",", ".")) if found and len(found[1]) < 25 else None

    def site(self) -> tuple[float, float] | None:
        north, east = self.number(r"\blat(?:itude)?|纬度"), self.number(r"\blo?ng?(?:itude)?|经度")
        if north is None or east is None or abs(north) > 90 or abs(east) > 360:
            return None
        south, west = (
            re.search(rf"\b{name}[a-z]*\W*(deg {side}\b|[\d.,]+ ?°? ?{side}\b)", self.text)
            for name, side in (("lat", "s"), ("lon", "w"))
        )
        return -abs(north) if south else north, -abs(east) if west else east - 360 * (east > 180)

    def zone(self) -> str | None:
        lines = [
            line
            for line in self.lines
            if _OF_TIMES.search(fold(line).replace("_", " ")) and not _OF_THE_FILE.search(fold(line))
        ]
        return next(filter(None, (zone_in(line, capitals=True) for line in lines)), None)

    def offset(self, name: str, per_hour: int = 1) -> str | None:
        hours = self.number(name)
        return None if hours is None or abs(hours) > 14 * per_hour else fixed(hours / per_hour)


def _pvgis(preface: Preface, plain: Export) -> Export | None:
    if not ({"time", "time(utc)"} & preface.columns and {"h_sun", "g(h)"} & preface.columns):
        return None
    kwp = preface.number(r"nominal power[^\n]*\(kwp\)")
    flat = preface.number("slope") == 0 and "tracking" not in preface.text
    return replace(
        plain,
        service="PVGIS",
        series="pv",
        column="p",
        capacity=(kwp or 0) * 1000 or None,
        file_zone="UTC",
        marks="start",
        horizontal=flat,
    )


def _ninja(preface: Preface, plain: Export) -> Export | None:
    if "renewables.ninja" not in preface.text and not {"time", "local_time", "electricity"} <= preface.columns:
        return None
    kind = re.search(r"renewables\.ninja (wind|solar|pv)", preface.text)
    local = re.search(r"local_time in ([\w/+-]+)", "\n".join(preface.lines))
    return replace(
        plain,
        service="renewables.ninja",
        series=kind and ("wind" if kind[1] == "wind" else "pv"),
        column="electricity",
        capacity=preface.number(r"\bcapacity") or None,
        file_zone="UTC",
        local_zone=known(local and local[1]),
        marks="start",
        wind_height_m=preface.number(r"\bheight") or None,
    )


def _pvwatts(preface: Preface, plain: Export) -> Export | None:
    if "pvwatts" not in preface.text or "ac system output (w)" not in preface.columns:
        return None
    watts = (preface.number("dc system size") or 0) * 1000
    return replace(
        plain, service="PVWatts", series="pv", column="ac system output (w)", capacity=watts or None, file_zone=STANDARD
    )


def _open_meteo(preface: Preface, plain: Export) -> Export | None:
    """One offset holds for the whole file, and irradiance is the mean of the time before its stamp."""
    if (offset := preface.offset("utc_offset_seconds", 3600)) is None:
        return None
    local = None if is_utc(named := preface.zone()) else known(named)
    ends = None if any("instant" in name for name in preface.columns) else "end"
    return replace(plain, service="Open-Meteo", file_zone=offset, local_zone=local, marks="start", light_marks=ends)


def _nasa_power(preface: Preface, plain: Export) -> Export | None:
    """Its local solar time is that of the 15 degrees of longitude around the site."""
    if "begin header" not in preface.text:
        return None
    units = dict(re.findall(r"^(\w+) .*\((.*)\)$", preface.text, re.MULTILINE))
    solar = fixed(round(plain.site[1] / 15)) if plain.site else None
    zone = plain.file_zone if is_utc(plain.file_zone) else solar
    return replace(plain, service="NASA POWER", file_zone=zone, marks="start", units=units)


def _nsrdb(preface: Preface, plain: Export) -> Export | None:
    if "local time zone" not in preface.text or "location id" not in preface.text:
        return None
    zone, local = preface.offset(r"(?<!local )time zone"), preface.offset("local time zone")
    height = 2.0 if "nsrdb" in preface.text else None
    return replace(plain, service="NSRDB", file_zone=zone, local_zone=local, marks="start", wind_height_m=height)


def _aemo(preface: Preface, plain: Export) -> Export | None:
    """Australia's market keeps the standard time of its east coast."""
    if not {"settlementdate", "totaldemand"} <= preface.columns:
        return None
    return replace(plain, service="AEMO", file_zone="UTC+10", marks="end")


def _dwd(preface: Preface, plain: Export) -> Export | None:
    if not {"stations_id", "mess_datum"} <= preface.columns:
        return None
    units = dict.fromkeys(("gs_10", "fg_lberg"), "ghi j/cm2") | dict.fromkeys(("ds_10", "fd_lberg"), "dhi j/cm2")
    units |= dict.fromkeys(("f", "ff_10"), "wind speed")
    return replace(plain, service="DWD", file_zone="UTC", marks="end", units=units)


def _knmi(preface: Preface, plain: Export) -> Export | None:
    if not ({"stn", "# stn"} & preface.columns and "yyyymmdd" in preface.columns):
        return None
    units = {"q": "ghi j/cm2", "fh": "wind speed dm/s", "ff": "wind speed dm/s"}
    return replace(plain, service="KNMI", file_zone="UTC", wind_height_m=10.0, units=units)


def _tmy3(preface: Preface, plain: Export) -> Export | None:
    """Its first row is a station's number, name and state, the zone, the site and the altitude."""
    cells = preface.rows[0] if len(preface.rows) == 1 else []
    if len(cells) < 7 or not all(map(is_number, cells[3:7])) or not any("ghi" in name for name in preface.columns):
        return None
    hours, north, east = (to_number(cell.replace(",", "."), ".") or 0.0 for cell in cells[3:6])
    if abs(hours) > 14 or abs(north) > 90 or abs(east) > 180:
        return None
    return replace(plain, service="TMY3", file_zone=fixed(hours), site=(north, east), marks="end", wind_height_m=10.0)


_SERVICES: tuple[Callable[[Preface, Export], Export | None], ...] = (
    _pvgis,
    _ninja,
    _pvwatts,
    _open_meteo,
    _nasa_power,
    _nsrdb,
    _aemo,
    _dwd,
    _knmi,
    _tmy3,
)


def describe(table: Table) -> Export:
    preface = Preface(table)
    plain = Export(file_zone=preface.zone() or preface.offset(r"time ?zone|utc offset|\btz|时区"), site=preface.site())
    return next(filter(None, (service(preface, plain) for service in _SERVICES)), plain)
