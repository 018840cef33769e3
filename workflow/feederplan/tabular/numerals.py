"""Numbers as people write them: either decimal mark, grouped thousands, per cent."""

import math
import re
import unicodedata
from collections.abc import Iterable

MARKS = ".,"


class Stored(str):
    """A number that a workbook stores as one, so that no decimal mark is in doubt."""

    __slots__ = ()


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+| ?%)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {mark: str.maketrans({**dict.fromkeys(MARKS + " '’"), mark: ".", "%": "e-2"}) for mark in MARKS}


def to_number(cell: str, mark: str) -> float | None:
    """The cell's value if `mark` is the decimal mark, or None if it is then no number."""
    if isinstance(cell, Stored):
        return float(cell)
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
    text = text.strip()
    if not _PATTERNS[mark].fullmatch(text):
        return None
    value = float(text.translate(_PLAIN[mark]))
    return value if math.isfinite(value) else None


def is_number(cell: str) -> bool:
    return any(to_number(cell, mark) is not None for mark in MARKS)


def shown_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that is a number under one mark only."""
    for cell in cells:
        if not cell.isdigit():
            fits = [mark for mark in MARKS if to_number(cell, mark) is not None]
            if len(fits) == 1:
                return fits[0]
    return None
