"""From stamps as written to the start of each interval in local clock time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feederplan.arrays import Bools, Floats, Ints
from feederplan.errors import InputError
from feederplan.profiles.source import DAY, Source, Stamps, Where, counted, written
from feederplan.profiles.timing.typical import as_one_year, is_leap_day
from feederplan.profiles.timing.zones import from_utc, is_repeated, is_utc, settle, to_utc


@dataclass(frozen=True, eq=False)
class Intervals:
    """Where each value's interval starts on the file's clock."""

    clock: Ints
    """`(value,)`: minutes since 1970."""
    step: int
    """Minutes."""
    offset: Ints | None
    file_zone: str | None
    local_zone: str | None
    ends: bool
    """The stamps marked the ends."""
    dated: bool
    used: Bools
    """`(value,)`."""

    def utc(self) -> Ints | None:
        """None unless the file or its keys give its zone."""
        if self.offset is not None:
            return self.clock - self.offset
        return to_utc(self.clock, self.file_zone) if self.file_zone else None


@dataclass(frozen=True, eq=False)
class Timeline:
    start: Ints
    """`(value,)`: local minutes since 1970. The hour that daylight saving repeats occurs twice."""
    values: Floats
    step: int
    """Minutes."""
    duplicates: int


def intervals(stamps: Stamps, where: Where, source: Source, local_zone: str | None) -> Intervals:
    """`local_zone` is the site's time zone if the file names it; the configured one comes first."""
    clock, dated, used = stamps.day * DAY + stamps.minute, stamps.dated, np.ones(len(stamps.day), bool)
    step = _step(clock if stamps.offset is None else clock - stamps.offset, where)
    if ends := _marks_end(stamps, clock, step, where, source):
        source.note("each stamp is read as the end of its interval.")
        clock = clock - step
    if (one_year := as_one_year(clock)) is not None:
        source.note("its months are of different years, and are read as one typical year of 365 days.")
        clock, dated, used = one_year, False, ~is_leap_day(clock)
    local_zone = source.time_zone or local_zone
    file_zone = source.config.file_zone or settle(stamps.zone, clock, local_zone, source)
    return Intervals(clock, step, stamps.offset, file_zone, local_zone, ends, dated, used)


def timeline(times: Intervals, values: Floats, where: Where, source: Source) -> Timeline:
    clock, file_zone, local_zone = times.clock, times.file_zone, times.local_zone
    values, twice = np.where(times.used, values, np.nan), np.zeros(len(clock), bool)
    if times.offset is None and times.dated:
        zone = file_zone or local_zone
        twice = is_repeated(clock, zone) | is_repeated(clock + times.ends * times.step, zone)
    elif times.offset is None and (file_zone or local_zone):  # The year is not the file's, nor are its Sundays.
        twice = (clock % DAY < 4 * 60) & (pd.Index(clock).duplicated().sum() * times.step <= 60)
    keep = _without_duplicates(clock if times.offset is None else clock - times.offset, values, twice, where, source)
    if duplicates := int((~np.isnan(values)).sum() - (~np.isnan(values[keep])).sum()):
        source.note(f"{counted(duplicates, 'repeated row')} counted once.")
    if times.offset is not None:
        if local_zone or not times.offset.any():
            clock = _local(clock - times.offset, "UTC", local_zone, where, source)
    elif file_zone and (local_zone or source.config.file_zone or is_utc(file_zone)):
        clock = _local(clock, file_zone, local_zone, where, source)
    if len(np.unique(clock[keep])) < len(keep):
        source.note("the hour that repeats when daylight saving ends is the mean of its two values.")
    return Timeline(clock[keep], values[keep], times.step, duplicates)


def _step(minutes: Ints, where: Where) -> int:
    steps, counts = np.unique(np.diff(np.unique(minutes)), return_counts=True)
    if not len(steps):
        raise InputError(f"{where(0)}: this is the only time in the file. Give at least one whole day.")
    step = int(steps[counts.argmax()])
    if step > 60:
        raise InputError(f"{where(0)}: the times from here on are {step:,} minutes apart. Give hourly or finer values.")
    return step


def _marks_end(stamps: Stamps, clock: Ints, step: int, where: Where, source: Source) -> bool:
    if marks := source.config.stamps or stamps.marks:
        return marks == "end"
    first, last = clock.min() % DAY, clock.max() % DAY
    if (stamps.minute == DAY).any():
        return bool(first != 0 or (last == 0 and not (stamps.minute == 0).any()))
    if first == step and last == 0:
        raise InputError(
            f"{where(int(clock.argmin()))}: the stamps run from {written(clock.min())} to {written(clock.max())}, so "
            f"they may mark the end of each interval. Set {source.key}.stamps to end or start."
        )
    return False


def _without_duplicates(minutes: Ints, values: Floats, twice: Bools, where: Where, source: Source) -> Ints:
    """The rows to keep, in order of time. Of rows with one stamp, an empty one yields to one with a value."""
    order = np.lexsort((np.isnan(values), minutes))
    time, value = minutes[order], values[order]
    repeat = np.r_[False, time[1:] == time[:-1]]
    differs = repeat & ~np.isnan(value) & (value != np.roll(value, 1))
    allowed = differs & twice[order] & ~np.roll(repeat, 1)
    # A clock goes back by one hour; a longer run of repeats is something else.
    repeats = pd.Series(time[allowed]).groupby(time[allowed] // DAY)
    allowed[allowed] = (repeats.transform("max") - repeats.transform("min")).to_numpy() < 60
    if (conflict := differs & ~allowed).any():
        at = int(conflict.argmax())
        raise InputError(
            f"{where(order[at])}: {written(time[at])} has a different value in {where(order[at - 1])}. Remove one"
            + ("." if source.time_zone else "; if daylight saving ends here, set profiles.time_zone.")
        )
    return order[~repeat | allowed]


def _local(minutes: Ints, file_zone: str, local_zone: str | None, where: Where, source: Source) -> Ints:
    if local_zone is None:
        raise InputError(
            f"{where(0)}: the stamps are in {file_zone}, and the tariff's hours are local. "
            "Set profiles.time_zone to the feeder's zone, such as Asia/Shanghai or UTC+8."
        )
    if file_zone == local_zone:
        return minutes
    source.note(f"times are converted from {file_zone} to {local_zone}.")
    return from_utc(to_utc(minutes, file_zone), local_zone)
