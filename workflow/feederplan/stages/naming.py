"""Names of buses on the way into a stage, and on the way out. The stage itself sees only numbers."""

import sys
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from feederplan.network.model.names import BusNames


def names_among(inputs: Mapping[str, Any]) -> "BusNames | None":
    """None for a stage that has no feeder."""
    if inputs.get("network") is not None:
        return inputs["network"].feeder.bus_names
    return inputs["feeder"].bus_names if inputs.get("feeder") is not None else None


def with_names(result: Any, names: "BusNames") -> Any:
    """A stage's result, with the buses' names in its tables and plans."""
    if not names.tell_more():
        return result
    return replace(result, **{item.name: _named(getattr(result, item.name), names) for item in fields(result)})


def _named(value: Any, names: "BusNames") -> Any:
    pandas = sys.modules.get("pandas")  # A stage that has not loaded it has made no table.
    if pandas and isinstance(value, pandas.DataFrame):
        return names.in_table(value)
    if hasattr(value, "with_names"):
        return value.with_names(names.name_of)
    if isinstance(value, dict) and isinstance(value.get("warning"), str):
        return value | {"warning": names.in_text(value["warning"])}
    return value
