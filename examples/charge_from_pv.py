"""A constraint of one's own: `operation: {solver: cvxpy, constraints: charge_from_pv.py:charge_from_pv}`."""

from typing import Any

import numpy as np


def charge_from_pv(day: Any) -> list[Any]:
    """In no hour do the batteries charge with more than the PV gives."""
    counted = np.array([unit.technology in ("pv", "storage", "existing_storage") for unit in day.units], dtype=float)
    return [counted @ day.p_kw >= 0]
