"""How far a plan can be from the best one with any of the allowed grid measures."""

from collections.abc import Mapping
from typing import Any

from feederplan.check.gap import NO_BOUND_ON_MEASURES, bears_shares, fault_in_bound, joined
from feederplan.network.model.measure import FOR_OUTAGES

Content = Mapping[str, Any]
OF_ALL_MEASURES = "The gap covers all allowed grid measures."
WITHOUT_VIOLATIONS = (
    "The bound over all grid measures ignores the limits, so its gap includes the price of holding them."
)
WITH_LOOPS = "The bound over all grid measures is loose where open points may move, since it lets every loop close."
WITHOUT_OUTAGES = "The bound over all grid measures ignores outages, so its gap includes what is built against them."


def with_gap_over_measures(year: Content, proved: Content, typical: Content) -> dict[str, Any]:
    """`year.json`, with the bound of `measures_bound.json`. Where the case builds no units, that is its one gap."""
    bound = proved["lower_bound"]
    if bound is None or (proved["holds_limits"] and not year["feasible"]):  # It would not cover this plan.
        return dict(year)
    cost = year["annual_cost"]  # A plan that breaks limits is set against all others by its money alone.
    is_only_gap = year["bound_note"] == NO_BOUND_ON_MEASURES
    notes = [] if is_only_gap else [year["bound_note"]]
    if bound > year["objective"]:
        return {**year, "bound_note": joined(*notes, fault_in_bound(bound, year["objective"]))}
    gap_cost = max(cost - bound, 0.0)
    found = {"all_measures_lower_bound": bound, "all_measures_gap_cost": gap_cost}
    if is_only_gap:
        has_share = bears_shares(cost, year["costs"]["sales"])
        found |= {"lower_bound": bound, "gap": gap_cost / cost if has_share else None, "gap_cost": gap_cost}
        notes.append(OF_ALL_MEASURES)
    if proved["open_points_may_move"]:
        notes.append(WITH_LOOPS)
    if not proved["holds_limits"]:
        notes.append(WITHOUT_VIOLATIONS)
    if any(work["technology"] in FOR_OUTAGES for work in typical.get("measures", ())):
        notes.append(WITHOUT_OUTAGES)
    return {**year, **found, "bound_note": joined(*notes)}
