"""The few shorthands in which `model.py` is written. They also hold its scaling, which changes no solution."""

from typing import Any

import cvxpy as cp
import numpy as np

from feederplan.arrays import HOURS, Floats

PER_CENT = 100.0
"""A limit with a high price is stated in per cent, so that the solver's tolerance on it does not show in the cost."""


def each(factors: Any, expression: cp.Expression) -> cp.Expression:
    """Entry by entry. Factors with one axis belong to the rows."""
    factors = np.asarray(factors, dtype=float)
    return cp.multiply(np.broadcast_to(factors.reshape(len(factors), -1), expression.shape), expression)


def variable_of_about(usual: Floats, shape: tuple[int, int]) -> cp.Expression:
    """A free variable, which the solver sees in units of each row's usual amount."""
    return each(usual, cp.Variable(shape))


def in_every_hour(column: cp.Expression) -> cp.Expression:
    return cp.outer(column, np.ones(HOURS))


def at_most(left: Any, right: Any) -> cp.Constraint:
    """Its dual is per `PER_CENT` of the amounts."""
    return PER_CENT * (left - right) <= 0


def norm_at_most(radius: cp.Expression, *parts: cp.Expression) -> cp.Constraint:
    """The root of the parts' squares is at most the radius, entry by entry."""
    return cp.SOC(cp.vec(radius, order="C"), cp.vstack([cp.vec(part, order="C") for part in parts]))


def product_at_least(
    current: cp.Expression, voltage: cp.Expression, p: cp.Expression, q: cp.Expression, usual_mva: Floats
) -> cp.Constraint:
    """current x voltage >= p^2 + q^2. In each branch's usual flow, all four are about 1."""
    current = each(usual_mva**-2, current)
    p = each(1 / usual_mva, p)
    q = each(1 / usual_mva, q)
    return norm_at_most(current + voltage, 2 * p, 2 * q, current - voltage)
