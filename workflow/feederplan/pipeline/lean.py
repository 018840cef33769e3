"""Shorten the start of the workflow's own processes. `Study` does none of this to its caller's.

Most jobs spend longer on imports than on their work, and much of what a library imports is never used.
"""

import gc
import os
import sys
from importlib import import_module
from types import GenericAlias, ModuleType
from typing import Any

_OF_NUMPY = ("f2py", "testing")
"""SciPy loads every part of NumPy, these too."""

# pandapower imports all that it can use, and all of itself: five times what a power flow needs.
_OPTIONAL = ("matplotlib", "mpl_toolkits", "plotly", "openpyxl", "xlsxwriter", "numba", "power_grid_model")
_UNUSED = ("pandapower.estimation", "pandapower.grid_equivalents", "pandapower.shortcircuit", "pandapower.diagnostic")
_SELDOM_USED = {
    "deepdiff": ["DeepDiff"],
    "deepdiff.diff": ["DeepDiff"],
    "networkx": ["Graph"],
    "networkx.readwrite": [],
    "networkx.readwrite.json_graph": [],
    "networkx.utils.misc": ["graphs_equal"],
    "pandera": [],
    "pandera.typing": ["Series"],
    "scipy.interpolate": ["interp1d", "PchipInterpolator"],
}
"""Modules, and the functions and classes that pandapower takes from each as it is imported."""


def start_lean() -> None:
    """Call this first in a process of the workflow."""
    collect_seldom()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # our own threads do the work, and idle ones of OpenBLAS would spin
    import numpy

    for name in _OF_NUMPY:
        vars(numpy).setdefault(name, _Deferred(f"numpy.{name}"))


def collect_seldom() -> None:
    """Imports make millions of objects that live on, and the collector would search them again and again."""
    gc.freeze()
    gc.set_threshold(200_000, 10, 10)


def import_pandapower() -> None:
    """Without its optional dependencies, and with others put off until their first use. All can be imported later."""
    if "pandapower" in sys.modules:
        return
    stand_ins = {name: module for name, module in _stand_ins().items() if name not in sys.modules}
    sys.modules.update(stand_ins)
    try:
        import_module("pandapower")
    except (ImportError, AttributeError):  # this version takes more from them, so it gets the usual import
        for name in [name for name in sys.modules if name.startswith("pandapower.") and name not in stand_ins]:
            del sys.modules[name]
    finally:
        for name in stand_ins:
            del sys.modules[name]


def _stand_ins() -> dict[str, Any]:
    deferred = {name: _Deferred(name) for name in _SELDOM_USED}
    for name, module in deferred.items():
        vars(module).update({item: _deferred_call(name, item) for item in _SELDOM_USED[name]})
        parent, _, child = name.rpartition(".")
        if parent in deferred:
            setattr(deferred[parent], child, module)
    return dict.fromkeys(_OPTIONAL) | {name: ModuleType(name) for name in _UNUSED} | deferred


class _Deferred(ModuleType):
    """Stands for a module, and imports it when something in it is asked for."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or sys.modules.get(self.__name__) is self:
            raise AttributeError(name)
        return getattr(import_module(self.__name__), name)


def _deferred_call(module: str, name: str) -> type:
    """Stands for a function or class, and imports it when called. pandapower also uses some as types."""

    def call(_: type, *arguments: Any, **keywords: Any) -> Any:
        return getattr(import_module(module), name)(*arguments, **keywords)

    return type(name, (), {"__new__": call, "__class_getitem__": classmethod(GenericAlias)})
