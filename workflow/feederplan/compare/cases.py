"""One row for each case, against the first."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import pandas as pd

from feederplan.check.gap import bears_shares
from feederplan.compare.cash_flow import Outlook, cash_flow, equity_figures, investor_figures
from feederplan.compare.foresight import forecast_figures
from feederplan.compare.outages import outage_figures
from feederplan.compare.technologies import BUILT_IN, ShownTechnology
from feederplan.dispatch.costs import Costs

Content = Mapping[str, Any]
_FROM_SUMMARY = (
    "annual_cost",
    "violation_cost",
    "objective",
    "feasible",
    "daily_loss_mwh",
    "daily_voltage_deviation_pu_h",
)
_OF_SEARCH = ("min_voltage_pu", "max_voltage_pu", "method", "operation_objective", "swarm_objective", "evaluations")
_FROM_YEAR = (
    "annual_cost",
    "violation_hours",
    "hours",
    "min_voltage_pu",
    "max_voltage_pu",
    "curtailed_mwh",
    "battery_cycles",
)
PARTS = tuple(item.name for item in fields(Costs) if item.name != "violation")
GAPS = [
    f"{days}{key}" for days in ("", "year_") for key in ("gap", "gap_cost", "gap_of_saving", "all_measures_gap_cost")
]
NO_GAP_UNDER_THE_RULE = (
    "No gap is shown where batteries run under the paper's quality rule: it would be mostly the price of that rule, "
    "and not an error of the search."
)
FIRST_PARTS = 6  # they keep their place among the columns


def compare_cases(
    names: Sequence[str],
    outlooks: Sequence[Outlook],
    summaries: Sequence[Content],
    bounds: Sequence[Content],
    years: Sequence[Content],
    technologies: Sequence[ShownTechnology] = BUILT_IN,
    outages: Sequence[Content] = (),
) -> pd.DataFrame:
    """Columns that only some studies have come last, so that no other column moves."""
    baseline, rows = summaries[0], []
    for name, outlook, summary, bound, year in zip(names, outlooks, summaries, bounds, years, strict=True):
        flows = cash_flow({**summary, **year}, {**baseline, **years[0]}, outlook)
        shared = bears_shares(baseline["annual_cost"], baseline["costs"]["sales"])
        rows.append(
            {"case": name}
            | {key: summary[key] for key in _FROM_SUMMARY}
            | {"saving": baseline["annual_cost"] - summary["annual_cost"]}
            | {"saving_share": _reduction(summary, baseline, "annual_cost") if shared else None}
            | {"loss_reduction": _reduction(summary, baseline, "daily_loss_mwh")}
            | {"voltage_deviation_reduction": _reduction(summary, baseline, "daily_voltage_deviation_pu_h")}
            | _sizes(summary, BUILT_IN)
            | {"outlay": sum(item["outlay"] for item in summary["built"].values())}
            | investor_figures(flows, summary["discount_rate"])
            | {key: summary["costs"].get(key, 0.0) for key in PARTS[:FIRST_PARTS]}
            | {key: bound[key] for key in ("lower_bound", "gap")}
            | {f"year_{key}": year[key] for key in _FROM_YEAR}
            | {key: summary[key] for key in _OF_SEARCH}
            | {"gap_cost": bound.get("gap_cost")}
            | _of_the_year({**summary, **year}, {**baseline, **years[0]})
            | {key: summary["costs"].get(key, 0.0) for key in PARTS[FIRST_PARTS:]}
            | {f"year_{key}": year["costs"].get(key, 0.0) if "costs" in year else None for key in PARTS}
            | {key: year.get(key) for key in ("emissions_t", "battery_life_years", "first_year_outside_limits")}
            | {"grid_outlay": sum((work["outlay"] for work in summary.get("measures", ())), 0.0)}
            | equity_figures(flows, summary["discount_rate"], outlook.finance)
            | forecast_figures(year, years[0])
            | ({"controlled_hours": year["controlled_hours"]} if "control" in year else {})
        )
    own = [each for each in technologies if each.is_own]
    table = with_gap_in_money(pd.DataFrame(rows)).join(pd.DataFrame([_sizes(summary, own) for summary in summaries]))
    if outages:
        table = table.join(pd.DataFrame(map(outage_figures, outages, years)))
    if any("all_measures_gap_cost" in year for year in years):
        table["year_all_measures_gap_cost"] = [year.get("all_measures_gap_cost") for year in years]
    return table


def _sizes(summary: Content, technologies: Sequence[ShownTechnology]) -> dict[str, float]:
    """An older `summary.json` gives no unit."""
    sizes = {}
    for each in technologies:
        built = summary["built"].get(each.name, {})
        is_of_this_kind = built.get("unit", each.size_unit) == each.size_unit
        sizes[each.column] = built.get("size", 0.0) if is_of_this_kind else 0.0
    return sizes


def _of_the_year(year: Content, baseline: Content) -> dict[str, Any]:
    """Both are `year.json` laid over `summary.json`. An older `year.json` has no bound."""
    shared = bears_shares(baseline["annual_cost"], baseline["costs"]["sales"])
    found = {
        "saving": baseline["annual_cost"] - year["annual_cost"],
        "saving_share": _reduction(year, baseline, "annual_cost") if shared else None,
        **{key: year.get(key) for key in ("violation_cost", "objective", "lower_bound", "gap", "gap_cost")},
    }
    return {f"year_{key}": value for key, value in found.items()}


def with_gap_in_money(cases: pd.DataFrame) -> pd.DataFrame:
    """An older `bound.json` has no `gap_cost`."""
    left = cases.gap_cost.astype(float).fillna(cases.objective - cases.lower_bound.astype(float))
    return cases.assign(
        gap_cost=left,
        gap_of_saving=left / cases.saving.where(cases.saving > 0),
        year_gap_of_saving=cases.year_gap_cost.astype(float) / cases.year_saving.where(cases.year_saving > 0),
    )


def has_no_gap_to_show(row: Content) -> bool:
    """Of `comparison.csv`. The files keep that gap, since the bound is valid."""
    return bool(row["operation_objective"] == "quality" and row["year_battery_cycles"] > 0)


def without_gaps_of_the_rule(cases: pd.DataFrame) -> pd.DataFrame:
    """For showing: no gap for a case whose batteries run under the quality rule."""
    hidden = list(map(has_no_gap_to_show, cases.to_dict("records")))
    shown = cases.copy()
    shown.loc[hidden, cases.columns.intersection(GAPS)] = float("nan")
    return shown


def _reduction(summary: Content, baseline: Content, key: str) -> float | None:
    return (baseline[key] - summary[key]) / abs(baseline[key]) if baseline[key] else None
