"""The few lines that end a run, and those that end a study."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from feederplan.check.connections.words import answers_in_words
from feederplan.check.gap import BESIDE_THE_RESERVE, FEW_PASSES, ON_THE_EQUIVALENT, ON_THIS_GRID
from feederplan.check.inputs import input_warnings
from feederplan.check.measures_gap import OF_ALL_MEASURES, WITH_LOOPS, WITHOUT_OUTAGES, WITHOUT_VIOLATIONS
from feederplan.compare.cases import NO_GAP_UNDER_THE_RULE, has_no_gap_to_show, without_gaps_of_the_rule
from feederplan.compare.control import control_in_words
from feederplan.compare.finance_notes import RETURNS_METHOD, equity_in_words, return_in_words, sizing_warnings
from feederplan.compare.foresight import without_foresight
from feederplan.compare.outages import islands_in_words, outages_in_words, read_outages, warnings_of_outages
from feederplan.compare.pathway import (
    cases_by_pathway,
    pathway_in_words,
    read_pathway,
    warnings_of_futures,
)
from feederplan.compare.study import rivals_in_words
from feederplan.compare.technologies import noun_of, technologies_in_columns
from feederplan.compare.utility import NO_WIRES, added_costs, cost_of_limits
from feederplan.compare.why import (
    NO_PATHWAY,
    RECOMMENDED,
    headline_of,
    later_breach,
    unbalance_in_words,
    why,
    year_warnings,
)
from feederplan.compare.wires import against_wires, wires_case
from feederplan.config.load import case_of
from feederplan.config.model import Config
from feederplan.files import read_csv, read_json
from feederplan.network.model.feeder import Feeder, read_feeder
from feederplan.network.model.measure import OUTAGE_RESERVE

_ALWAYS_OVER_SEEDS = "objective"
_OVER_SEEDS = {_ALWAYS_OVER_SEEDS: "objective", "year_annual_cost": "annual cost", "year_saving": "saving"}


def digest(folder: Path, config: Config) -> str:
    """A short table of a run's results, its warnings, and where its report is."""
    currency = config.currency
    cases = without_gaps_of_the_rule(read_csv(folder / "comparison.csv"))
    found = {
        name: read_json(folder / "cases" / name / "summary.json") | read_json(folder / "cases" / name / "year.json")
        for name in cases.case
    }
    kinds = {each["technology"] for case in found.values() for each in case.get("measures", ())}
    outlay = "grid and reserve outlay" if OUTAGE_RESERVE in kinds else "grid outlay"
    columns = {
        "case": cases.case,
        **{heading: cases[column].map("{:,.0f}".format) for column, heading in _size_headings(cases.columns).items()},
        **({outlay: cases.grid_outlay.map("{:,.0f}".format)} if cases.grid_outlay.any() else {}),
        f"{currency} a year": cases.year_annual_cost.map("{:,.0f}".format),
        "saving": cases.year_saving_share.map("{:.1%}".format, na_action="ignore"),
        "gap": cases.year_gap.map("{:.2%}".format, na_action="ignore"),
        "hours outside limits": cases.year_violation_hours.map("{:,}".format),
    }
    if cases.year_saving_share.isna().any() or (cases.year_gap.isna() & cases.year_gap_cost.notna()).any():
        columns["saving"] = cases.year_saving.map("{:,.0f}".format)
        columns["gap"] = cases.year_gap_cost.map("{:,.0f}".format, na_action="ignore")
    is_utility = not config.economics.pays_the_bill()
    wires = wires_case(config)
    if is_utility:
        columns = _of_a_utility(columns, cases, wires)
    feeder = read_feeder(folder / "feeder.json")
    headline = headline_of(found)
    if config.pathway.years:
        lines = [*_of_pathways(folder, config, headline), "", f"The rest is for {config.pathway.years[0]} alone."]
    else:
        breach = later_breach(found[headline], config.load.growth)
        lines = [f"{headline}: {breach} {NO_PATHWAY}", ""] if breach else []
    lines += ["On every day of the data:", pd.DataFrame(columns).to_string(index=False, na_rep="-"), ""]
    baseline = found.pop(cases.case[0])
    for name, case in found.items():
        if name == RECOMMENDED or len(cases) == 2:
            reasons = why(read_csv(folder / "cases" / name / "binding.csv"), case, case, currency)
            if wires and name != wires:
                reasons = against_wires(case, found[wires], currency) + reasons
            if is_utility:
                no_wires = [] if wires else [NO_WIRES]
                reasons = [cost_of_limits(case, baseline, currency), *no_wires, *reasons]
            lines += [f"{name}: {sentence}" for sentence in reasons]
        lines += [f"{name}: {sentence}" for sentence in control_in_words(case)]
        if name == headline and case.get("three_phase"):
            lines.append(f"{name}: {unbalance_in_words(case)}")
        lines += [f"{name}: {sentence}" for sentence in without_foresight(case, baseline, currency, is_utility)]
    lines += _of_finance(folder, config, cases)
    lines += _of_gaps(found, currency)
    if any(map(has_no_gap_to_show, cases.to_dict("records"))):
        lines.append(NO_GAP_UNDER_THE_RULE)
    if config.outages.is_studied():
        lines += ["", *_of_outages(folder, cases, headline, currency)]
    if config.connections:
        lines += ["", "Connection requests:", *answers_in_words(read_csv(folder / "connections.csv"), currency)]
    if config.network.is_three_phase_opendss():
        lines.append(f"For OpenDSS: {folder / 'cases' / headline / 'plan.dss'}")
    warnings = input_and_case_warnings(folder, config, feeder)
    said = feeder.bus_names.in_text("\n".join([*lines, *(f"Warning: {text}" for text in warnings)]))
    return f"{said}\nReport: {folder / 'report.html'}"


def input_and_case_warnings(folder: Path, config: Config, feeder: Feeder) -> list[str]:
    """Of a finished run. The baseline's year gives none."""
    warnings = input_warnings(config, feeder, read_json(folder / "profile_notes.json"))
    warnings += [*warnings_of_futures(folder, config), *warnings_of_outages(folder, config)]
    for name in config.compare[1:]:
        warnings += [f"{name}: {text}" for text in year_warnings(read_json(folder / "cases" / name / "year.json"))]
    return warnings


def _of_gaps(found: dict[str, dict[str, Any]], currency: str) -> list[str]:
    """What the gaps of these cases cover."""
    lines = []
    for name, case in found.items():
        note = case.get("bound_note") or ""
        if OF_ALL_MEASURES in note:
            lines.append(f"{name}: {OF_ALL_MEASURES}")
        elif ON_THIS_GRID in note:
            most = case.get("all_measures_gap_cost")
            at_most = "" if most is None else f" They save at most {most:,.0f} {currency} a year."
            lines.append(f"{name}: {ON_THIS_GRID}{at_most}")
        elif BESIDE_THE_RESERVE in note:
            lines.append(f"{name}: {BESIDE_THE_RESERVE}")
    for note in (WITH_LOOPS, WITHOUT_OUTAGES, WITHOUT_VIOLATIONS, FEW_PASSES, ON_THE_EQUIVALENT):
        if any(note in (case.get("bound_note") or "") for case in found.values()):
            lines.append(note)
    return lines


def _of_pathways(folder: Path, config: Config, headline: str) -> list[str]:
    pathways = {name: read_pathway(folder / "cases" / name, case_of(config, name)) for name in config.compare}
    cases = cases_by_pathway({name: pathway.summary for name, pathway in pathways.items()})
    columns = {
        "case": cases.case,
        f"present cost, {config.currency}": cases.expected_cost.map("{:,.0f}".format, na_action="ignore"),
        "hours outside limits, in all futures": cases.violation_hours.map("{:,}".format),
        "first in": cases.first_year_outside_limits.map("{:.0f}".format, na_action="ignore"),
    }
    horizon = config.pathway.horizon()
    return [
        f"From {horizon[0]} to {horizon[-1]}:",
        pd.DataFrame(columns).to_string(index=False, na_rep="-"),
        "",
        *(f"{headline}: {sentence}" for sentence in pathway_in_words(pathways[headline], config.currency) if sentence),
    ]


def _of_outages(folder: Path, cases: pd.DataFrame, headline: str, currency: str) -> list[str]:
    columns = {
        "case": cases.case,
        "SAIFI": cases.saifi.map("{:.4f}".format),
        "SAIDI, h": cases.saidi.map("{:.4f}".format),
        "MWh unsupplied": cases.unsupplied_mwh.map("{:,.3f}".format),
        "limited back-feeds": cases.limited_backfeeds,
    }
    if cases.lost_load_cost.notna().any():
        with_lost_load = cases.year_cost_with_lost_load.map("{:,.0f}".format, na_action="ignore")
        columns[f"{currency} a year with lost load"] = with_lost_load
    lines = ["Outages, in a year:", pd.DataFrame(columns).to_string(index=False, na_rep="-"), ""]
    rows = cases.to_dict("records")
    for row in rows:
        baseline = None if row is rows[0] else rows[0]
        outages = read_outages(folder / "cases" / row["case"])
        if row["case"] == headline:
            sentences = outages_in_words(outages, row, baseline, currency)
        else:
            sentences = islands_in_words(outages, currency) if row["outlay"] else []
        lines += [f"{row['case']}: {sentence}" for sentence in sentences]
    return lines


def _of_finance(folder: Path, config: Config, cases: pd.DataFrame) -> list[str]:
    """The equity's figures of each case. The returns by technology are those of `recommended`, or else of all."""
    lines = []
    for row in cases[1:].to_dict("records"):
        name = row["case"]
        settings = case_of(config, name)
        sentences = [equity_in_words(row, config.currency)] if config.finance.is_used() else []
        if name == RECOMMENDED or RECOMMENDED not in config.compare[1:]:
            sentences += sizing_warnings(config, settings)
            returns = read_csv(folder / "cases" / name / "returns.csv") if config.has_returns(settings) else None
            if returns is not None and len(returns):
                sentences.append(RETURNS_METHOD)
                sentences += [return_in_words(each, config.currency) for each in returns.to_dict("records")]
        lines += [f"{name}: {sentence}" for sentence in sentences]
    return lines


def _of_a_utility(columns: dict[str, pd.Series], cases: pd.DataFrame, wires: str | None) -> dict[str, pd.Series]:
    """What each case adds to the cost takes the place of its saving."""
    added = added_costs(cases, wires).map("{:+z,.0f}".format, na_action="ignore")
    shown = {}
    for heading, column in columns.items():
        if heading != "saving":
            shown[heading] = column
            continue
        shown[f"cost over {cases.case[0]}"] = added.year_added_cost
        if wires:
            shown[f"cost over {wires}"] = added.year_cost_over_wires
    return shown


def study_digest(folder: Path) -> str:
    """Where a study's table is and, over any seeds, the spread of the objective and of each figure that varies."""
    lines = [f"Study {folder.name}: {folder / 'table.csv'}"]
    lines += [f"Warning: {text}" for text in rivals_in_words(folder / "rivals.csv")]
    seeds = read_csv(folder / "seeds.csv")
    if seeds.empty:
        return "\n".join(lines)
    headings = _OVER_SEEDS | _size_headings(seeds.figure)
    varies = seeds["min"].round() < seeds["max"].round()
    shown = seeds[(seeds.figure == _ALWAYS_OVER_SEEDS) | (seeds.figure.isin(headings) & varies)]
    for (parameter, setting), rows in shown.groupby(["parameter", "setting"], sort=False):
        columns = {"case": rows.case, "figure": rows.figure.map(headings), "seeds": rows["count"]}
        for key, heading in {"mean": "mean", "std": "standard deviation", "min": "least", "max": "greatest"}.items():
            columns[heading] = rows[key].map("{:,.0f}".format, na_action="ignore")
        lines.append(f"Over {parameter}, with {setting}:" if setting else f"Over {parameter}:")
        lines.append(pd.DataFrame(columns).to_string(index=False, na_rep="-"))
    return "\n".join([*lines, f"All figures over the seeds: {folder / 'seeds.csv'}"])


def _size_headings(columns: Iterable[str]) -> dict[str, str]:
    return {each.column: f"{noun_of(each.name)} {each.size_unit}" for each in technologies_in_columns(columns)}
