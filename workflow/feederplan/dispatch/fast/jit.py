"""How the solver's functions are compiled, and where the result is kept."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime (_nrt) a function cannot allocate, and counts no references to its arrays.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and keep it on disk.

    Numba watches only the file of the function itself, so the folder is named after all that goes into it.
    """
    dispatch = Path(__file__).parents[1]
    sources = sorted(
        [*dispatch.glob("fast/*.py"), *(dispatch / f"{name}.py" for name in ("ledger", "plan", "schedule"))]
    )
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:16]
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(
        Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("feederplan"), digest)
    )
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # nowhere to write: compile in every process
        return numba.njit(**_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = before
