"""Rows of an Excel or OpenDocument workbook, as text."""

import datetime as dt
import pickle
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import suppress
from operator import itemgetter
from typing import Any, NamedTuple, cast

from feederplan.errors import InputError
from feederplan.home import this_python
from feederplan.tabular import cells, limits
from feederplan.tabular.body import Row, split_columns
from feederplan.tabular.numerals import Stored

SECONDS = 600
_MARGIN = 600  # rows at each end of a table, where units and legends stand


class Worksheet(NamedTuple):
    title: str
    visible: bool
    values: list[Any]

    def rows(self) -> Iterator[Row]:
        for line, values in enumerate(self.values, start=1):
            yield line, [_as_text(value) for value in values]

    def split(self, name: str, header: list[str], first: int, titles: list[str]) -> tuple[list[list[str]], list[int]]:
        """As `split_columns`, from row `first`. Only rows that could be other than data are looked at."""
        width, end = len(header), len(self.values)
        plain, doubtful = [], []
        for line, values in enumerate(self.values[first - 1 :], start=first):
            start = values[0] if values else None
            is_plain = (
                start.strip()[:1].isalnum() and start != header[0] if isinstance(start, str) else start is not None
            )
            if is_plain and first + _MARGIN < line < end - _MARGIN and len(values) >= width:
                plain.append(line)
            else:  # A cell beside a sheet's table shifts nothing, unlike a spare delimiter in text.
                doubtful.append((line, [_as_text(value) for value in values[:width]]))
        cells, lines = split_columns(name, header, doubtful, titles)
        if not plain:
            return cells, lines
        lines = sorted([*plain, *lines])
        limits.require_size(name, rows=end)
        rows = [row if len(row := self.values[line - 1]) >= width else [*row, *[""] * width] for line in lines]
        return [cast(list[str], _Column(rows, column)) for column in range(width)], lines


class _Column(Sequence[str]):
    """Its cells become text when they are asked for: of a logger's many columns, few are."""

    def __init__(self, rows: list[Any], column: int) -> None:
        self.rows, self.column = rows, column

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [_as_text(row[self.column]) for row in self.rows[index]]
        return _as_text(self.rows[index][self.column])

    def __iter__(self) -> Iterator[str]:
        return map(_as_text, map(itemgetter(self.column), self.rows))

    def __eq__(self, other: Any) -> bool:
        return list(self) == list(other)


def is_workbook(data: bytes) -> bool:
    """Of unpacked data: a zip archive that is still one is a workbook."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheets(data: bytes, name: str) -> list[Worksheet]:
    for reader in ("calamine", "openpyxl")[: 1 + data.startswith(b"PK")]:
        command = [this_python(), "-P", cells.__file__, reader, str(limits.MAX_CELLS)]
        with suppress(subprocess.SubprocessError):
            done = subprocess.run(command, input=data, capture_output=True, check=True, timeout=SECONDS)
            return [Worksheet(*sheet) for sheet in pickle.loads(done.stdout)]
    raise InputError(
        f"{name} is damaged, has a password, or has more than {limits.MAX_CELLS:,} cells on a sheet. "
        "Save the table again as .xlsx or CSV."
    )


def _as_text(value: Any) -> str:
    if type(value) in (float, int):
        return Stored(repr(value).removesuffix(".0"))
    if value is None or isinstance(value, str):
        return value or ""
    if type(value) is dt.date:
        value = dt.datetime.combine(value, dt.time())
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    elif isinstance(value, dt.datetime) and value.date() == dt.date(1900, 1, 1):
        value -= dt.datetime(1899, 12, 31)  # Excel stores 24:00 as its first date.
    # Times are fractions of a day, and can fall just short of the second that was typed.
    if isinstance(value, dt.timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if isinstance(value, dt.datetime) and value.year < dt.MAXYEAR:
        return (value + dt.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    return str(value)
