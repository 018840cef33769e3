"""Result files: written whole or not at all, and marked with the format's version."""

import json
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from feederplan.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
StrPath = str | os.PathLike[str]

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
def atomic(path: StrPath) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds."""
    target = Path(path)
    scratch = _scratch(target, f"part{target.suffix}")
    try:
        yield scratch
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def atomic_folder(path: StrPath) -> Iterator[Path]:
    """Yield an empty folder, which replaces `path` if the block succeeds."""
    target = Path(path)
    scratch, old = _scratch(target, "part"), _scratch(target, "old")
    try:
        scratch.mkdir()
        yield scratch
        if target.exists():
            target.rename(old)
        scratch.rename(target)
    finally:
        for folder in (scratch, old):
            shutil.rmtree(folder, ignore_errors=True)


def write_text(path: StrPath, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def write_csv(path: StrPath, table: "pd.DataFrame") -> None:
    write_text(path, table.to_csv(index=False, lineterminator="\n"))


def read_csv(path: StrPath, **options: Any) -> "pd.DataFrame":
    """Read a table that `write_csv` wrote, to the last bit. Users' files go through `feederplan.tabular`."""
    import pandas as pd

    return pd.read_csv(path, float_precision="round_trip", **options)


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
