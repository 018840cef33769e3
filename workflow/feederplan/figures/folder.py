"""A folder of outputs that appears whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from feederplan.files import StrPath


@contextmanager
def atomic_folder(path: StrPath) -> Iterator[Path]:
    """Yield an empty folder beside `path`, which replaces it if the block succeeds."""
    target = Path(path)
    scratch, old = (target.with_name(f".{target.name}.{os.getpid()}.{end}") for end in ("part", "old"))
    try:
        scratch.mkdir(parents=True)
        yield scratch
        if target.exists():
            target.rename(old)
        scratch.rename(target)
    finally:
        for folder in (scratch, old):
            shutil.rmtree(folder, ignore_errors=True)
