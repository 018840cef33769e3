"""Where the rule on limits that are broken elsewhere acted: which were excused, and how much worse they got."""

from typing import Any

import numpy as np
import pandas as pd

from feederplan.arrays import Floats
from feederplan.dispatch.elsewhere import BRANCH, LIMITS, Excused, excess_of
from feederplan.dispatch.held import excused_in_dispatch
from feederplan.dispatch.problem import Problem
from feederplan.errors import listing
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.flow import NOISE, Flows

AT_A_BUS = ("lowest voltage at bus", "highest voltage at bus", "branch into bus")
"""The kinds of limit, as in `binding.csv`."""
COLUMNS = ["limit", "bus", "hours", "worsened_by", "unit"]


def worsened_limits(feeder: Feeder, excused: Excused, excess: Floats) -> pd.DataFrame:
    """A row for each limit that is worse than as the grid stands, within what is allowed.

    `excess (KINDS, node, hour)` is with the new units, in the hours of `excused`.
    """
    reached = excess[excused.kind, excused.node]
    worse = reached - np.maximum(excused.standing, 0)
    acted = (worse > NOISE) & (reached <= excused.allowed + 2 * NOISE)
    columns = (
        np.take(LIMITS, excused.kind),
        feeder.buses[excused.node],
        acted.sum(axis=1),
        np.where(acted, worse, 0).max(axis=1, initial=0).round(7),
        np.where(excused.kind == BRANCH, "MVA", "p.u."),
    )
    return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)))[acted.any(axis=1)]


def worsened_by_dispatch(problem: Problem, flows: Flows) -> list[pd.DataFrame]:
    """The `worsened_limits` on the problem's days, or no table without the rule."""
    excused = excused_in_dispatch(problem)
    if excused is None:
        return []
    return [worsened_limits(problem.feeder, excused, excess_of(problem.feeder, flows.voltage_pu, flows.overload_mva))]


def summed(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """One table for several stretches of hours."""
    by_limit = pd.concat(tables).groupby(["limit", "bus", "unit"], as_index=False)
    return by_limit.agg({"hours": "sum", "worsened_by": "max"})[COLUMNS]


def as_cells(worsened: pd.DataFrame) -> dict[str, Any]:
    """For a row of `hosting.csv` or `connections.csv`."""
    is_branch = (worsened.limit == LIMITS[BRANCH]).to_numpy()
    amounts = worsened.worsened_by.to_numpy()
    return {
        "excused": _names(worsened),
        "worsened_pu": float(amounts[~is_branch].max(initial=0)),
        "worsened_mva": float(amounts[is_branch].max(initial=0)),
    }


def in_a_sentence(excused: str, worsened_pu: float, worsened_mva: float) -> str:
    """Of those cells."""
    amounts = {"p.u.": worsened_pu, "MVA": worsened_mva}
    by = " and ".join(f"{amount:.2g} {unit}" for unit, amount in amounts.items() if amount)
    return f"Excused, since the grid is at or beyond these limits already: {excused}. They get up to {by} worse."


def _names(worsened: pd.DataFrame) -> str:
    buses = (sorted(worsened.bus[worsened.limit == limit]) for limit in LIMITS)
    return "; ".join(f"{name} {listing(some)}" for name, some in zip(AT_A_BUS, buses, strict=True) if some)
