"""The result files of a case's pathway, from its search and the checks of its futures."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from feederplan.pathway.tree import ScenarioTree

Content = Mapping[str, Any]
COLUMNS = [
    *("future", "year", "technology", "bus", "to_bus", "size", "outlay"),
    *("unit", "type", "length_km", "action", "order_year", "until_year", "yearly_fee", "present_cost"),
    *("due_year", "due_limit", "due_bus", "due_load_kw", "due_generation_kw"),
]
WHOLE_NUMBERS = dict.fromkeys(("to_bus", "until_year", "due_year", "due_bus"), "Int64")

GIVEN = "The plan is that for today, so the pathway has no gap of its own."
OF_UNITS = "The gap covers units and contracts, on the grid that these measures leave and on the search's days."
NO_BOUND = "There is no bound on units and contracts in a period whose limits cannot be held."
OF_EXPECTED_COST = "It is a gap of the expected cost, not of the regret."
ALL_SETS = "All {count:,} sets of grid measures were tried in every period{with_units}."
LOCAL_SEARCH = "The grid measures come from a local search, and have no bound."


def pathway_table(search: Content, checked: Mapping[str, Content]) -> pd.DataFrame:
    due = {(future, each["year"]): each for future, facts in checked.items() for each in facts["due"]}
    rows = [step | due.get((step["future"], step["year"]), {}) for step in search["steps"]]
    return pd.DataFrame(rows, columns=COLUMNS).astype(WHOLE_NUMBERS)


def pathway_summary(
    tree: ScenarioTree, search: Content, checked: Mapping[str, Content], plans_units: bool, warnings: list[str]
) -> dict[str, Any]:
    futures = {future: _of_future(tree, search, checked[future], future) for future in tree.probability}
    expected_cost = _expected(tree, {future: facts["present_cost"] for future, facts in futures.items()})
    gap_cost = _expected(tree, {future: facts["gap_cost"] for future, facts in checked.items()})
    regrets = list(search["regret"].values())
    return {
        "criterion": tree.keys.criterion,
        "years": list(tree.keys.years),
        "last_year": tree.keys.horizon()[-1],
        "known_from": tree.known_from,
        "discount_rate": tree.rate,
        "expected_cost": expected_cost,
        "worst_regret": None if None in regrets else max(regrets),
        "violation_hours": sum(facts["violation_hours"] for facts in futures.values()),
        "gap_cost": gap_cost,
        "gap": gap_cost / abs(expected_cost) if gap_cost is not None and expected_cost else None,
        "bound_note": _bound_note(tree, search, gap_cost, plans_units),
        "simpler_ways": search.get("simpler_ways", []),
        "wrong_futures": search.get("wrong_futures", []),
        "limited_by": search.get("is_limited_by", []),
        "has_free_control": search.get("has_free_control", False),
        "futures": futures,
        "warnings": warnings,
    }


def _of_future(tree: ScenarioTree, search: Content, checked: Content, future: str) -> dict[str, Any]:
    """It has no present cost if a year has no power flow at all."""
    steps = [step for step in search["steps"] if step["future"] == future]
    years = [
        year | {"outlay": sum(step["outlay"] for step in steps if step["year"] == year["year"])}
        for year in checked["years"]
    ]
    present_cost = None
    if all(year["operating_cost"] is not None for year in years):
        present_cost = sum(step["present_cost"] for step in steps)
        present_cost += sum(year["operating_cost"] * tree.present_worth([year["year"]]) for year in years)
    return {
        "probability": tree.probability[future],
        "present_cost": present_cost,
        "regret": search["regret"][future],
        "outlay": sum(step["outlay"] for step in steps),
        "residual_value": sum(step.get("residual_value", 0.0) for step in steps),
        "violation_hours": sum(year["violation_hours"] for year in years),
        "first_year_outside_limits": next((year["year"] for year in years if year["violation_hours"]), None),
        "hours_replayed_in_pandapower": checked["hours_replayed_in_pandapower"],
        "years": years,
    }


def _expected(tree: ScenarioTree, amounts: Mapping[str, float | None]) -> float | None:
    known = {future: amount for future, amount in amounts.items() if amount is not None}
    return sum(tree.probability[future] * amount for future, amount in known.items()) if known == amounts else None


def _bound_note(tree: ScenarioTree, search: Content, gap_cost: float | None, plans_units: bool) -> str:
    if search.get("is_given"):
        return GIVEN
    sentences = []
    if plans_units:
        sentences.append(NO_BOUND if gap_cost is None else OF_UNITS)
        if gap_cost is not None and tree.keys.criterion == "regret":
            sentences.append(OF_EXPECTED_COST)
    count = search["sets_of_measures"]
    if count is None:
        sentences.append(LOCAL_SEARCH)
    elif count > 1:
        sentences.append(ALL_SETS.format(count=count, with_units=", without units" if plans_units else ""))
    return " ".join(sentences)
