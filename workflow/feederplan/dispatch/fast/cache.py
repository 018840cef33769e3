"""Keep the solver's machine code on disk, and never load that of other sources.

Numba watches only the file of the function itself, so the folder is named after all that goes into the code. Where
Numba cannot write that folder it turns to `__pycache__` without a word; such a cache is not used.
"""

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import platformdirs
from filelock import FileLock
from numba.core.caching import FunctionCache

from feederplan import progress
from feederplan.dispatch.fast.linking import linking_once
from feederplan.home import PACKAGE

SOURCES = (
    "arrays.py",
    "network/model/sweep/*.py",
    "network/phases/circuit.py",
    "network/phases/sweep.py",
    "dispatch/fast/*.py",
    "dispatch/devices.py",
    "dispatch/elsewhere.py",
    "dispatch/fleet.py",
    "dispatch/held.py",
    "dispatch/ledger.py",
    "dispatch/schedule.py",
    "dispatch/solved.py",
)
"""All modules that compiled code takes a function, a type or a constant from."""


def compile_once(function: Callable[..., Any], signature: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Processes that start together wait for the one that compiles this function."""
    sources = sorted(path for pattern in SOURCES for path in PACKAGE.glob(pattern))
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:16]
    for root in _roots():
        if dispatcher := _cached_in(root / digest, function, options):
            progress.report("loading the solver")
            folder = Path(dispatcher.stats.cache_path)  # Each installation has its own, so none waits for another.
            with suppress(OSError), FileLock(folder / f"{function.__name__}.lock"):
                if not any(folder.glob("*.nbc")):
                    _announce("The first run compiles the solver, which takes about a minute.")
                with linking_once():
                    return dispatcher.compile(signature)
    _announce("No cache folder can be written, so each job compiles the solver anew. Set NUMBA_CACHE_DIR to one.")
    with linking_once():
        return numba.njit(**options)(function).compile(signature)


def _roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield platformdirs.user_cache_path("feederplan")
    if hasattr(os, "getuid"):
        with suppress(OSError):
            private = Path(tempfile.gettempdir(), f"feederplan-{os.getuid()}")
            private.mkdir(mode=0o700, exist_ok=True)
            if private.lstat().st_uid == os.getuid() and private.lstat().st_mode & 0o77 == 0:  # the cache holds code
                yield private


def _cached_in(folder: Path, function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """A dispatcher whose cache is in `folder`; None if Numba puts it elsewhere."""
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder.absolute())
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
        dispatcher._cache = _QuickCache(function)
    except RuntimeError:  # it found no place at all
        return None
    finally:
        numba.config.CACHE_DIR = before
    return dispatcher if Path(dispatcher.stats.cache_path).is_relative_to(folder.absolute()) else None


class _QuickCache(FunctionCache):
    """Numba imports its whole compiler before it loads stored code. Ours allocates nothing, and needs none of it."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return self._load_overload(signature, context)
        except (AttributeError, OSError):
            return super().load_overload(signature, context)


def _announce(sentence: str) -> None:
    progress.report("compiling the solver")
    logging.getLogger("feederplan").warning(sentence)
