"""Digests of files' content, as the run first saw it."""

import hashlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from feederplan.errors import InputError
from feederplan.home import is_opendss
from feederplan.network.formats.sources import files_of, tables_in

DIGESTS: dict[str, str] = {}
"""Of each file, as it was when the run first looked at it."""
_TIMES: dict[Path, list[int]] = {}
"""Of the files that are being read. They show an edit that was undone again."""


def file_digest(path: Path) -> str:
    if (name := str(path.absolute())) not in DIGESTS:
        DIGESTS[name] = _present_digest(path)
    return DIGESTS[name]


def _present_digest(path: Path) -> str:
    if path.is_dir():
        return hashlib.sha256(
            repr([(file.name, _present_digest(file)) for file in tables_in(path)]).encode()
        ).hexdigest()
    if is_opendss(path):
        return hashlib.sha256(repr([_of_one_file(file) for file in files_of(path)]).encode()).hexdigest()
    return _of_one_file(path)


def _of_one_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def has_changed(path: Path) -> bool:
    """Since the run first looked at it. A file that is gone has changed too."""
    known = DIGESTS.get(str(path.absolute()))
    try:
        return known is not None and _present_digest(path) != known
    except (OSError, InputError):
        return True


def require_unchanged(paths: Iterable[Path]) -> None:
    """Else a result of the new content would be recorded under the old."""
    for path in paths:
        was_rewritten = path in _TIMES and _TIMES[path] != _times_of(path)
        if was_rewritten or has_changed(path):
            raise InputError(f"{path} has changed since the run began. Run it again.")


@contextmanager
def reading(paths: Collection[Path]) -> Iterator[None]:
    """The block reads these files, which must be as the run first saw them. An edit also explains a failure."""
    _TIMES.update({path: _times_of(path) for path in paths})
    try:
        require_unchanged(paths)
        yield
    except Exception:
        require_unchanged(paths)
        raise
    else:
        require_unchanged(paths)
    finally:
        _TIMES.clear()


def _times_of(path: Path) -> list[int]:
    return [file.stat().st_mtime_ns for file in files_of(path) if file.exists()]
