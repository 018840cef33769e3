"""Rows of an Excel workbook, as text."""

import datetime as dt
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from feederplan.errors import InputError
from feederplan.files import StrPath
from feederplan.tabular.body import Row
from feederplan.tabular.limits import require_size
from feederplan.tabular.numerals import Stored
from feederplan.tabular.text import read_bytes


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def sheet_names(path: StrPath) -> list[str]:
    """A workbook's sheets as written, in order; none for a text file."""
    data = read_bytes(path)
    if not is_workbook(data):
        return []
    with open_sheets(data, Path(path).name) as sheets:
        return [sheet.title for sheet in sheets]


@contextmanager
def open_sheets(data: bytes, name: str) -> Iterator[list[Any]]:
    import openpyxl

    # openpyxl warns of styles and extensions that it drops; only values matter here.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        with _refusing_damage(name):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                require_size(name, unpacked=sum(member.file_size for member in archive.infolist()))
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        try:
            yield book.worksheets
        finally:
            book.close()


def sheet_rows(sheet: Any, name: str) -> Iterator[Row]:
    with _refusing_damage(name):
        sheet.reset_dimensions()  # Some programs record a wrong extent.
        for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
            yield line, [_as_text(value) for value in values]


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # The zip, XML and openpyxl layers share no narrower class.
        raise InputError(f"{name} is damaged, or not an .xlsx workbook. Save it again as .xlsx or CSV.") from error


def _as_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str | bool):
        return str(value)
    if isinstance(value, int | float):
        return Stored(repr(value).removesuffix(".0"))
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    elif isinstance(value, dt.datetime) and value.date() == dt.date(1900, 1, 1):
        value -= dt.datetime(1899, 12, 31)  # Excel stores 24:00 as its first date.
    # Times are fractions of a day, and can fall just short of the second that was typed.
    if isinstance(value, dt.timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if isinstance(value, dt.datetime):
        return (value + dt.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    return str(value)
