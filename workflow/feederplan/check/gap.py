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
    left, shared = objective - bound, bears_shares(objective, summary.get("costs", {}).get("sales", 0.0))
    if (eased := search.get("eased")) and eased["lower_bound"] is not None:
        cheapest = eased["lower_bound"] - eased["weight"] * summary["violation_cost"]
        left, shared = min(left, summary["annual_cost"] - cheapest), False
        notes.append(
            "Not all limits can be held. The gap is the most that a plan could save without breaking them more; "
            "it does not show that they are broken as little as possible."
        )
    found = {"lower_bound": bound, "gap": left / objective if shared else None, "gap_cost": left}
    return found | {"scope": relaxed["scope"], "note": " ".join(notes) or None}


def bears_shares(cost: float, sales: float) -> bool:
    """Whether a share of this cost means anything. It does not where sales cancel most of it, or more."""
    return bool(cost > CANCELLED * sales)
