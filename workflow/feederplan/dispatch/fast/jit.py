"""How the solver's functions are compiled."""

import inspect
import threading
from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core.types.misc import unliteral
from numba.extending import intrinsic, register_jitable

from feederplan.dispatch.fast.cache import compile_once
from feederplan.network.model.sweep import equations, loading, taps

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime (_nrt) a function cannot allocate, and counts no references to its arrays.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "fastmath": {"contract"}}


def compiled(function: Function) -> Function:
    """Compile a function that only other compiled functions call: once, and not for each constant that it is given."""
    dispatcher = numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda types, keywords: template_for(tuple(map(unliteral, types)), keywords)
    return dispatcher


def compile_where_called(module: ModuleType) -> None:
    """Let compiled code call a module's plain functions. For Python they stay as they are."""
    for _, function in inspect.getmembers(module, inspect.isfunction):
        if function.__module__ == module.__name__:
            register_jitable(**_OPTIONS)(function)


for _module in (equations, loading, taps):
    compile_where_called(_module)


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, on its first call, and keep it on disk.

    Every call must pass the types of the first: finding them anew would take a fifth as long as solving a day.
    """
    code: list[Any] = []
    lock = threading.Lock()

    def call(*arguments: Any) -> Any:
        if not code:
            with lock:
                code[:] = code or [compile_once(function, tuple(map(numba.typeof, arguments)), _OPTIONS)]
        return code[0](*arguments)

    return cast(Function, call)


@intrinsic
def take_ticket(context: Any, counter: Any) -> Any:
    """Add 1 to `counter[0]` and return what it was, in one step that no other thread can come between."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = context.make_array(counter)(context, builder, args[0]).data
        return builder.atomic_rmw("add", address, context.get_constant(numba.int64, 1), "monotonic")

    return numba.int64(counter), generate
