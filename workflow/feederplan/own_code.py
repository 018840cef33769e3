"""Functions of the user's own, which a config names as `file.py:function`."""

import re
import runpy
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from feederplan.errors import FeederplanError, InputError

_REFERENCE = re.compile(r"(?P<file>.+\.py):(?P<function>[^\W\d]\w*)")


def is_reference(text: str) -> bool:
    return _REFERENCE.fullmatch(text) is not None


def file_in(reference: str) -> Path:
    return Path(reference.rpartition(":")[0]).expanduser()


@dataclass(frozen=True)
class OwnFunction:
    """A failure inside it becomes an error that names the config key, and the line in the user's file."""

    key: str
    file: Path
    function: Callable[..., Any]

    def __call__(self, *arguments: Any) -> Any:
        with _blaming(self.key, self.file):
            return self.function(*arguments)


def load_function(reference: str, key: str) -> OwnFunction:
    """Runs the file, once for each content that it has."""
    file = file_in(reference)
    name = reference.rpartition(":")[2]
    if not file.is_file():
        raise InputError(f"{key}: {file} does not exist. A path is taken from the working directory, {Path.cwd()}.")
    with _blaming(key, file):
        defined = _run(file.resolve(), file.read_bytes())
    if not callable(defined.get(name)):
        raise InputError(f"{key}: {file} defines no function {name}.")
    return OwnFunction(key, file, defined[name])


@lru_cache(maxsize=16)
def _run(file: Path, content: bytes) -> dict[str, Any]:
    """Like a script, the file may import those beside it."""
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))
    return runpy.run_path(str(file))


@contextmanager
def _blaming(key: str, file: Path) -> Iterator[None]:
    try:
        yield
    except FeederplanError:
        raise
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(file.resolve())]
        where = f"{file}, line {lines[-1]}" if lines else str(file)
        raise InputError(f"{key}: {where}: {type(error).__name__}: {error}") from error
