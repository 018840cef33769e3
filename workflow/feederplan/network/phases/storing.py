"""A circuit as plain values, for JSON."""

from functools import cache
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from feederplan.arrays import Complexes, Floats, Ints
from feederplan.network.phases.circuit import Circuit, Limits


def as_plain(value: Any) -> Any:
    """Complex numbers are their real parts, and then their imaginary ones."""
    if hasattr(value, "_asdict"):
        return {name: as_plain(item) for name, item in value._asdict().items()}
    if isinstance(value, tuple):
        return list(map(as_plain, value))
    if isinstance(value, np.ndarray) and np.iscomplexobj(value):
        return [value.real.tolist(), value.imag.tolist()]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def circuit_from(stored: dict[str, Any] | None) -> Circuit | None:
    return _as_type(Circuit, stored)


def _as_type(kind: Any, stored: Any) -> Any:
    if stored is None:
        return None
    if kind in (Floats, Ints):
        return np.array(stored, float if kind == Floats else np.int64)
    if kind == Complexes:
        return np.array(stored[0]) + 1j * np.array(stored[1])
    if kind == Limits | None:
        return _as_type(Limits, stored)
    if get_origin(kind) is tuple:
        return tuple(_as_type(get_args(kind)[0], item) for item in stored)
    if isinstance(stored, dict):
        return kind(**{name: _as_type(_types_in(kind)[name], item) for name, item in stored.items()})
    return stored


_types_in = cache(get_type_hints)
