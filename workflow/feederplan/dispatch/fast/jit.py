"""How the solver's functions are compiled, and where the result is kept."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime (_nrt) a function cannot allocate, and counts no references to its arrays.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "fastmath": {"contract"}}


def compiled(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and keep it on disk.

    Numba watches only the file of the function itself, so the folder is named after all that goes into it.
    Every call must pass the types of the first: finding them anew would take a fifth as long as solving a day.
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
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # nowhere to write: compile in every process
        dispatcher = numba.njit(**_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = before
    code: list[Any] = []

    def call(*arguments: Any) -> Any:
        if not code:
            code.append(dispatcher.compile(tuple(map(numba.typeof, arguments))))
        return code[0](*arguments)

    return cast(Function, call)


@intrinsic
def take_ticket(context: Any, counter: Any) -> Any:
    """Add 1 to `counter[0]` and return what it was, in one step that no other thread can come between."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = context.make_array(counter)(context, builder, args[0]).data
        return builder.atomic_rmw("add", address, context.get_constant(numba.int64, 1), "monotonic")

    return numba.int64(counter), generate
