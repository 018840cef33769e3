"""Dates and times of day from text. Each distinct spelling is parsed once, so long files cost little."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from feederplan.arrays import Ints
from feederplan.errors import InputError
from feederplan.profiles.source import DAY, Source, Stamps
from feederplan.tabular.table import fold, quoted

Where = Callable[[int], str]

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
_DATE = re.compile(
    r"'?(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?("
    r"\d{4} ?[-/.年] ?\d\d? ?[-/.月] ?\d\d?(?: ?日)?"
    r"|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
    r"|(?:19|20)\d\d[01]\d[0-3]\d"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[- /]?{_MONTH}[- /,]*(?:\d{{4}}|\d\d)"
    rf"|{_MONTH} \d\d?(?:st|nd|rd|th)?,? \d{{4}})",
    re.ASCII,
)
_CLOCK = re.compile(
    r"(?:[ t_:,-]|at)*(?:(?P<before>上午|下午)? ?(?P<hour>\d\d?)(?:[:.h时点]?(?P<minute>\d\d)分?"
    r"(?:[:.]?(?P<second>\d\d)(?:[.,]\d+)?秒?)?|[h时点])? ?(?:(?P<after>[ap])\.?m\.?)?)?"
    r" ?(?P<utc>z|utc|gmt)? ?(?:(?P<sign>[+-])(?P<hours>0?\d|1[0-4])(?::?(?P<minutes>[0-5]\d))?)?",
    re.ASCII,
)
_INTERVAL = re.compile(r"(.*?(\d\d?):(\d\d)(?::00)?) ?[-~–] ?(\d\d?):(\d\d)(?::00)?", re.ASCII)
_INTERVAL_END = re.compile(r" [-~–] \d+[-/.].*")
_EPOCH = dt.date(1970, 1, 1).toordinal()
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Clock(NamedTuple):
    minute: int
    offset: int | None


def is_date(text: str) -> bool:
    """Whether folded text is a date, with or without a time."""
    date = _DATE.match(text)
    return date is not None and (len(rest := text[date.end() :]) < 2 or is_clock(rest) or _clock(rest) is not None)


def is_clock(text: str) -> bool:
    return re.match(r"[ t]?\d\d?:\d\d", text) is not None


def parse_stamps(texts: Sequence[str], where: Where, source: Source) -> Stamps:
    dates, rests = [], []
    for row, cell in enumerate(texts):
        text = cell.lower() if cell.isascii() and "  " not in cell else fold(cell)
        if (date := _DATE.match(text)) is None:
            found = f"{quoted(cell)} is not a date" if cell else "the date is missing"
            raise InputError(f"{where(row)}: {found}. Write it like 2024-01-31 08:00, or remove the row.")
        dates.append(date[1])
        rests.append(text[date.end() :])
    clocks = parse_clocks(rests, texts, where)
    return Stamps(_days(dates, where, source), clocks.minute, clocks.offset, marks=clocks.marks)


def parse_clocks(texts: Sequence[str], cells: Sequence[str], where: Where) -> Stamps:
    """Times of day, all on day 0. `cells` is the text to show for each."""
    codes, distinct = _distinct(texts)
    distinct = [fold(text) for text in distinct]
    starts = _interval_starts(distinct)
    clocks = []
    for code, text in enumerate(starts or distinct):
        if (clock := _clock(text)) is None:
            row = int(np.argmax(codes == code))
            raise InputError(f"{where(row)}: {quoted(cells[row])} has no valid time of day. Write it like 08:00.")
        clocks.append(clock)
    zoned = np.array([clock.offset is not None for clock in clocks])[codes]
    if zoned.any() and not zoned.all():
        row = int(np.argmax(zoned != zoned[0]))
        raise InputError(f"{where(row)}: {quoted(cells[row])}: only some stamps have a UTC offset. Give all or none.")
    minute = np.array([clock.minute for clock in clocks])[codes]
    offset = np.array([clock.offset for clock in clocks])[codes] if zoned.any() else None
    return Stamps(np.zeros_like(minute), minute, offset, marks="start" if starts else None)


def _distinct(texts: Sequence[str]) -> tuple[Ints, list[str]]:
    codes, distinct = pd.factorize(np.array(texts, dtype=object))
    return codes, list(distinct)


def _interval_starts(texts: list[str]) -> list[str] | None:
    """The starts, if every text is an interval such as `08:00-08:15`. One alone could be a time and its offset."""
    starts = []
    for text in texts:
        if end := _INTERVAL_END.search(text):
            starts.append(text[: end.start()])
            continue
        if (interval := _INTERVAL.fullmatch(text)) is None:
            return None
        hour, minute, end_hour, end_minute = map(int, interval.groups()[1:])
        if not 0 < ((end_hour - hour) * 60 + end_minute - minute) % DAY <= 60:
            return None
        starts.append(interval[1])
    return starts


def _clock(text: str) -> Clock | None:
    if (parts := _CLOCK.fullmatch(text)) is None:
        return None
    hour, minute, second = (int(parts[name] or 0) for name in ("hour", "minute", "second"))
    if half := parts["before"] or parts["after"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if half in ("p", "下午") else 0)
    if minute > 59 or second > 59 or hour * 60 + minute > DAY:
        return None
    offset = 0 if parts["utc"] else None
    if parts["sign"]:
        offset = int(parts["sign"] + "1") * (int(parts["hours"]) * 60 + int(parts["minutes"] or 0))
    return Clock(hour * 60 + minute + (second >= 30), offset)


def _day(text: str, order: str) -> int | None:
    """Days since 1970. `order` applies only where the spelling leaves it open."""
    numbers = re.findall(r"\d+", text)
    if name := re.search("|".join(_MONTHS), text):
        numbers, order = [str(_MONTHS.index(name[0]) + 1), *numbers], "mdy"
    elif len(numbers) == 1:
        numbers, order = [text[:4], text[4:6], text[6:]], "ymd"
    elif len(numbers[0]) == 4:
        order = "ymd"
    part = dict(zip(order, numbers, strict=True))
    year = int(part["y"])
    if len(part["y"]) == 2:
        year += 2000 if year < 70 else 1900
    return day_number(year, int(part["m"]), int(part["d"]))


def day_number(year: int, month: int, day: int) -> int | None:
    try:
        return dt.date(year, month, day).toordinal() - _EPOCH if 1900 <= year <= 2200 else None
    except (ValueError, OverflowError):
        return None


def _days(texts: list[str], where: Where, source: Source) -> Ints:
    codes, distinct = _distinct(texts)
    orders = [source.config.date_order] if source.config.date_order else list(_ORDERS)
    if not source.config.date_order and all(re.fullmatch(r"\d+\.\d+\.\d{4}", text) for text in distinct):
        orders = ["dmy"]  # No country puts the month first between dots.
    readings = {order: [_day(text, order) for text in distinct] for order in orders}
    valid: dict[str, list[int | None]] = {}
    for order, days in readings.items():
        if None not in days and days not in valid.values():
            valid[order] = days
    if not valid:
        order = min(readings, key=lambda order: readings[order].count(None))
        row = int(np.argmax(codes == readings[order].index(None)))
        hint = "" if re.match(r"\d{4}", texts[row]) else f" with the {_ORDERS[order]} ({source.key}.date_order)"
        raise InputError(f"{where(row)}: {quoted(texts[row])} is not a date of the calendar{hint}. Correct it.")
    options = {order: np.array(days) for order, days in valid.items()}
    if len(options) == 1:
        return next(iter(options.values()))[codes]

    consecutive = {order: int((np.diff(np.unique(days)) == 1).sum()) for order, days in options.items()}
    best, second = sorted(consecutive, key=consecutive.__getitem__, reverse=True)[:2]
    if consecutive[best] <= 2 * consecutive[second] or consecutive[best] < (len(distinct) - 1) / 2:
        row = int(np.argmax((options[best] != options[second])[codes]))
        raise InputError(
            f"{where(row)}: {quoted(texts[row])} may have the {_ORDERS[best]} or the {_ORDERS[second]}. "
            f"Set {source.key}.date_order to {' or '.join(options)}."
        )
    # Twelve dates or fewer could also be one day of each month.
    say = source.warn if len(distinct) <= 12 else source.note
    say(f"dates are read with the {_ORDERS[best]}, which makes them consecutive. If not, set {source.key}.date_order.")
    return options[best][codes]
