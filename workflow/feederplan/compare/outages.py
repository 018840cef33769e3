"""A case's outages, read back from its folder and put in words."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from feederplan.check.violations import as_clause
from feederplan.config.model import Config
from feederplan.config.outages import LONGEST_ISLAND_HOURS
from feederplan.files import read_csv, read_json
from feederplan.outages.results import Outages
from feederplan.profiles.source import counted

Content = Mapping[Any, Any]
INDICES = ("saifi", "saidi", "caidi", "unsupplied_mwh", "lost_load_cost")
_TEXTS = ["isolated", "open", "close", "time", "running", "limit", "unit"]


def limited_faults(outages: Outages) -> pd.DataFrame:
    """Those whose back-feed meets a limit, the worst first."""
    rows = outages.backfeed[outages.backfeed.verdict == "limited"]
    return rows.sort_values("most_limited_kw", ascending=False, kind="stable")


def read_outages(folder: Path) -> Outages:
    """`folder` is the case's."""
    return Outages(
        summary=read_json(folder / "outages.json"),
        buses=read_csv(folder / "outage_buses.csv"),
        backfeed=read_csv(folder / "backfeed.csv", texts=_TEXTS).astype({"limit_bus": "Int64"}),
        survival=read_csv(folder / "survival.csv", texts=["island"]),
    )


def warnings_of_outages(run: Path, config: Config) -> list[str]:
    return read_json(run / "outage_notes.json")["warnings"] if config.outages.is_studied() else []


def outage_figures(outages: Content, year: Content) -> dict[str, Any]:
    """The columns of `comparison.csv`, from `outages.json` and `year.json`."""
    lost = outages["lost_load_cost"]
    return {key: outages[key] for key in INDICES} | {
        "limited_backfeeds": outages["verdicts"]["limited"],
        "year_cost_with_lost_load": None if lost is None else year["annual_cost"] + lost,
    }


def outages_in_words(outages: Outages, row: Content, baseline: Content | None, currency: str) -> list[str]:
    """`row` and `baseline` are of `comparison.csv`; the baseline itself has none."""
    supply = f"{interruptions_in_words(row, baseline)} {lost_load_in_words(row, baseline, currency)}"
    return [supply, _backfeed_in_words(outages)] + islands_in_words(outages, currency)


def islands_in_words(outages: Outages, currency: str) -> list[str]:
    return [_island_in_words(island, currency) for island in outages.summary["islands"]]


def interruptions_in_words(row: Content, baseline: Content | None) -> str:
    text = f"A customer loses supply {row['saifi']:.3g} times a year, for {row['saidi']:.3g} hours in all"
    if baseline is None or all(f"{row[key]:.3g}" == f"{baseline[key]:.3g}" for key in ("saifi", "saidi")):
        return f"{text}."
    return f"{text}, against {baseline['saifi']:.3g} times and {baseline['saidi']:.3g} hours for {baseline['case']}."


def lost_load_in_words(row: Content, baseline: Content | None, currency: str) -> str:
    decimals = 0 if row["unsupplied_mwh"] >= 100 else 2
    energy = f"{row['unsupplied_mwh']:,.{decimals}f} MWh a year are not supplied"
    if pd.isna(row["lost_load_cost"]):
        return f"{energy}."
    text = f"{energy}, worth {row['lost_load_cost']:,.0f} {currency}."
    if baseline is None:
        return text
    saving = saving_with_lost_load(row, baseline)
    if saving is None:
        return text
    change = f"{abs(saving):,.0f} {currency} a year {'more' if saving < 0 else 'less'}"
    return f"{text} With lost load counted, which the other costs leave out, it costs {change} than {baseline['case']}."


def saving_with_lost_load(row: Content, baseline: Content) -> float | None:
    """Of two rows of `comparison.csv`. None where lost load has no price, or costs the same in both."""
    if pd.isna(row.get("lost_load_cost")) or pd.isna(baseline.get("lost_load_cost")):
        return None
    if not round(row["lost_load_cost"] - baseline["lost_load_cost"]):
        return None
    return float(baseline["year_cost_with_lost_load"] - row["year_cost_with_lost_load"])


def _backfeed_in_words(outages: Outages) -> str:
    verdicts = outages.summary["verdicts"]
    faults = counted(verdicts["restored"] + verdicts["limited"], "fault")
    if verdicts["limited"]:
        worst = limited_faults(outages).to_dict("records")[0]
        if worst["limit"] == "power_flow":
            what = "there is no power flow"
        else:
            what = as_clause(worst["limit"], worst["limit_bus"], worst["value"])
        though = ", though it is to be held" if outages.summary["backfeed"] == "held" else ""
        meet = "meets" if verdicts["limited"] == 1 else "meet"
        text = (
            f"Of {faults} with a back-feed, {verdicts['limited']:,} {meet} a limit{though}. The worst is on "
            f"{worst['element'].partition(',')[0]} {worst['from_bus']}-{worst['to_bus']}: "
            f"{what}, so up to {worst['most_limited_kw']:,.0f} kW stay out. "
            f"A fault there meets a limit in {worst['limited_hours']:,} of the data's hours."
        )
    elif verdicts["restored"]:
        text = f"The back-feed holds in every hour, for the {faults} that can have one."
    else:
        text = "No fault can be back-fed."
    if verdicts["no tie"]:
        text += f" For {counted(verdicts['no tie'], 'possible fault')}, no tie reaches the load that is cut off."
    return text


def _island_in_words(island: Content, currency: str) -> str:
    name = f"{island['island']} (up to {island['critical_kw']:,.0f} kW)"
    idle = f" Idle batteries of {island['idle_kwh']:,.0f} kWh are not counted." if island["idle_kwh"] else ""
    if not island["battery_kw"]:
        return f"With the grid down, no battery carries {name}.{idle}"
    text = (
        f"With the grid down, {name} lasts {_hours(island['least_hours'])} from the worst start. "
        f"In half of all outages, it lasts at least {_hours(island['median_hours']).removesuffix(' or more')}."
    )
    if island["wanted_hours"] and island["chance"] < 1:
        text += f" The chance of lasting {island['wanted_hours']:g} hours is {island['chance']:.1%}."
    if island["reserve_kwh"]:
        text += (
            f" Its reserve of {island['reserve_kwh']:,.0f} kWh takes an outlay of {island['reserve_outlay']:,.0f} "
            f"{currency}, or {island['reserve_annual_cost']:,.0f} a year."
        )
    return text + idle


def _hours(hours: float) -> str:
    return f"{LONGEST_ISLAND_HOURS} hours or more" if hours >= LONGEST_ISLAND_HOURS else f"{hours:.1f} hours"
