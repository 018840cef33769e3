"""Pair the days of series that may cover different years."""

import calendar
import datetime as dt
from dataclasses import replace

import numpy as np

from feederplan.arrays import DAYS_A_YEAR, Floats, Ints
from feederplan.errors import InputError
from feederplan.profiles.source import DAY, Daily, Source, counted, written
from feederplan.profiles.timing.typical import over_the_year

_EPOCH = dt.date(1970, 1, 1)


def align(series: dict[str, Daily], sources: dict[str, Source]) -> tuple[Ints, dict[str, Floats]]:
    """The days of the study, and each series' `(day, hour)` values on them.

    The weather sets the dates. A technology's own profile never does, so that adding one does not move the study.
    """
    if any(len(daily.span) > 1 for daily in series.values()):
        series = {name: _repeated(daily, sources[name]) for name, daily in series.items()}
    shared_series = [name for name in series if not sources[name].technology]
    leader = min(shared_series, key=lambda name: (series[name].repeated, name == "load", not series[name].dated))
    lead = series[leader]
    rows = {}
    for name, daily in series.items():
        day_by_day = not daily.dated or (name not in shared_series and not lead.dated)
        if day_by_day and len(daily.span) == len(lead.span) < DAYS_A_YEAR:
            series = {**series, name: (daily := _moved(daily, lead.span.start))}
        shared = len(range(max(daily.span.start, lead.span.start), min(daily.span.stop, lead.span.stop)))
        same_weather = (
            name != "load" and daily.dated == lead.dated and 2 * shared >= min(len(daily.span), len(lead.span))
        )
        rows[name] = matching_rows(lead.days, daily, other_years=not same_weather)
    usable = np.all([index >= 0 for index in rows.values()], axis=0)
    if not usable.any():
        spans = "; ".join(
            f"{name}: {written(daily.days[0] * DAY, 'D')} to {written(daily.days[-1] * DAY, 'D')}"
            for name, daily in series.items()
        )
        raise InputError(f"The series share no day of the year ({spans}). Give files that cover the same season.")
    days = lead.days[usable]
    for name, daily in series.items():
        if not daily.repeated:
            _report(sources[name], daily, rows[name][usable], days, leader.replace("pv", "PV"), lead.dated)
    longest = min(max(len(daily.days) for daily in series.values() if not daily.repeated or daily is lead), DAYS_A_YEAR)
    shortest = min(series, key=lambda name: len(series[name].days))
    if len(series[shortest].days) < 0.9 * longest:
        sources[shortest].warn(
            f"it has only {counted(len(series[shortest].days), 'whole day')}, and so shortens the study to "
            f"{counted(len(days), 'day')}. Give a whole year, or one typical day."
        )
    return days, {name: daily.values[rows[name][usable]] for name, daily in series.items()}


def _repeated(daily: Daily, source: Source) -> Daily:
    if len(daily.span) > 1:
        return daily
    (source.warn if daily.dated or source.series != "load" else source.note)(
        "its one day repeats on every day of the study."
    )
    return over_the_year(daily)


def _moved(daily: Daily, start: int) -> Daily:
    return replace(daily, days=daily.days - daily.span.start + start, span=range(start, start + len(daily.span)))


def _date(day: int) -> dt.date:
    return _EPOCH + dt.timedelta(int(day))


def matching_rows(days: Ints, daily: Daily, other_years: bool) -> Ints:
    """For each day, the row of `daily` with that date, else that calendar day in the nearest year, else -1."""
    row_of = {_date(day): row for row, day in enumerate(daily.days)}
    years = sorted({date.year for date in row_of})
    rows = []
    for day in days.tolist():
        date = _date(day)
        row = row_of.get(date, -1)
        if row < 0 and other_years and day not in daily.span[1:-1]:
            nearest = sorted(years, key=lambda year: abs(year - date.year))
            twins = (_in_year(date, year) for year in nearest)
            row = next((row_of[twin] for twin in twins if twin in row_of), -1)
        rows.append(row)
    return np.array(rows)


def _in_year(date: dt.date, year: int) -> dt.date:
    return dt.date(year, date.month, min(date.day, calendar.monthrange(year, date.month)[1]))


def _report(source: Source, daily: Daily, rows: Ints, days: Ints, leader: str, lead_dated: bool) -> None:
    borrowed = int((daily.days[rows] != days).sum())
    if borrowed and daily.dated and lead_dated:
        sentence = f"{counted(borrowed, 'day')} taken from another year than the {leader}, by calendar day"
        if source.series == "load":
            source.note(f"{sentence}. Weekdays do not line up.")
        elif source.technology:
            source.warn(f"{sentence}, so the two do not share their weather.")
        else:
            source.warn(f"{sentence}, so wind and PV do not share their weather.")
    elif borrowed:
        source.note(f"its days are paired with those of the {leader} by calendar day.")
    if unused := len(daily.days) - len(np.unique(rows)):
        say = source.note if source.series == "load" else source.warn
        say(f"{counted(unused, 'whole day')} left out for want of a matching day in another series.")
