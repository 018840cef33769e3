"""`portfolio.csv`: a row for each feeder, and their ranks by need and by saving."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from feederplan.compare.digest import input_and_case_warnings
from feederplan.compare.why import headline_of
from feederplan.config.model import Config
from feederplan.files import read_csv, read_json
from feederplan.network.model.feeder import read_feeder
from feederplan.profiles.source import counted

OK = "ok"
FIGURES = [
    *("buses", "load_kw", "violation_hours_before", "violation_cost_before", "case", "outlay", "year_saving"),
    *("year_violation_hours", "year_gap", "currency", "warnings", "report"),
]
WHOLE_NUMBERS = ("buses", "violation_hours_before", "year_violation_hours", "warnings", "need_rank", "saving_rank")
MOST_NAMED = 5  # feeders, in the lines that end a run


def figures_of(run: Path, config: Config) -> dict[str, Any]:
    """Of a finished run: its baseline, and its headline case."""
    cases = read_csv(run / "comparison.csv").set_index("case")
    years = {name: read_json(run / "cases" / name / "year.json") for name in config.compare}
    headline = headline_of(years)
    baseline = years[config.compare[0]]
    feeder = read_feeder(run / "feeder.json")
    return {
        "buses": len(feeder.bus_names.numbers),
        "load_kw": round(1000 * float(feeder.load_mw.sum()), 1),
        "violation_hours_before": baseline["violation_hours"],
        "violation_cost_before": baseline["violation_cost"],
        "case": headline,
        **{key: float(cases[key][headline]) for key in ("outlay", "year_saving")},
        "year_violation_hours": years[headline]["violation_hours"],
        "year_gap": years[headline].get("gap"),
        "currency": config.currency,
        "warnings": len(input_and_case_warnings(run, config, feeder)),
        "report": f"../{run.name}/report.html",
    }


def portfolio_table(rows: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """Need is the hours outside limits as the feeder stands; the price of those violations breaks a tie."""
    table = pd.DataFrame(rows, columns=["name", "status", *FIGURES])
    planned = table[table.status == OK]
    orders = {"need_rank": ["violation_hours_before", "violation_cost_before"], "saving_rank": ["year_saving"]}
    for rank, keys in orders.items():
        in_order = planned.sort_values(keys, ascending=False, kind="stable").index
        table[rank] = pd.Series(range(1, len(in_order) + 1), in_order, dtype=float)
    return table.astype(dict.fromkeys(WHOLE_NUMBERS, "Int64"))


def read_portfolio(path: Path) -> pd.DataFrame:
    table = read_csv(path, texts=["name", "status", "case", "currency", "report"])
    return table.astype(dict.fromkeys(WHOLE_NUMBERS, "Int64"))


def portfolio_in_words(table: pd.DataFrame) -> str:
    planned = table[table.status == OK]
    failed = len(table) - len(planned)
    text = f"{len(planned):,} of {counted(len(table), 'feeder')} planned{f', and {failed:,} failed' if failed else ''}."
    if planned.empty:
        return text
    in_need = int((planned.violation_hours_before > 0).sum())
    left = int((planned.year_violation_hours > 0).sum())
    text += f" Outside limits: {in_need:,} as they stand, and {left:,} with their plans."
    for currency, rows in planned.groupby("currency"):
        saving = rows.year_saving.sum()
        text += (
            f" The plans take an outlay of {rows.outlay.sum():,.0f} {currency}, and with its annuity they "
            f"{'save' if saving >= 0 else 'cost'} {abs(saving):,.0f} a year."
        )
    return text


def portfolio_digest(folder: Path) -> str:
    """The lines that end a portfolio's run."""
    table = read_portfolio(folder / "portfolio.csv")
    lines = [portfolio_in_words(table)]
    neediest = table[table.violation_hours_before.fillna(0) > 0].sort_values("need_rank")[:MOST_NAMED]
    if len(neediest):
        named = (f"{row.name} ({row.violation_hours_before:,} hours)" for row in neediest.itertuples())
        lines.append(f"Most in need: {', '.join(named)}.")
    failed = table[table.status != OK]
    lines += [f"Failed: {row.name}: {row.status}" for row in failed[:MOST_NAMED].itertuples()]
    if len(failed) > MOST_NAMED:
        lines.append(f"The other failures are in {folder / 'portfolio.csv'}.")
    return "\n".join([*lines, f"Report: {folder / 'portfolio.html'}"])
