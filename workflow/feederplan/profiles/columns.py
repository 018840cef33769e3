"""Which sheet and which columns hold a series and its times."""

from dataclasses import dataclass, replace

from feederplan.errors import InputError
from feederplan.profiles.dates import is_clock, is_date
from feederplan.profiles.exports import Export, describe
from feederplan.profiles.headers import (
    MISSING,
    VALUES_A_DAY,
    day_columns,
    is_units_row,
    may_be_power,
    series_named,
    time_part,
)
from feederplan.profiles.source import Source
from feederplan.tabular.numerals import is_number
from feederplan.tabular.table import Table, fold, listed, quoted

_SAMPLE = 200


@dataclass(frozen=True, eq=False)
class Layout:
    """A table, with its columns sorted by what they hold. All are positions."""

    table: Table
    export: Export
    units: list[str]
    """`(column,)`: from a row of units under the header."""
    dates: list[int]
    clocks: list[int]
    parts: dict[str, int]
    """Other columns of time, by `headers.time_part`."""
    values: list[int]
    day_values: list[int]
    """The values of a row-a-day layout; otherwise empty."""


def survey(table: Table) -> Layout:
    names = table.columns
    units = [""] * len(names)
    if len(table) and is_units_row(first := [fold(column[0]) for column in table.cells]):
        table, units = table.without_first_row(), first
    dates, clocks, values = [], [], []
    parts: dict[str, int] = {}
    for index, name in enumerate(names):
        cells = table.cells[index]
        spread = cells[:_SAMPLE] + cells[:: len(cells) // _SAMPLE + 1]
        sample = [text for text in map(fold, dict.fromkeys(spread)) if text and text not in MISSING]
        part = time_part(name)
        numbers = sum(map(is_number, sample))
        # 20200101 is a date only under a name that says so.
        if sum(map(is_date, sample)) > len(sample) / 2 and (numbers <= len(sample) / 2 or part in ("time", "day")):
            dates.append(index)
        elif sum(map(is_clock, sample)) > len(sample) / 2:
            clocks.append(index)
        elif part and (name or any(names)):
            if sample and (numbers or part in ("time", "hour", "month")):
                parts.setdefault(part, index)
        elif numbers or (name and not sample):
            values.append(index)
    wide = day_columns(names) or (values if not any(names) and len(values) in VALUES_A_DAY else [])
    if clocks or "hour" in parts or any(_has_times_of_day(table.cells[index][:_SAMPLE]) for index in dates):
        wide = []  # 24 numbered sites, not hours.
    return Layout(table, describe(table), units, dates, clocks, parts, values, wide)


def _has_times_of_day(cells: list[str]) -> bool:
    return len({cell.partition(":")[0][-2:] for cell in cells if ":" in cell}) > 1


def choose_sheet(layouts: list[Layout], name: str, source: Source) -> Layout:
    if not layouts:
        raise InputError(
            f"{name}: found no header with numbers under it. "
            f"Give the table a header such as 'time,{source.series}', with a row for each time below."
        )
    column = fold(source.config.column or "")
    fitting = [layout for layout in layouts if column in layout.table.columns] if column else []
    titled = [
        layout for layout in fitting or layouts if series_named(fold(layout.table.sheet or "")) == [source.series]
    ]
    chosen = titled or fitting or [layout for layout in layouts if _named(layout, source.series)] or layouts
    chosen = [layout for layout in chosen if len(layout.table)] or chosen
    if len(chosen) > 1:
        sheets = listed([layout.table.sheet or "" for layout in chosen])
        raise InputError(f"{name}: sheets {sheets} could each hold {source.series}. Set {source.key}.sheet.")
    table = chosen[0].table
    if not len(table):
        raise InputError(f"{table.name} has a header but no rows. Add at least one whole day.")
    return replace(chosen[0], table=replace(table, decimal=source.config.decimal, key=source.key))


def choose_columns(layout: Layout, source: Source) -> list[int]:
    """The series' column or, in a row-a-day layout, its columns."""
    table, export, wanted = layout.table, layout.export, source.config.column
    names = table.columns
    if wanted is not None:
        if layout.day_values:
            raise InputError(f"{table.name} has a row a day, so no column can be chosen. Remove {source.key}.column.")
        if fold(wanted) not in names:
            shown = listed(table.header)
            raise InputError(f"{table.name} has no column {quoted(wanted)}. Set {source.key}.column to one of {shown}.")
        return [table.position(wanted)]
    if layout.day_values:
        return layout.day_values
    if export.series not in (None, source.series):
        raise InputError(
            f"{table.name} is a {export.service} export of {export.series}, not {source.series}. "
            f"Check {source.key}.path."
        )
    if export.column in names:
        return [table.position(export.column)]
    others = [index for index in layout.values if may_be_power(names[index]) and not series_named(names[index])]
    candidates = _named(layout, source.series) or others
    if len(candidates) == 1 and (source.series in series_named(names[candidates[0]]) or _alone(layout)):
        return candidates
    if not any(names):
        raise InputError(f"{table.name} has several columns and no header. Add one, such as 'time,wind,pv'.")
    if len(candidates) > 1:
        shown = listed([table.header[index] for index in candidates])
        raise InputError(f"{table.name}: columns {shown} could each be {source.series}. Set {source.key}.column.")
    raise InputError(
        f"{table.name}: no column is named as {source.series} power. "
        f"Set {source.key}.column if it is one of {listed(table.header)}; "
        f"if names look garbled, set {source.key}.encoding."
    )


def _named(layout: Layout, series: str) -> list[int]:
    names = layout.table.columns
    return [index for index, name in enumerate(names) if series in series_named(name) and may_be_power(name)]


def _alone(layout: Layout) -> bool:
    """Whether one column only could be power. Beside `wind`, an unknown name is not thereby PV."""
    names = layout.table.columns
    return sum(may_be_power(names[index]) for index in layout.values) == 1
