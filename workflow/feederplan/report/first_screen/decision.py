"""The heading, which says what to build, and the sentence on the need that this meets."""

from collections.abc import Mapping
from typing import Any

from feederplan.check.violations import as_clause, in_two_digits
from feederplan.compare.control import controlled_devices
from feederplan.compare.results import CaseResults, Results
from feederplan.compare.technologies import amount_in_words, power_ratios_of
from feederplan.compare.titles import builds_nothing
from feederplan.compare.wires import joined, measures_in_words, reserve_kwh_of
from feederplan.network.model.measure import FOR_OUTAGES, OUTAGE_RESERVE
from feederplan.profiles.source import counted

HAIR = {"p.u.": 1e-4, "%": 0.05, "MW": 1e-4}
"""An excess below this is less than an instrument would show."""
MOST_KINDS = 4  # of grid measures that the heading lists


def what_to_build(case: CaseResults) -> str:
    built = [name for name in case.technologies if name in case.summary["built"]]
    parts = [_all_of(case, name) for name in built if name not in case.settings.controls()]
    reserve_kwh = reserve_kwh_of(case.measures)
    battery = case.settings.measures.reserve_battery
    if reserve_kwh and battery is not None:
        reserve_kw = reserve_kwh * battery.kw
        parts.append(f"{amount_in_words('storage', reserve_kwh, reserve_kw)} in reserve for outages")
    measures = grid_measures(case)
    kinds = measures_in_words(measures)
    grid = joined(kinds) if len(kinds) <= MOST_KINDS else f"{len(measures)} grid measures"
    controlled = joined(controlled_devices(case.year))
    control = f" Control {controlled}." if controlled else ""
    if parts and grid:
        return f"Build {joined(parts)}, with {grid}.{control}"
    if parts:
        return f"Build {joined(parts)}.{control}"
    if grid:
        return f"Change the grid: {grid}.{control}"
    return f"Build nothing.{control}"


def grid_measures(case: CaseResults) -> list[dict[str, Any]]:
    return [each for each in case.measures if each["technology"] != OUTAGE_RESERVE]


def measures_for_outages(case: CaseResults) -> list[dict[str, Any]]:
    return [each for each in case.measures if each["technology"] in FOR_OUTAGES]


def _all_of(case: CaseResults, name: str) -> str:
    item = case.summary["built"][name]
    if not case.technologies[name].is_reservoir:
        return amount_in_words(name, item["size"])
    of_an_older_run = item["size"] * power_ratios_of(case.settings)[name]
    return amount_in_words(name, item["size"], item.get("power_kw", of_an_older_run))


def is_as_the_baseline(results: Results, case: CaseResults) -> bool:
    return not round(extra_outlay(results, case)) and not round(case.compared["year_saving"])


def extra_outlay(results: Results, case: CaseResults) -> float:
    return float(case.compared["outlay"] - results.baseline.compared["outlay"])


def need_in_words(results: Results, case: CaseResults) -> str:
    """What goes wrong without the plan, and what still does with it."""
    baseline = results.baseline
    if baseline.year["feasible"] and case.year["feasible"] and not is_as_the_baseline(results, case):
        otherwise = "without it" if builds_nothing(baseline) else "in the baseline"
        purpose = " What it builds is for outages." if _builds_for_outages_alone(case) else ""
        return f"All limits hold, with this plan and {otherwise}.{purpose}"
    if builds_nothing(baseline):
        sentences = [f"As it stands, {_state(baseline.year)}"]
    elif case is baseline:
        sentences = [f"With this plan, {_state(case.year)}"]
    else:
        sentences = [f"In the baseline, {_state(baseline.year)}"]
    if not is_as_the_baseline(results, case) or _state(case.year) != _state(baseline.year):
        sentences.append(f"With this plan, {_state(case.year)}")
    unsolved = {*baseline.year["days_without_power_flow"], *case.year["days_without_power_flow"]}
    if unsolved:
        sentences.append(
            f"On {counted(len(unsolved), 'day')} the feeder cannot carry its load; the costs leave that out."
        )
    return " ".join(sentences)


def _builds_for_outages_alone(case: CaseResults) -> bool:
    has_units = not case.plan.empty
    if has_units or not case.measures:
        return False
    return case.measures == measures_for_outages(case)


def _state(year: Mapping[str, Any]) -> str:
    """The end of a sentence."""
    if year["feasible"]:
        return "all limits hold."
    worst = year.get("worst_violations")
    if not worst:
        return "limits are broken in some hours."
    if is_by_a_hair(year):
        excess = joined([f"{in_two_digits(each['excess'])} {each['unit']}" for each in worst])
        return f"limits are passed by a hair: at most {excess.removesuffix('.')}."
    clauses = [as_clause(each["limit"], each["bus"], each["value"]) for each in worst]
    return f"{', and '.join(clauses).removesuffix('.')}."


def is_by_a_hair(year: Mapping[str, Any]) -> bool:
    worst = year.get("worst_violations")
    if not worst or year["days_without_power_flow"]:
        return False
    return all(each["excess"] < HAIR[each["unit"]] for each in worst)
