"""What a file says about itself above its header; in full for renewables.ninja and PVGIS."""

import re
from dataclasses import dataclass

from feederplan.config.series import zone
from feederplan.tabular import Table, fold

_ZONE = r"(?:utc|gmt)(?: ?[+-]\d\d?(?::?\d\d)?)?"


@dataclass(frozen=True)
class Export:
    service: str | None = None
    series: str | None = None
    column: str | None = None
    capacity: float | None = None
    """In the unit of `column`."""
    file_zone: str | None = None
    local_zone: str | None = None


def describe(table: Table) -> Export:
    original = "\n".join(" ".join(cells) for cells in table.above)
    text = "\n".join(map(fold, original.splitlines()))
    columns = set(table.columns)
    if ("time" in columns or "time(utc)" in columns) and {"h_sun", "g(h)"} & columns:
        kwp = _positive(r"nominal power[^\n]*\(kwp\):\W*([\d.]+)", text)
        return Export("PVGIS", "pv", "p", kwp and kwp * 1000, "UTC")
    if "renewables.ninja" in text or {"time", "local_time", "electricity"} <= columns:
        kind = re.search(r"renewables\.ninja (wind|solar|pv)", text)
        series = kind and ("wind" if kind[1] == "wind" else "pv")
        local = re.search(r"local_time in ([\w/+-]+)", original)
        capacity = _positive(r"\bcapacity\"*: ?\"*([\d.]+(?:e[+-]?\d+)?)", text)
        return Export("renewables.ninja", series, "electricity", capacity, "UTC", _known(local and local[1]))
    stated = re.search(rf"(?:\btime ?(?:s|stamps?|zone)?|时区|时间)[ :=(]*(?:are |is )?(?:in )?({_ZONE})\b", text)
    return Export(file_zone=_known(stated and stated[1].upper()))


def zone_named(column: str) -> str | None:
    """The zone in a folded column name such as `time (utc+8)`."""
    found = re.search(rf"(?<![a-z]){_ZONE}(?![a-z])", column)
    return _known(found and found[0].upper())


def _positive(pattern: str, text: str) -> float | None:
    found = re.search(pattern, text)
    try:
        return (float(found[1]) or None) if found else None
    except ValueError:
        return None


def _known(name: str | None) -> str | None:
    try:
        return name if name and zone(name) else None
    except ValueError:
        return None
