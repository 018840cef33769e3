"""How far a plan can be from the best one."""

from collections.abc import Mapping
from typing import Any

from feederplan.network.model.measure import OUTAGE_RESERVE
from feederplan.search.relaxed import EASED

CANCELLED = 0.25
ON_THIS_GRID = "The gap covers units and control on the grid as this plan leaves it; other grid measures may cost less."
BESIDE_THE_RESERVE = "The gap covers units and control, and takes the reserve for outages as it is."
NO_BOUND_ON_MEASURES = "There is no bound on the choice of grid measures for these days: other measures may cost less."
ON_THE_EQUIVALENT = (
    "The gap, and any limit that holds the plan back, are those of the balanced equivalent, whose limits are corrected "
    "from the whole network's flows. They cover no bus that the search merges, nor a unit that is uneven on its phases."
)
FEW_PASSES = (
    "A plan of the typical days is bounded on all days with a tenth of planning.relaxation.passes. "
    "More passes may narrow its gap."
)


def certify(relaxed: Mapping[str, Any], summary: Mapping[str, Any]) -> dict[str, Any]:
    """The content of `bound.json`, from those of `relaxation.json` and `summary.json`. It serves the real days too."""
    objective = summary["objective"]
    if relaxed["scope"] == "nothing" and summary.get("measures_chosen"):
        return no_bound("nothing", NO_BOUND_ON_MEASURES)
    if relaxed["scope"] == "nothing":
        return {"lower_bound": objective, "gap": 0.0, "gap_cost": 0.0, "scope": "nothing", "note": None}
    bound = relaxed["lower_bound"]
    if bound is None:
        note = "There is no bound: none of the plans that it starts from has a power flow on every day."
        return no_bound(relaxed["scope"], note)
    if bound > objective:
        return no_bound(relaxed["scope"], fault_in_bound(bound, objective))
    notes = []
    scope = relaxed["scope"]
    kinds = {each["technology"] for each in summary.get("measures", ())}
    is_chosen = summary.get("measures_chosen")
    if is_chosen or kinds:
        may_change_the_grid = is_chosen or kinds != {OUTAGE_RESERVE}
        notes.append(ON_THIS_GRID if may_change_the_grid else BESIDE_THE_RESERVE)
        scope = f"{scope}_on_this_grid"
    if relaxed["scope"] == "plan":
        notes.append("The given plan is outside the case's sites or sizes, so the bound covers only its own dispatch.")
    if summary["operation_objective"] == "quality" and summary["built"]:
        notes.append("Under the quality rule the bound is valid but loose: the gap includes the price of that rule.")
    if summary.get("constraints"):
        notes.append("The bound does not know operation.constraints: it is valid, and the gap includes their price.")
    elif relaxed.get("invented_loss"):
        notes.append(
            "The bound is valid but loose: its relaxation may invent loss, run a battery both ways in an hour, "
            "or buy and sell at once."
        )
    left = objective - bound
    shared = bears_shares(objective, summary.get("costs", {}).get("sales", 0.0))
    eased = relaxed.get("eased_bound")
    if eased is not None and summary["violation_cost"] > 0:
        cheapest = eased - EASED * summary["violation_cost"]
        left = min(left, summary["annual_cost"] - cheapest)
        shared = False
        notes.append(
            "Not all limits are held. The gap is the most that a plan could save without breaking them more; "
            "it does not show that they are broken as little as possible."
        )
    found = {"lower_bound": bound, "gap": left / objective if shared else None, "gap_cost": left}
    return found | {"scope": scope, "note": joined(*notes)}


def fault_in_bound(bound: float, objective: float) -> str:
    return (
        f"There is no bound: the one found, {bound:,.2f}, exceeds the plan's objective of {objective:,.2f}. "
        "That is a fault in feederplan's bound; please report it. The plan's own figures do not rest on it."
    )


def joined(*sentences: str | None) -> str | None:
    return " ".join(filter(None, sentences)) or None


def no_bound(scope: str, note: str) -> dict[str, Any]:
    """In the form of `bound.json`."""
    return {"lower_bound": None, "gap": None, "gap_cost": None, "scope": scope, "note": note}


def bears_shares(cost: float, sales: float) -> bool:
    """Whether a share of this cost means anything. It does not where sales cancel most of it, or more."""
    return bool(cost > CANCELLED * abs(sales))
