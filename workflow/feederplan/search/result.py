"""What a search found, and how it got there."""

from typing import Any, NamedTuple

import pandas as pd

from feederplan.dispatch.plan import Plan

BINDING = ["limit", "worth", "value", "eased_to", "unit"]
"""The columns of `binding.csv`."""


class Search(NamedTuple):
    plan: Plan
    facts: dict[str, Any]
    """The content of `search.json`."""
    dispatch: pd.DataFrame
    """The search's own, which the check compares with that of `cvxpy`."""
    convergence: pd.DataFrame
    """`stage, step, evaluations, objective`"""
    alternatives: pd.DataFrame
    """`technology, bus, size, rank, alternative_bus, objective, extra_cost`"""
