"""What a search found, and how it got there."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from feederplan.dispatch.plan import Plan
from feederplan.files import StrPath, write_csv, write_json


@dataclass(frozen=True, eq=False)
class Search:
    plan: Plan
    facts: dict[str, Any]
    """The content of `search.json`."""
    dispatch: pd.DataFrame
    """The search's own, which the check compares with that of `socp`."""
    convergence: pd.DataFrame
    """`stage, step, evaluations, objective`"""
    alternatives: pd.DataFrame
    """`technology, bus, size, rank, alternative_bus, objective, extra_cost`"""

    def write(
        self, plan: StrPath, facts: StrPath, dispatch: StrPath, convergence: StrPath, alternatives: StrPath
    ) -> None:
        self.plan.write(plan)
        write_json(facts, self.facts)
        write_csv(dispatch, self.dispatch)
        write_csv(convergence, self.convergence)
        write_csv(alternatives, self.alternatives)
