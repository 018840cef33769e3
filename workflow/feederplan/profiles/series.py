"""Read one series from its table."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from feederplan.arrays import DAYS_A_YEAR, Floats
from feederplan.config.series import PvConfig, WindConfig
from feederplan.errors import InputError
from feederplan.profiles.cleaning.gaps import closed, whole_days
from feederplan.profiles.cleaning.per_unit import NO_PRICE, find_sentinels, output_per_unit, require_demand
from feederplan.profiles.cleaning.plausible import check_noon, check_outages, check_yield
from feederplan.profiles.forms.headers import MISSING, power_unit, series_named
from feederplan.profiles.forms.layout import Layout
from feederplan.profiles.forms.rows import without_padding
from feederplan.profiles.source import DAY, Daily, Source, Stamps, Where, counted, written
from feederplan.profiles.timing.clock import Intervals, Timeline, intervals, timeline
from feederplan.profiles.timing.stamps import read_stamps
from feederplan.profiles.timing.typical import months_over_the_year
from feederplan.profiles.weather.columns import Weather, is_weather
from feederplan.profiles.weather.sun import lateness
from feederplan.profiles.weather.wind import wind_output
from feederplan.tabular.table import quoted

Scale = Callable[[Floats], Floats]
_INSTALLED = re.compile(r"(installed|monitored|nominal|rated).?capacity|installierte.leistung|装机容量")


def read_series(
    layout: Layout, columns: list[int], source: Source, scale: Scale | None = None
) -> tuple[Daily, dict[str, str | int]]:
    """The series' whole days, and its part of the quality table.

    Wind and PV are per unit, and load is as in the file. A price brings its own `scale`.
    """
    layout = layout if scale else without_padding(layout, columns[0], source)
    table = layout.table
    label = table.header[columns[0]] if len(columns) == 1 else f"{len(columns)} values a day"

    def where(index: int) -> str:
        return table.where(index // len(columns))

    stamps, converted = read_stamps(layout, columns, source), scale is None and is_weather(layout, columns[0], source)
    if converted and source.series == "pv":
        stamps = replace(stamps, marks=_light_marks(stamps, layout, columns, where, source))
    times = intervals(stamps, where, source, layout.export.local_zone)
    if source.config.step_minutes not in (None, times.step):
        raise InputError(f"{table.name} has times {times.step} minutes apart. Remove {source.key}.step_minutes.")
    values = np.column_stack([table.numbers(column, MISSING) for column in columns]).ravel()
    capacity = None if converted else _capacity(layout, columns[0], source)
    sentinels = find_sentinels(values, capacity) if scale is None else np.isin(values, NO_PRICE)
    values[sentinels] = np.nan
    if np.isnan(values).all():
        raise InputError(f"{table.name}: column {quoted(label)} has no values. Check {source.key}.column.")
    if sentinels.any():
        source.note(f"{counted(int(sentinels.sum()), 'value')} such as -99 or -9999 read as missing.")
    if not (converted or scale or capacity) and (sizes := _sizes(layout, columns, source)) is not None:
        capacity = float(np.nanmax(sizes))
        values *= capacity / sizes
    if converted:
        values = _from_weather(Weather(layout, source, times.step), columns, times)
    else:
        values = (
            scale(values) if scale else _power(values, capacity, layout.label(columns[0]), times.step, where, source)
        )
    line = timeline(times, values, where, source)
    daily, filled_hours = whole_days(
        _with_both_ends(line, times, converted or stamps.monthly), times.dated, table.name, source
    )
    found: dict[str, str | int] = {
        "sheet": table.sheet or "",
        "column": label,
        "step_minutes": line.step,
        "rows": len(table),
        "first_day": written(daily.days[0] * DAY, "D"),
        "last_day": written(daily.days[-1] * DAY, "D"),
        "duplicates": line.duplicates,
        "sentinels": int(sentinels.sum()),
        "filled_hours": filled_hours,
        "dropped_days": len(daily.span) - len(daily.days),
    }
    if stamps.monthly:
        daily = months_over_the_year(daily, table.name, source)
    elif not stamps.dated:
        source.note(f"{table.name} has no full dates, so its days get nominal ones.")
    if scale is None and not converted:
        check_outages(daily, source)
    if source.series in ("wind", "pv"):
        check_yield(daily, source, converted)
    if source.series == "pv":
        check_noon(daily, source, times.local_zone if len(daily.days) > 1 else None, times.utc() is not None)
    return daily, found


def _power(values: Floats, capacity: float | None, label: str, step: int, where: Where, source: Source) -> Floats:
    unit = power_unit(label)
    if capacity and unit and unit.endswith("h") and step != 60:
        source.warn(f"the column holds energy, so {source.key}.capacity must be the energy of {step} minutes.")
    if source.series != "load":
        return output_per_unit(values, capacity, unit, where, source)
    require_demand(values, where)
    return values


def _from_weather(weather: Weather, columns: list[int], times: Intervals) -> Floats:
    source, config = weather.source, weather.source.config
    if config.capacity:
        source.warn(f"the column is weather, which is converted to output; {source.key}.capacity has no effect.")
    if isinstance(config, WindConfig):
        return wind_output(weather, columns, config)
    from feederplan.profiles.weather.pv import pv_output

    assert isinstance(config, PvConfig)
    return pv_output(weather, columns, config, times)


def _light_marks(stamps: Stamps, layout: Layout, columns: list[int], where: Where, source: Source) -> str | None:
    """Irradiance is often the mean up to its stamp. Where only custom says so, or nothing, the sun decides."""
    config, usual = source.config, layout.export.light_marks or stamps.marks
    site = getattr(config, "site", None) or layout.export.site
    if site is None or config.stamps or (stamps.marks and not layout.export.light_marks):
        return usual
    times = intervals(replace(stamps, marks="start"), where, replace(source, notes=[]), layout.export.local_zone)
    if times.utc() is None or times.step < 60:
        return usual
    light = Weather(layout, source, times.step).irradiance(columns, getattr(config, "unit", None))
    late = np.median(lateness(light, times, site[1]))
    return "end" if 45 < late < 90 else "start" if late < 15 else usual


def _with_both_ends(line: Timeline, times: Intervals, modelled: bool) -> Timeline:
    """A typical year, or weather, keeps the days at its ends that a change of the clock would cut."""
    first, last = (round(end / DAY) for end in (times.clock.min(), times.clock.max() + times.step))
    whole = times.clock.max() + times.step - times.clock.min() == (last - first) * DAY
    typical = not times.dated and last - first in (1, DAYS_A_YEAR, DAYS_A_YEAR + 1)
    return closed(line, first, last - first) if whole and (modelled or typical) else line


def _capacity(layout: Layout, column: int, source: Source) -> float | None:
    given, export = source.config.capacity, layout.export
    stated = export.capacity if layout.table.columns[column] == export.column else None
    if stated and not given:
        source.note(f"the capacity of {stated:g}, in the column's unit, is from the {export.service} header.")
    elif stated and given and not np.isclose(stated, given):
        source.warn(f"{source.key}.capacity is {given:g}, but the {export.service} header gives {stated:g}.")
    return given or stated


def _sizes(layout: Layout, columns: list[int], source: Source) -> Floats | None:
    """The installed capacity in each row, if one column gives it in the unit of the output. It may grow."""
    table, unit = layout.table, power_unit(layout.label(columns[0]))
    found = [
        index
        for index in layout.values
        if _INSTALLED.search(label := layout.label(index))
        and power_unit(label.replace("wp", "w")) == unit
        and set(series_named(label)) <= {source.series}
    ]
    if source.series == "load" or len(columns) > 1 or not unit or len(found) != 1 or found == columns:
        return None
    sizes = table.numbers(found[0], MISSING)
    if not (sizes > 0).any():
        return None
    source.note(f"the capacity is that of column {quoted(table.header[found[0]])}, row by row.")
    return np.where(sizes > 0, sizes, np.nan)
