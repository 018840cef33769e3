"""Shorten the start of the workflow's own processes. `Study` does none of this to its caller's."""

import gc
import sys
from types import ModuleType
from typing import Any

# pandapower imports all that it can use, and all of itself: three times what a power flow needs.
_OPTIONAL = ("matplotlib", "mpl_toolkits", "plotly", "openpyxl", "xlsxwriter", "numba", "power_grid_model")
_UNUSED = ("pandapower.estimation", "pandapower.grid_equivalents", "pandapower.shortcircuit", "pandapower.diagnostic")


def collect_seldom() -> None:
    """Imports make millions of objects that live on, and the collector would search them again and again."""
    gc.freeze()
    gc.set_threshold(200_000, 10, 10)


def import_pandapower() -> None:
    """As if its optional dependencies were not installed. They can still be imported afterwards."""
    if "pandapower" in sys.modules:
        return
    stand_ins: dict[str, Any] = dict.fromkeys(_OPTIONAL) | {name: ModuleType(name) for name in _UNUSED}
    stand_ins = {name: module for name, module in stand_ins.items() if name not in sys.modules}
    sys.modules.update(stand_ins)
    try:
        import pandapower  # noqa: F401
    finally:
        for name in stand_ins:
            del sys.modules[name]
