"""From values at any step to whole days of hourly means, with short gaps filled."""

import math
from dataclasses import replace

import numpy as np

from feederplan.arrays import HOURS, Floats
from feederplan.errors import InputError
from feederplan.profiles.source import DAY, Daily, Source, counted, written
from feederplan.profiles.timing.clock import Timeline
from feederplan.profiles.timing.zones import index_of

MAX_STEPS = 12_000_000


def whole_days(line: Timeline, dated: bool, name: str, source: Source) -> tuple[Daily, int]:
    """The days that are complete once short gaps are filled, and how many of their hours hold a filled value."""
    first, last = int(line.start.min()), int(line.start.max())
    grain = math.gcd(line.step, 60)
    if (last - first) // grain > MAX_STEPS:
        raise InputError(
            f"{name} runs from {written(first)} to {written(last)}, which is more than {MAX_STEPS:,} steps. "
            "Check those two dates, or keep fewer years."
        )
    regular = _on_grid(line, first)
    filled = fill_gaps(regular, source.max_gap_hours * 60 // line.step)

    def by_hour(values: Floats) -> Floats:
        fine = np.repeat(values, line.step // grain)
        before = first % DAY // grain
        padded = np.pad(fine, (before, -(before + len(fine)) % (DAY // grain)), constant_values=np.nan)
        return padded.reshape(-1, HOURS, 60 // grain).mean(axis=2)

    hourly = by_hour(filled)
    whole = np.asarray(~np.isnan(hourly).any(axis=1))
    if not whole.any():
        raise InputError(
            f"{name} has no whole day of {source.series} between {written(first)} and {written(last)}, local time. "
            f"Give at least one, with no gap longer than profiles.max_gap_hours ({source.max_gap_hours})."
        )
    span = range(first // DAY, first // DAY + len(hourly))
    day, hour = np.nonzero(np.isnan(by_hour(regular)) & whole[:, None])
    dates = index_of((day + span.start) * DAY)
    skipped = (dates.dayofweek == 6) & dates.month.isin([3, 4, 9, 10]) & np.isin(hour, (1, 2, 3))
    if (filled_hours := len(day)) and skipped.all() and dates.year.is_unique:
        source.note("the hour that is skipped when daylight saving starts is interpolated.")
    elif filled_hours:
        source.warn(f"gaps were filled by interpolation in {counted(filled_hours, 'hour')} of {name}.")
    if not whole.all():
        source.warn(
            f"{counted(int((~whole).sum()), 'day')} of {name} dropped as incomplete or with a gap longer than "
            f"{counted(source.max_gap_hours, 'hour')}; the first is {written(span[whole.argmin()] * DAY, 'D')}."
        )
    return Daily(np.flatnonzero(whole) + span.start, hourly[whole], span, dated), filled_hours


def closed(line: Timeline, first: int, days: int) -> Timeline:
    """A series of whole days from day `first`, which another clock has moved off them: what overhangs at one end
    fills the other."""
    return replace(line, start=first * DAY + (line.start - first * DAY) % (days * DAY))


def _on_grid(line: Timeline, first: int) -> Floats:
    """The mean of the values nearest to each step from `first`; NaN where there is none."""
    slot = (line.start - first + (line.step - 1) // 2) // line.step
    known = ~np.isnan(line.values)
    size = int(slot.max()) + 1
    count = np.bincount(slot[known], minlength=size)
    total = np.bincount(slot[known], line.values[known], minlength=size)
    return np.divide(total, count, out=np.full(size, np.nan), where=count > 0)


def fill_gaps(values: Floats, longest: int) -> Floats:
    """Interpolate runs of at most `longest` NaN. A run at either end takes the nearest value."""
    known, missing = np.flatnonzero(~np.isnan(values)), np.flatnonzero(np.isnan(values))
    bounds = np.r_[-1, known, len(values)]
    following = np.searchsorted(bounds, missing)
    short = missing[bounds[following] - bounds[following - 1] - 1 <= longest]
    filled = values.copy()
    if len(known):
        filled[short] = np.interp(short, known, values[known])
    return filled
