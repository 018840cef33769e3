"""Sort a table's columns by what they hold."""

import re
from dataclasses import dataclass, replace

import numpy as np

from feederplan.profiles.forms.exports import Export, describe
from feederplan.profiles.forms.headers import MISSING, VALUES_A_DAY, day_columns, is_units_row, time_part
from feederplan.profiles.timing.dates import is_date, month_number
from feederplan.profiles.timing.times_of_day import is_clock
from feederplan.profiles.timing.zones import MINUTES_AHEAD
from feederplan.tabular.numerals import is_number, to_number
from feederplan.tabular.table import Table, fold

_SAMPLE = 200
_OF_DATES = re.compile("date|datum|time|zeit|日期|时间")
_QUARTER = re.compile(r"quarter(.?(of.?)?hour)?|qh|viertelstunde|kwartier")
_LIKE_A_STAMP = re.compile(r"\d+\D{1,12}\d+\D{1,12}\d+")


@dataclass(frozen=True, eq=False)
class Layout:
    """A table, with its columns sorted by what they hold. All are positions."""

    table: Table
    export: Export
    units: list[str]
    """`(column,)`: from a row of units under the header, or a list above it."""
    dates: list[int]
    clocks: list[int]
    parts: dict[str, int]
    """Other columns of time, by `headers.time_part`; `zone`, with each row's; and `stamp`, in no known spelling."""
    values: list[int]
    day_values: list[int]
    """The values of a row-a-day layout; otherwise empty."""

    def label(self, column: int) -> str:
        """The folded header, with its unit."""
        return f"{fold(self.table.header[column])} {self.units[column]}".strip()


def survey(table: Table) -> Layout:
    names, export = table.columns, describe(table)
    units = [export.units.get(name, "") for name in names]
    if len(table) and is_units_row(first := [fold(column[0]) for column in table.cells]):
        table, units = table.without_first_row(), first
    if len(table) and "roughness_length" in names and fold(table.cells[0][0]) in ("", "height"):  # windpowerlib's form
        table, units = table.without_first_row(), [f"at {column[0]} m" for column in table.cells]
    if (
        len(table) > 1
        and time_part(fold(table.cells[0][0])) == "time"
        and not any(column[0] for column in table.cells[1:])
    ):
        table = table.without_first_row()
    found: dict[str | None, list[int]] = {"date": [], "clock": [], "value": []}
    for index, name in enumerate(names):
        found.setdefault(_holds(table.cells[index], name, any(names)), []).append(index)
    dates, clocks, values = (found.pop(kind) for kind in ("date", "clock", "value"))
    parts = {part: columns[0] for part, columns in found.items() if part}
    wide = day_columns(names) or (values if not any(names) and len(values) in VALUES_A_DAY else [])
    timed = clocks or "hour" in parts or any(_has_times_of_day(table.cells[index][:_SAMPLE]) for index in dates)
    if timed:
        wide = []  # 24 numbered sites, not hours.
    elif len(values) > 1 and not wide and not {"time", "period"} & set(parts):
        counts = (index for index in values if _counts_time(table, index, dates))
        if (counter := next(counts, None)) is not None:
            parts["period" if dates else "time"] = values.pop(values.index(counter))
    return Layout(table, export, units, dates, clocks, parts, values, wide)


def _holds(cells: list[str], name: str, has_header: bool) -> str | None:
    spread = cells[:_SAMPLE] + cells[:: len(cells) // _SAMPLE + 1]
    sample = [text for text in map(fold, dict.fromkeys(spread)) if text and text not in MISSING]
    part, numbers, half = time_part(name), sum(map(is_number, sample)), len(sample) / 2
    # 20200101 is a date only under a name that says so, or with its hour.
    digits_will_do = part in ("time", "day") or _OF_DATES.search(name) or all(len(text) >= 10 for text in sample)
    if sum(map(is_date, sample)) > half and (numbers <= half or digits_will_do):
        return "date"
    if sum(map(is_clock, sample)) > half:
        return "clock"
    if sample and all(text.upper() in MINUTES_AHEAD for text in sample) and re.search("zone|tz", name):
        return "zone"
    if len(sample) == 12 and not numbers and len({month_number(text) for text in sample} - {None}) == 12:
        return "month"
    if part != "time" and numbers <= half < sum(bool(_LIKE_A_STAMP.match(text)) for text in sample) > 2:
        return "stamp"
    if _QUARTER.fullmatch(name) and numbers and len(set(cells[:4])) == 4:  # Not a quarter of the year.
        return "period"
    if part and (name or has_header):
        return part if sample and (numbers or part in ("time", "hour", "month")) else None
    return "value" if numbers or (name and not sample) else None


def _has_times_of_day(cells: list[str]) -> bool:
    return len({cell.partition(":")[0][-2:] for cell in cells if ":" in cell}) > 1


def _counts_time(table: Table, column: int, dates: list[int]) -> bool:
    """Whatever its name: a column that numbers the rows of each date, or one of Excel's serials or of Unix time."""
    rows = range(min(len(table), 10 * _SAMPLE))
    if dates:
        rows = [row for row in rows if table.cells[dates[0]][row] == table.cells[dates[0]][0]]  # type: ignore[assignment]
    numbers = np.array([to_number(table.cells[column][row].replace(",", "."), ".") for row in rows], dtype=float)
    if len(numbers) < 23:
        return False
    if dates:
        return (
            any(np.array_equal(np.unique(numbers), first + np.arange(len(np.unique(numbers)))) for first in (0, 1))
            and len(np.unique(numbers)) >= 23
        )
    step = np.abs(np.diff(numbers))
    serial, unix = (
        2e4 < numbers[0] < 8e4 and 0 < step[0] < 0.042,
        3e8 < numbers[0] < 6e12 and step[0] % 60 == 0 < step[0],
    )
    return bool((serial or unix) and np.isclose(step, step[0], rtol=0.02).mean() > 0.9)


def months_as_rows(layout: Layout) -> Layout:
    """A table with a row for each time of day and a column for each month, as one with a column `month`."""
    table, names = layout.table, layout.table.columns
    months = {_month_in(names[column]): column for column in layout.values}
    time = (
        next(iter(layout.clocks), None)
        if layout.clocks
        else next((layout.parts[part] for part in ("hour", "time", "period") if part in layout.parts), None)
    )
    if layout.dates or time is None or len(table) not in VALUES_A_DAY or not set(range(1, 13)) <= set(months):
        return layout
    values = [cell for month in range(1, 13) for cell in table.cells[months[month]]]
    cells = [[str(month) for month in range(1, 13) for _ in table.lines], table.cells[time] * 12, values]
    unit = re.search(r"[(\[].*", layout.label(months[1]))
    header = ["month", table.header[time] or "time", f"value {unit[0] if unit else ''}".strip()]
    return survey(replace(table, header=header, cells=cells, lines=table.lines * 12))


def _month_in(name: str) -> int | None:
    found = re.search(r"(?:month|monat|mes|^m)\D?(\d\d?)(?!\d)", name)
    return int(found[1]) if found else month_number(name)
