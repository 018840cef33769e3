"""Folder names made from users' text."""

import itertools
import re
from collections.abc import Iterable


def free_name(text: str, taken: Iterable[str], longest: int) -> str:
    """One that none of the `taken` has, in any letter case."""
    stem = re.sub(r"[^\w.+-]+", "-", text).strip("-.")[:longest]
    folded = set(map(str.casefold, taken))
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(name for name in names if name.casefold() not in folded)
