"""Which sheet and which columns hold a series."""

import re
from dataclasses import replace

from feederplan.errors import InputError
from feederplan.profiles.forms.headers import may_be_power, power_unit, series_named
from feederplan.profiles.forms.layout import Layout, months_as_rows
from feederplan.profiles.forms.rows import chosen_rows
from feederplan.profiles.source import Source
from feederplan.profiles.weather.columns import driving
from feederplan.profiles.weather.names import weather_named
from feederplan.tabular.table import fold, listed, quoted

_OUTPUT = re.compile(
    r"power|output|generat|product|yield|energy|electricity|leistung|(?<![a-z])(cf|p)(?![a-z])|功率|出力|发电"
)
_SECOND_BEST = tuple(
    map(
        re.compile, (r"forecast|day.?ahead|theoretical|prognos|预测|理论", r"(?<![a-z])dc(?![a-z])|(daily|total).yield")
    )
)
_STATION = 3
"""So many columns of weather make a file one of weather."""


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
    layout = chosen_rows(
        replace(chosen[0], table=replace(table, decimal=source.config.decimal, key=source.key)), source
    )
    return layout if source.config.column else months_as_rows(layout)


def choose_columns(layout: Layout, source: Source) -> list[int]:
    """The series' column or, in a row-a-day layout, its columns."""
    table, export, wanted = layout.table, layout.export, source.config.column
    names = table.columns
    if wanted is not None:
        if layout.day_values:
            raise InputError(f"{table.name} has a row a day, so no column can be chosen. Remove {source.key}.column.")
        if not any(names):
            return [_by_number(layout, source)]
        if fold(wanted) not in names:
            shown = listed(table.header)
            raise InputError(f"{table.name} has no column {quoted(wanted)}. Set {source.key}.column to one of {shown}.")
        return [table.position(wanted)]
    if layout.day_values:
        return layout.day_values
    weather = driving(layout, source)[:1]
    if export.series not in (None, source.series):
        if weather:
            return weather
        raise InputError(
            f"{table.name} is a {export.service} export of {export.series}, not {source.series}. "
            f"Check {source.key}.path."
        )
    if export.column in names and export.column:
        return [table.position(export.column)]
    others = [index for index in layout.values if may_be_power(layout.label(index)) and not series_named(names[index])]
    others = [index for index in others if any(table.cells[index])] or others
    outputs: list[int] = []
    if weather and not _named(layout, source.series):
        outputs = [index for index in others if _OUTPUT.search(names[index]) or power_unit(layout.label(index))]
        station = export.service or sum(bool(weather_named(layout.label(index))) for index in layout.values) >= _STATION
        if not (others := outputs if outputs or station or len(others) > 1 else others):
            return weather
    best = candidates = _named(layout, source.series) or others
    if len(candidates) == 1 and (source.series in series_named(names[candidates[0]]) or _alone(layout)):
        return candidates
    for second_best in _SECOND_BEST:
        best = [index for index in best if not second_best.search(names[index])] or best
    if len(candidates) > 1:
        clear = all(_OUTPUT.search(names[index]) or series_named(names[index]) for index in candidates)
    else:
        clear = candidates == outputs and not any(_named(layout, other) for other in ("wind", "pv", "load"))
    if clear and len(best) == 1:
        source.note(f"column {quoted(table.header[best[0]])} is taken. For another, set {source.key}.column.")
        return best
    if not any(names):
        return [_by_number(layout, source)]
    if len(candidates) > 1:
        shown = listed([table.header[index] for index in candidates])
        raise InputError(f"{table.name}: columns {shown} could each be {source.series}. Set {source.key}.column.")
    unknown = [
        name for index, name in enumerate(table.header) if index in weather or not weather_named(layout.label(index))
    ]
    if all(weather_named(layout.label(index)) for index in layout.values) and layout.values:
        wanted = {"wind": "wind speed", "pv": "global irradiance"}.get(source.series, source.series)
        raise InputError(f"{table.name} has only weather, and no column of {wanted}. Check {source.key}.path.")
    raise InputError(
        f"{table.name}: no column is named as {source.series} power. "
        f"Set {source.key}.column if it is one of {listed(unknown)}; "
        f"if names look garbled, set {source.key}.encoding."
    )


def _by_number(layout: Layout, source: Source) -> int:
    """In a table with no header."""
    table, numbers = layout.table, {str(index + 1): index for index in layout.values}
    if source.config.column in numbers:
        return numbers[source.config.column]
    shown = ", ".join(f"{number} ({table.cells[numbers[number]][0].strip()}, ...)" for number in list(numbers)[:12])
    raise InputError(f"{table.name} has no header. Set {source.key}.column to the number of its column: {shown}.")


def _named(layout: Layout, series: str) -> list[int]:
    names = layout.table.columns
    return [
        index for index in layout.values if series in series_named(names[index]) and may_be_power(layout.label(index))
    ]


def _alone(layout: Layout) -> bool:
    """Whether one column only could be power. Beside `wind`, an unknown name is not thereby PV."""
    return sum(may_be_power(layout.label(index)) and any(layout.table.cells[index]) for index in layout.values) <= 1
