"""From stamps as written to the start of each interval in local clock time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feederplan.arrays import Bools, Floats, Ints
from feederplan.config.series import zone
from feederplan.errors import InputError
from feederplan.profiles.dates import Where
from feederplan.profiles.source import DAY, Source, Stamps, counted, written


@dataclass(frozen=True, eq=False)
class Timeline:
    start: Ints
    """`(value,)`: local minutes since 1970. The hour that daylight saving repeats occurs twice."""
    values: Floats
    step: int
    """Minutes."""
    duplicates: int


def timeline(stamps: Stamps, values: Floats, where: Where, source: Source, local_zone: str | None) -> Timeline:
    """`local_zone` is the site's time zone if the file names it; the configured one comes first."""
    clock = stamps.day * DAY + stamps.minute
    instant = clock if stamps.offset is None else clock - stamps.offset
    step = _step(instant, where)
    if _marks_end(stamps, clock, step, where, source):
        source.note("each stamp is read as the end of its interval.")
        clock, instant = clock - step, instant - step
    file_zone = source.config.file_zone or stamps.zone
    local_zone = source.time_zone or local_zone
    twice = np.zeros(len(clock), bool)
    if stamps.offset is None and stamps.dated:
        twice = _in_repeated_hour(clock, file_zone or local_zone)
    keep = _without_duplicates(instant, values, twice, where, source)
    duplicates = len(values) - len(keep)
    if duplicates:
        source.note(f"{counted(duplicates, 'repeated row')} counted once.")
    if stamps.offset is not None:
        if local_zone or not stamps.offset.any():
            clock = _local(instant, "UTC", local_zone, where, source)
    elif file_zone and (local_zone or source.config.file_zone or file_zone in ("UTC", "GMT", "UTC+0", "UTC+00:00")):
        clock = _local(clock, file_zone, local_zone, where, source)
    if len(np.unique(clock[keep])) < len(keep):
        source.note("the hour that repeats when daylight saving ends is the mean of its two values.")
    return Timeline(clock[keep], values[keep], step, duplicates)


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


def _index(minutes: Ints) -> pd.DatetimeIndex:
    return pd.DatetimeIndex((minutes * 60).astype("datetime64[s]"))


def _in_repeated_hour(clock: Ints, name: str | None) -> Bools:
    """Where the clock is put back: in the zone or, with none given, in Europe, North America or Australasia."""
    index = _index(clock)
    if name:
        return np.asarray(index.tz_localize(zone(name), ambiguous="NaT", nonexistent="shift_forward").isna())
    month, day = index.month, index.day
    sunday = (index.dayofweek == 6) & (((month == 10) & (day >= 25)) | (month.isin([4, 11]) & (day <= 7)))
    return np.asarray(sunday & (index.hour >= 1) & (index.hour <= 3))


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
    first_pass = ~pd.Index(minutes).duplicated()
    index = _index(minutes).tz_localize(zone(file_zone), ambiguous=first_pass, nonexistent="shift_forward")
    source.note(f"times are converted from {file_zone} to {local_zone}.")
    return index.tz_convert(zone(local_zone)).tz_localize(None).to_numpy("datetime64[m]").astype(np.int64)
