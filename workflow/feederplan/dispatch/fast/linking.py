"""Turn an entry point and all that it calls into machine code once, as one module.

Numba would link, optimise and emit each function with all that it calls, so the innermost ones a dozen times. That is
half of the time of compiling, and their machine code is never run. This leans on Numba's inner workings.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import codegen
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

CALLED_FROM_PYTHON = "_ZN7cpython"
"""Starts the name of such a function's wrapper."""


class _LinkedOnce(codegen.JITCodeLibrary):
    def finalize(self) -> None:
        if any(function.name.startswith(CALLED_FROM_PYTHON) for function in self._final_module.functions):
            self._linking_libraries = _callers_first(self)[1:]
            super().finalize()
        else:
            self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """Numba may keep a library of its own that is made here, and link it into other code later."""
        if not _is_linking_once() and self._linking_libraries:
            for library in _callers_first(self)[1:]:
                self._final_module.link_in(codegen.JITCodeLibrary._get_module_for_linking(library), preserve=True)
            self._linking_libraries = []
            self._shared_module = None
        return super()._get_module_for_linking()


@contextmanager
def linking_once() -> Iterator[None]:
    generator = cpu_target.target_context.codegen()
    if not _is_as_expected(generator):
        yield
        return

    def set_environment(name: str, environment: Any) -> None:
        if generator._engine.is_symbol_defined(name):  # A function with no machine code has no place for it.
            type(generator).set_env(generator, name, environment)

    with global_compiler_lock:
        generator._library_class = _LinkedOnce
        generator.set_env = set_environment
        try:
            yield
        finally:
            del generator._library_class, generator.set_env


def _is_as_expected(generator: Any) -> bool:
    """Whether Numba has the private members that this file uses. If not, it compiles in its own, slower way."""
    of_library = "_final_module", "_finalized", "_linking_libraries", "_shared_module", "_get_module_for_linking"
    if not all(hasattr(generator, name) for name in ("_library_class", "_engine", "set_env")):
        return False
    library = generator.create_library("probe")
    return all(hasattr(library, name) for name in of_library)


def _is_linking_once() -> bool:
    return cpu_target.target_context.codegen()._library_class is _LinkedOnce


def _callers_first(library: Any) -> list[Any]:
    """It and all that it calls. The linker takes a function only once some code asks for it."""
    callees_first: dict[Any, None] = {}

    def visit(caller: Any) -> None:
        if caller not in callees_first:
            for callee in getattr(caller, "_linking_libraries", ()):
                visit(callee)
            callees_first[caller] = None

    visit(library)
    return list(reversed(callees_first))
