"""The few lines that end a run."""

from pathlib import Path

import pandas as pd

from feederplan.check.gap import ON_THIS_GRID
from feederplan.compare.why import RECOMMENDED, why
from feederplan.compare.wires import against_wires
from feederplan.config.model import Config
from feederplan.files import read_csv, read_json
from feederplan.network.model.feeder import warnings_in


def digest(folder: Path, config: Config) -> str:
    """A short table of a run's results, its warnings, and where its report is."""
    currency = config.currency
    cases = read_csv(folder / "comparison.csv", dtype={"case": str})
    columns = {
        "case": cases.case,
        "wind kW": cases.wind_kw.map("{:,.0f}".format),
        "PV kW": cases.pv_kw.map("{:,.0f}".format),
        "storage kWh": cases.storage_kwh.map("{:,.0f}".format),
        **({"grid outlay": cases.grid_outlay.map("{:,.0f}".format)} if cases.grid_outlay.any() else {}),
        f"{currency} a year": cases.year_annual_cost.map("{:,.0f}".format),
        "saving": cases.year_saving_share.map("{:.1%}".format, na_action="ignore"),
        "gap": cases.year_gap.map("{:.2%}".format, na_action="ignore"),
        "hours outside limits": cases.year_violation_hours.map("{:,}".format),
    }
    if cases.year_saving_share.isna().any() or (cases.year_gap.isna() & cases.year_gap_cost.notna()).any():
        columns["saving"] = cases.year_saving.map("{:,.0f}".format)
        columns["gap"] = cases.year_gap_cost.map("{:,.0f}".format, na_action="ignore")
    warnings = read_json(folder / "profile_notes.json")["warnings"]
    warnings += warnings_in(read_json(folder / "feeder.json")["notes"]) + list(config.slips())
    lines = ["On every real day:", pd.DataFrame(columns).to_string(index=False, na_rep="-"), ""]
    found = {
        name: read_json(folder / "cases" / name / "summary.json") | read_json(folder / "cases" / name / "year.json")
        for name in cases.case[1:]
    }
    for name, case in found.items():
        warnings += [f"{name}: {case['warning']}"] * bool(case["warning"])
        if name == RECOMMENDED or len(cases) == 2:
            reasons = why(read_csv(folder / "cases" / name / "binding.csv"), case, case, currency)
            if name != "wires" and found.get("wires", {}).get("measures_chosen"):
                reasons = against_wires(case, found["wires"], currency) + reasons
            lines += [f"{name}: {sentence}" for sentence in reasons]
    lines += [ON_THIS_GRID] * any(ON_THIS_GRID in (case.get("bound_note") or "") for case in found.values())
    if ((cases.operation_objective == "quality") & (cases.outlay > 0)).any():
        lines.append("The gap of a case under the quality rule is loose: it includes the price of that rule.")
    return "\n".join([*lines, *(f"Warning: {text}" for text in warnings), f"Report: {folder / 'report.html'}"])
