"""Result files: written whole or not at all, and marked with the format's version."""

import json
import os
import re
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from feederplan.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
StrPath = str | os.PathLike[str]

NAME_COLUMNS = (
    "case",
    "future",
    "variant",
    "parameter",
    "setting",
    "technology",
    "stage",
    "series",
    "file",
    "sheet",
    "column",
)
"""These hold users' names, which stay text even where every one of them looks like a number."""
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@])")
"""What a spreadsheet would run, or would after the apostrophes. Those count, so that the guard can be undone."""
_NEGATIVE_NUMBER = re.compile(r"-\d+(?:\.\d*)?(?:e[+-]?\d+)?")

_SCRATCH_NAME = re.compile(r"\.[0-9a-f]{12}\.part")
_scratch_folders: list[Path] = []


def write_through(folder: Path) -> None:
    """From now on prepare every file in `folder`, so that nothing more is written once that is removed."""
    _scratch_folders[:] = [folder]


def _scratch(target: Path, ending: str) -> Path:
    folder = _scratch_folders[0] if _scratch_folders else target.parent
    if not (_scratch_folders and target.is_relative_to(folder)):
        target.parent.mkdir(parents=True, exist_ok=True)
    return folder / f".{target.stem}.{os.urandom(6).hex()}.{ending}"


@contextmanager
def errors_naming(target: StrPath) -> Iterator[None]:
    """A failed write names no file, or a scratch file that the user does not know. Name the `target` instead."""
    try:
        yield
    except OSError as error:
        if error.errno and (error.filename is None or _SCRATCH_NAME.search(str(error.filename))):
            raise OSError(error.errno, error.strerror, os.fspath(target)) from None
        raise


@contextmanager
def atomic(path: StrPath) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds."""
    target = Path(path)
    scratch = _scratch(target, f"part{target.suffix}")
    try:
        with errors_naming(target):
            yield scratch
            scratch.replace(target)
    finally:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def atomic_folder(path: StrPath) -> Iterator[Path]:
    """Yield an empty folder, which replaces `path` if the block succeeds."""
    target = Path(path)
    scratch, old = _scratch(target, "part"), _scratch(target, "old")
    try:
        with errors_naming(target):
            scratch.mkdir()
            yield scratch
            if target.exists():
                target.rename(old)
            scratch.rename(target)
    finally:
        if old.exists() and not target.exists():
            old.rename(target)
        for folder in (scratch, old):
            shutil.rmtree(folder, ignore_errors=True)


def write_text(path: StrPath, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def guarded(cell: Any) -> Any:
    """CSV has no types, so text that a spreadsheet would run gets a leading apostrophe."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NEGATIVE_NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def unguarded(cell: Any) -> Any:
    """The cell as it was before `guarded`."""
    if isinstance(cell, str) and cell.startswith("'") and _FORMULA.match(cell):
        return cell[1:]
    return cell


def _with_texts_changed(table: "pd.DataFrame", change: Callable[[Any], Any]) -> "pd.DataFrame":
    """Of the header, and of every column that may hold text."""
    changed = table.rename(columns=change)
    for name in changed.columns[[dtype.kind == "O" for dtype in changed.dtypes]]:
        cells = changed[name].astype(object)
        changes = {cell: change(cell) for cell in cells.unique() if isinstance(cell, str) and change(cell) != cell}
        if changes:
            changed[name] = cells.mask(cells.isin(changes), cells.map(changes))
    return changed


def write_csv(path: StrPath, table: "pd.DataFrame") -> None:
    """Text stays text in a spreadsheet."""
    # Python quotes a cell that holds a carriage return only if lines end with one. No text holds a NUL.
    line_end = "\r\n\0"
    text = _with_texts_changed(table, guarded).to_csv(index=False, lineterminator=line_end)
    write_text(path, text.replace(line_end, "\n"))


def read_csv(path: StrPath, texts: Iterable[str] = (), **options: Any) -> "pd.DataFrame":
    """Read a table that `write_csv` wrote, to the last bit. Users' files go through `feederplan.tabular`.

    Only an empty cell is missing, and never one such as `NA`. `texts` are further columns like the `NAME_COLUMNS`,
    in all of which an empty cell is an empty text.
    """
    import pandas as pd

    name_columns = {*NAME_COLUMNS, *texts}
    as_text = dict.fromkeys(map(guarded, name_columns), str)
    table = pd.read_csv(
        path, dtype=as_text, keep_default_na=False, na_values=[""], float_precision="round_trip", **options
    )
    for name in table.columns.intersection(list(as_text)):
        table[name] = table[name].fillna("")
    return _with_texts_changed(table, unguarded)


def write_json(path: StrPath, content: Mapping[str, Any]) -> None:
    marked = {"format_version": FORMAT_VERSION, **content}
    text = json.dumps(marked, indent=1, ensure_ascii=False, allow_nan=False, default=lambda value: value.tolist())
    write_text(path, text + "\n")


def read_json(path: StrPath) -> dict[str, Any]:
    content = json.loads(Path(path).read_text(encoding="utf-8"))
    require_known_format(content.pop("format_version", FORMAT_VERSION), path)
    return content


def require_known_format(version: float, path: StrPath) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version:g}, and this feederplan reads up to {FORMAT_VERSION}. "
            "Upgrade feederplan."
        )
