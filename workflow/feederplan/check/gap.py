"""How far a plan can be from the best one."""

from collections.abc import Mapping
from typing import Any

from feederplan.errors import CheckError

CANCELLED = 0.25


def certify(relaxed: Mapping[str, Any], search: Mapping[str, Any], summary: Mapping[str, Any]) -> dict[str, Any]:
    """The content of `bound.json`, from those of `relaxation.json`, `search.json` and `summary.json`."""
    objective = summary["objective"]
    if relaxed["scope"] == "nothing":
        return {"lower_bound": objective, "gap": 0.0, "gap_cost": 0.0, "scope": "nothing", "note": None}
    bound = max(
        (found for found in (relaxed["lower_bound"], search.get("lower_bound")) if found is not None), default=None
    )
    if bound is None:
        note = "There is no bound: the solver did not reach its full accuracy on the relaxation."
        return {"lower_bound": None, "gap": None, "gap_cost": None, "scope": relaxed["scope"], "note": note}
    if bound > objective:
        raise CheckError(f"The lower bound {bound:,.2f} exceeds the plan's objective {objective:,.2f}.")
    notes = []
    if relaxed["scope"] == "plan":
        notes.append("The given plan is outside the case's sites or sizes, so the bound covers only its own dispatch.")
    if summary["operation_objective"] == "quality" and summary["built"]:
        notes.append("Under the quality rule the bound is valid but loose: the gap includes the price of that rule.")
    if relaxed.get("invented_loss"):
        notes.append("The bound is valid but loose: its relaxation meets an upper limit by inventing loss.")
    if summary.get("limits") == "held" and not summary["feasible"]:
        notes.append("The gap includes the weight on the limits that the plan cannot hold.")
    gap = (objective - bound) / objective if bears_shares(summary, "objective") else None
    found = {"lower_bound": bound, "gap": gap, "gap_cost": objective - bound}
    return found | {"scope": relaxed["scope"], "note": " ".join(notes) or None}


def bears_shares(summary: Mapping[str, Any], key: str) -> bool:
    """Whether a share of this cost means anything. It does not where sales cancel most of it, or more."""
    return bool(summary[key] > CANCELLED * summary["costs"]["sales"])
