"""The tables of docs/findings.md, and the README's headline."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feederplan.compare.cases import has_no_gap_to_show
from feederplan.files import read_csv
from feederplan.scenarios.days import Days, read_days
from feederplan.scenarios.real import read_real_days
from manual.blocks import markdown

COLUMNS: dict[str, Callable[[Any], str]] = {
    "Case": lambda row: f"`{row.case}`",
    "Variant": lambda row: row.variant if pd.isna(row.value) else row.value,
    "Wind MW": lambda row: f"{row.wind_kw / 1000:.2f}",
    "PV MW": lambda row: f"{row.pv_kw / 1000:.2f}",
    "Storage MWh": lambda row: f"{row.storage_kwh / 1000:.1f}",
    "Cost, million a year": lambda row: f"{row.year_annual_cost / 1e6:.2f}",
    "Objective": lambda row: f"{row.year_objective:,.0f}",
    "Hours outside limits": lambda row: f"{row.year_violation_hours:,}",
    "Cycles a year": lambda row: f"{row.year_battery_cycles:.0f}",
    "Demand charge, million": lambda row: f"{row.year_demand_charge / 1e6:.2f}",
    "NPV, million": lambda row: f"{row.npv / 1e6:.1f}",
    "Saving": lambda row: f"{row.year_saving_share:.1%}",
    "Gap": lambda row: f"{row.year_gap:.2%}" if row.outlay and not has_no_gap_to_show(row._asdict()) else "",
    "Real hours outside limits": lambda row: f"{row.year_violation_hours / row.year_hours:.1%}",
    "Error of the typical days": lambda row: f"{row.annual_cost / row.year_annual_cost - 1:+.2%}",
}
_SIZES = ["Wind MW", "PV MW", "Storage MWh"]
_OUTCOME = ["Cost, million a year", "Saving", "Gap", "Real hours outside limits"]
_OVER_SEEDS = {
    "swarm_objective": "The swarm's own objective",
    "objective": "Objective, polished",
    "year_annual_cost": "Cost on real days",
    "wind_kw": "Wind kW",
    "pv_kw": "PV kW",
    "storage_kwh": "Storage kWh",
}


def show(rows: pd.DataFrame, *columns: str) -> str:
    return markdown(columns, ([COLUMNS[name](row) for name in columns] for row in rows.itertuples()))


def study_rows(folder: Path, study: str) -> pd.DataFrame:
    return read_csv(folder / "studies" / study / "table.csv", texts=["value"])


def cases(folder: Path) -> str:
    return show(read_csv(folder / "comparison.csv"), "Case", *_SIZES, *_OUTCOME)


def headline(folder: Path) -> str:
    return show(
        read_csv(folder / "comparison.csv").query("case in ('case1', 'case4', 'recommended')"),
        "Case",
        *_SIZES,
        *_OUTCOME,
    )


def against_paper(folder: Path) -> str:
    ours = read_csv(folder / "comparison.csv", index_col="case")
    theirs = study_rows(folder, "paper-plans").query("variant == 'table4'").set_index("case").objective
    rows = []
    for case, plan in (("case2", "paper2"), ("case3", "paper3"), ("case4", "paper4"), ("recommended", "paper4")):
        swarm, final = ours.swarm_objective[case], ours.objective[case]
        amounts = ("" if np.isnan(value) else f"{value / 1e6:.3f}" for value in (theirs[plan], swarm, final))
        rows.append([f"`{case}`", *amounts, f"{1 - final / theirs[plan]:.1%}"])
    return markdown(["Case", "The paper's plan", "Our swarm", "Our final plan", "Lower by"], rows)


def study(folder: Path, name: str) -> str:
    rows = study_rows(folder, name).query("case != 'case1'").sort_values("case", kind="stable")
    return show(rows, *["Case"] * (rows.case.nunique() > 1), "Variant", *_SIZES, *_OUTCOME)


def open_caps(folder: Path) -> str:
    rows = study_rows(folder, "open-caps").query("case == 'recommended'")
    return show(rows, "Variant", *_SIZES, "Objective", "Gap", "Hours outside limits")


def money(folder: Path) -> str:
    rows = study_rows(folder, "money").query("case == 'recommended'")
    return show(rows, "Variant", *_SIZES, "Cycles a year", "Demand charge, million", "Saving", "NPV, million", "Gap")


def seeds(folder: Path) -> str:
    """For each case that builds something."""
    table = read_csv(folder / "studies" / "seeds" / "seeds.csv")
    builders = table.case[(table.figure == "outlay") & (table["max"] > 0)]
    rows = []
    for case in builders:
        own = table[table.case == case].set_index("figure")
        for figure, label in _OVER_SEEDS.items():
            if figure in own.index:
                values = (f"{own[key][figure]:,.0f}" for key in ("mean", "std", "min", "max"))
                rows.append([f"`{case}`", label, str(own["count"][figure]), *values])
    return markdown(["Case", "Figure", "Seeds", "Mean", "Standard deviation", "Least", "Greatest"], rows)


def sampling(folder: Path) -> str:
    def persistence(days: Days) -> list[str]:
        lagged = np.corrcoef(days.wind[:, 1:].ravel(), days.wind[:, :-1].ravel())[0, 1]
        return [f"{days.wind.mean(axis=1).std():.3f}", f"{lagged:.3f}"]

    samples = {"`independent`": folder, "`persistent`": folder / "studies" / "sampling" / "persistent"}
    rows = [[label, *persistence(read_days(place / "samples.csv"))] for label, place in samples.items()]
    wind = markdown(
        ["Days", "Spread of daily mean wind", "Autocorrelation after an hour"],
        [["The data", *persistence(read_real_days(folder / "profiles.csv"))], *rows],
    )
    plans = study_rows(folder, "sampling").query("case == 'recommended'")
    return f"{wind}\n\n{show(plans, 'Variant', *_OUTCOME, 'Error of the typical days')}"
