"""By how long units and flexibility defer each grid measure, and what that is worth."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from feederplan.network.model.measure import slot_of
from feederplan.pathway.tree import ScenarioTree

Row = Mapping[str, Any]
OF_THE_MEASURE = ["future", "technology", "bus", "to_bus", "size", "outlay"]
COLUMNS = [
    *OF_THE_MEASURE,
    "year_without",
    "year_with",
    "deferred_years",
    "worth",
    "present_worth",
    "worth_of_a_year",
    "wires_hold",
]


def deferral_table(tree: ScenarioTree, search: Mapping[str, Any]) -> pd.DataFrame:
    """A row for each measure that grid measures alone would build. Work of any size in its slot counts as it."""
    of_wires = search.get("steps_of_wires", [])
    left = [step for step in search["steps"] if step["action"] == "build"]
    rows = []
    for measure in (step for step in of_wires if step["action"] == "build"):
        same = next((step for step in left if _place(step) == _place(measure)), None)
        if same is not None:
            left.remove(same)
        years = (same["year"] if same else tree.end_year) - measure["year"]
        worth = worth_of_deferring(measure["outlay"], years, tree.rate)
        deferral = {
            "year_without": measure["year"],
            "year_with": same["year"] if same else None,
            "deferred_years": years,
            "worth": worth,
            "present_worth": worth * tree.discount(measure["year"]),
            "worth_of_a_year": worth_of_deferring(measure["outlay"], 1, tree.rate),
            "wires_hold": measure["future"] not in search["futures_that_wires_fail"],
        }
        rows.append({key: measure[key] for key in OF_THE_MEASURE} | deferral)
    return pd.DataFrame(rows, columns=COLUMNS).astype({"to_bus": "Int64", "year_with": "Int64"})


def worth_of_deferring(outlay: float, years: int, rate: float) -> float:
    """In the money of the year in which it was due."""
    return outlay * (1 - (1 + rate) ** -years)


def _place(step: Row) -> tuple[Any, ...]:
    return step["future"], slot_of(step["technology"], step["bus"], step.get("to_bus"))
