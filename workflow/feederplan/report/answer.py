"""A case's result in plain words."""

from feederplan.check.connections.words import LENGTHS_ASSUMED
from feederplan.compare.cases import NO_GAP_UNDER_THE_RULE, has_no_gap_to_show
from feederplan.compare.control import control_in_words, controlled_devices
from feederplan.compare.finance_notes import sizing_warnings
from feederplan.compare.foresight import without_foresight
from feederplan.compare.results import CaseResults, Results
from feederplan.compare.technologies import noun_of
from feederplan.compare.utility import NO_WIRES, cost_of_limits
from feederplan.compare.why import unbalance_in_words, why, year_warnings
from feederplan.compare.wires import against_wires, joined, measures_in_words


def what_to_build(case: CaseResults) -> str:
    built = [name for name in case.technologies if name in case.summary["built"]]
    parts = [_all_of(case, name) for name in built if name not in case.settings.controls()]
    grid = joined(measures_in_words(case.measures))
    controlled = joined(controlled_devices(case.year))
    control = f" Control {controlled}." if controlled else ""
    if parts:
        return f"Build {joined(parts)}{f', with {grid}' * bool(grid)}.{control}"
    if grid:
        return f"Change the grid{'' if control else ' alone'}: {grid}.{control}"
    return f"Build nothing.{control}"


def how_it_controls(case: CaseResults) -> str:
    return " ".join(control_in_words(case.year))


def _all_of(case: CaseResults, name: str) -> str:
    """Such as `700 kWh of 4-hour storage`, where the plan chose the duration."""
    reservoir = case.settings.reservoirs().get(name)
    hours = [f"{each:g}-" for each in sorted(reservoir.durations)] if reservoir else []
    what = f"{joined(hours)}hour {noun_of(name)}" if hours else noun_of(name)
    return f"{case.summary['built'][name]['size']:,.0f} {case.technologies[name].size_unit} of {what}"


def wires_or_units(results: Results, case: CaseResults) -> str:
    wires = results.wires
    if not (case.settings.planning.build or case.settings.controls()):
        return ""
    if wires is None:
        return NO_WIRES if results.of_a_utility else ""
    return " ".join(against_wires(case.summary | case.year, wires.summary | wires.year, results.config.currency))


def what_it_brings(results: Results, case: CaseResults) -> str:
    row, currency = case.compared, results.config.currency
    if case is results.baseline:
        whom = " its utility" if results.of_a_utility else ""
        money = f"This is the baseline: the feeder costs{whom} {row['year_annual_cost']:,.0f} {currency} a year."
    elif results.of_a_utility:
        money = cost_of_limits(case.summary | case.year, results.baseline.summary | results.baseline.year, currency)
    else:
        change = f"{abs(row['year_saving']):,.0f} {currency} a year {'less' if row['year_saving'] >= 0 else 'more'}"
        money = f"Investment included, the feeder then costs {change} than in {results.baseline.name}."
    if case.holds_limits:
        typical = "" if case.on_real_days else "on the typical days and "
        return f"{money} All limits hold, {typical}on every day of the data."
    if case.year["feasible"]:
        return f"{money} Limits hold on every day of the data, but not on the typical days."
    return f"{money} Limits are broken in {case.year['violation_hours']:,} of the data's {case.year['hours']:,} hours."


def without_gap(case: CaseResults) -> str:
    return NO_GAP_UNDER_THE_RULE if has_no_gap_to_show(case.compared) else ""


def in_three_phases(case: CaseResults) -> str:
    return unbalance_in_words(case.year)


def on_forecasts(results: Results, case: CaseResults) -> str:
    return " ".join(without_foresight(case.year, results.baseline.year, results.config.currency, results.of_a_utility))


def reasons(results: Results, case: CaseResults) -> str:
    return "" if case.binding is None else " ".join(why(case.binding, case.summary, case.year, results.config.currency))


def warnings_of(results: Results, case: CaseResults) -> list[str]:
    """Those of the case alone; `results.warnings` hold for all cases."""
    found, summary = [], case.summary
    broken = not summary["feasible"] and not case.on_real_days
    if broken and summary.get("limits") == "held":
        found.append(
            f"Not feasible on the typical days: {summary['violation_hours']:,.0f} hours a year are outside limits."
        )
    elif broken:
        found.append(
            f"Not feasible on the typical days: limits are broken in {summary['violation_hours']:,.0f} hours a year. "
            f"That is priced at {summary['violation_cost']:,.0f} {results.config.currency} a year, "
            "which the annual cost and the saving leave out."
        )
    if any(each["length_km"] for each in case.measures) and summary.get("lengths_assumed"):
        found.append(LENGTHS_ASSUMED)
    return found + year_warnings(case.year) + sizing_warnings(results.config, case.settings)
