"""What can be done with a row of hours, besides arithmetic. `dispatch/fast/lanes.py` gives each its compiled form."""

from typing import Any

import numpy as np

Row = Any
"""A number for each hour: an array `(hour,)`, or one number for all hours. In compiled code it is `Lanes`."""
Rows = Any
"""`rows[i]` is a `Row`: a list of them, or in compiled code a `Table`."""


def spread(number: float) -> Row:
    """The same number in every hour."""
    return float(number)


def sqrt(a: Row) -> Row:
    return np.sqrt(a)


def maximum(a: Row, b: Row) -> Row:
    """`b` where either is NaN."""
    return where_above(a, b, a, b)


def minimum(a: Row, b: Row) -> Row:
    """`b` where either is NaN."""
    return where_above(b, a, a, b)


def where_above(a: Row, b: Row, then: Row, otherwise: Row) -> Row:
    """`then` in the hours in which a > b, and `otherwise` in the rest."""
    return np.where(a > b, then, otherwise)


def total(a: Row) -> float:
    """The sum over the hours."""
    return float(np.sum(a))
