"""Siting and sizing of wind, PV and storage on a distribution feeder.

The names below are the public interface; the modules are internal. They load on first use, so that a rule's script
imports only what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from feederplan.api import Result, Study, load_feeder
    from feederplan.dispatch.plan import Plan, Unit
    from feederplan.dispatch.plan_file import read_plan
    from feederplan.errors import FeederplanError, InputError
    from feederplan.home import snakefile
    from feederplan.network.model.measure import Measure

__all__ = [
    "FeederplanError",
    "InputError",
    "Measure",
    "Plan",
    "Result",
    "Study",
    "Unit",
    "load_feeder",
    "read_plan",
    "snakefile",
]


def __getattr__(name: str) -> Any:
    for module in ("errors", "home", "dispatch.plan", "dispatch.plan_file", "api") if name in __all__ else ():
        if found := getattr(import_module(f"feederplan.{module}"), name, None):
            return found
    raise AttributeError(f"module 'feederplan' has no attribute {name!r}")
