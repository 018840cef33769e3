"""Digests of files' content, as the run first saw it."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from feederplan.errors import InputError
from feederplan.network.formats.sources import tables_in

DIGESTS: dict[str, str] = {}
"""Of each file, as it was when the run first looked at it."""


def file_digest(path: Path) -> str:
    if (name := str(path.absolute())) not in DIGESTS:
        DIGESTS[name] = _present_digest(path)
    return DIGESTS[name]


def _present_digest(path: Path) -> str:
    if path.is_dir():
        return hashlib.sha256(
            repr([(file.name, _present_digest(file)) for file in tables_in(path)]).encode()
        ).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def require_unchanged(paths: Iterable[Path]) -> None:
    """Else a result of the new content would be recorded under the old."""
    for path in paths:
        if (known := DIGESTS.get(str(path.absolute()))) and _present_digest(path) != known:
            raise InputError(f"{path} has changed since the run began. Run it again.")
