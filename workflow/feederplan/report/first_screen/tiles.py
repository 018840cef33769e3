"""The figures of one year's plan: its outlay, its saving, its limits, and how sure they are."""

from feederplan.compare.cases import has_no_gap_to_show
from feederplan.compare.foresight import NOTABLE
from feederplan.compare.outages import saving_with_lost_load
from feederplan.compare.price_range import CHANGE, Range, at_other_prices, saving_range
from feederplan.compare.results import CaseResults, Results
from feederplan.compare.titles import builds_nothing
from feederplan.report.columns import is_missing
from feederplan.report.first_screen.content import Tile
from feederplan.report.first_screen.decision import (
    extra_outlay,
    grid_measures,
    is_as_the_baseline,
    is_by_a_hair,
    measures_for_outages,
)


def tiles_of(results: Results, case: CaseResults) -> list[Tile]:
    money = _annual_cost(results, case) if is_as_the_baseline(results, case) else _saving(results, case)
    if builds_nothing(case):
        return [money, _limits(results, case)]
    return [_outlay(results, case), money, _limits(results, case), _sureness(results, case)]


def without_the_plan(results: Results) -> str:
    return "Without the plan" if builds_nothing(results.baseline) else "In the baseline"


def _outlay(results: Results, case: CaseResults) -> Tile:
    row = case.compared
    extra = round(extra_outlay(results, case))
    notes = []
    if extra and results.baseline.compared["outlay"]:
        notes.append(f"{abs(extra):,} {'more' if extra > 0 else 'less'} than the baseline's.")
    before_tax = ", before tax" if results.config.finance.is_used() else ""
    if not is_missing(row["payback_years"]):
        notes.append(f"Paid back in {row['payback_years']:.1f} years{before_tax}.")
    elif extra > 0 and not results.of_a_utility:
        notes.append(f"Not paid back in {results.config.horizon()} years{before_tax}.")
    if results.config.finance.is_used() and not is_missing(row["equity_irr"]):
        notes.append(f"Return after tax and financing: {row['equity_irr']:.1%}.")
    return Tile("outlay", "Outlay", f"{row['outlay']:,.0f}", results.config.currency, notes)


def _annual_cost(results: Results, case: CaseResults) -> Tile:
    title = "Cost to the utility" if results.of_a_utility else "Cost"
    notes = ["The other plans are measured against this."] if case is results.baseline and results.cases[1:] else []
    return Tile("annual_cost", title, f"{case.compared['year_annual_cost']:,.0f}", _yearly(results), notes)


def _saving(results: Results, case: CaseResults) -> Tile:
    row = case.compared
    config = results.config
    saving = row["year_saving"]
    notes = ["The outlay is counted in."] if row["outlay"] else []
    over = f"over {config.horizon()} years"
    if config.finance.is_used():
        notes.append(f"Net present value {over}, after tax and financing: {row['equity_npv']:z,.0f} {config.currency}.")
    else:
        notes.append(f"Net present value {over}: {row['npv']:z,.0f} {config.currency}.")
    with_lost_load = saving_with_lost_load(row, results.baseline.compared)
    if with_lost_load is not None:
        notes.append(f"With lost load counted, it {_saves_or_costs(with_lost_load)} a year.")
    title = "It saves" if saving >= 0 else "It costs"
    return Tile("saving", title, f"{abs(saving):,.0f}", _yearly(results), notes)


def _limits(results: Results, case: CaseResults) -> Tile:
    year = case.year
    hours = year["violation_hours"]
    notes = []
    if case is not results.baseline:
        notes.append(f"{without_the_plan(results)}: {results.baseline.year['violation_hours']:,}.")
    on_forecasts = year.get("forecast_violation_hours")
    if on_forecasts is not None and on_forecasts != hours:
        notes.append(f"Run on forecasts: {on_forecasts:,}.")
    tone = "good" if year["feasible"] else "bad"
    if is_by_a_hair(year) or (year["feasible"] and on_forecasts):
        tone = ""
    return Tile("limits", "Outside limits", f"{hours:,}", f"of {year['hours']:,} hours", notes, tone)


def _sureness(results: Results, case: CaseResults) -> Tile:
    notes = [_how_near_the_best(results, case)]
    if is_as_the_baseline(results, case):
        return Tile("sureness", "How sure", "", "", notes)
    saving = case.compared["year_saving"]
    on_forecasts = case.compared.get("forecast_saving", saving)
    if not is_missing(on_forecasts) and abs(saving - on_forecasts) > max(NOTABLE * abs(saving), 1):
        notes.append(f"Run on forecasts, it {_saves_or_costs(on_forecasts)}.")
    before_tax = ""
    if results.config.finance.is_used():
        before_tax = " before tax"
        values = at_other_prices(results, case).get("equity_npv")
        if values is not None:
            notes.insert(0, f"After tax, the net present value is then {values.min():z,.0f} to {values.max():z,.0f}.")
    figure = _range_in_words(saving_range(results, case))
    return Tile(
        "sureness",
        "How sure",
        figure,
        f"{_yearly(results)}{before_tax}, with prices {CHANGE:.0%} lower or higher",
        notes,
    )


def _range_in_words(saving: Range) -> str:
    if saving.low >= 0:
        return f"Saves {saving.low:,.0f} to {saving.high:,.0f}"
    if saving.high <= 0:
        return f"Costs {-saving.high:z,.0f} to {-saving.low:,.0f}"
    return f"From a cost of {-saving.low:,.0f} to a saving of {saving.high:,.0f}"


def _how_near_the_best(results: Results, case: CaseResults) -> str:
    """The gap, and what it covers. That of a balanced equivalent proves nothing of the network itself."""
    gap = case.year["gap_cost"] if "lower_bound" in case.year else case.compared["gap_cost"]
    covers_own_dispatch = (case.bound.get("scope") or "").startswith("plan")
    if is_missing(gap) or covers_own_dispatch or has_no_gap_to_show(case.compared) or results.feeder.circuit:
        return "A better plan may exist."
    has_units = case.settings.planning.build or case.settings.controls()
    if has_units and (case.settings.chooses_measures() or case.measures):
        sentences = [f"Other units could save {_at_most(gap)}."]
        with_measures = case.year.get("all_measures_gap_cost")
        if with_measures is not None:
            sentences.append(f"With other grid measures too, {_at_most(with_measures)}.")
        elif case.settings.chooses_measures() or grid_measures(case):
            sentences.append("Better grid measures may exist.")
    else:
        sentences = [f"Any other allowed plan could save {_at_most(gap)}."]
    if "all_measures_gap_cost" in case.year and measures_for_outages(case):
        sentences.append("That includes doing without what is built against outages.")
    if not case.year["feasible"] and case.summary.get("limits") == "held":
        sentences.append("One that breaks limits less may exist.")
    return " ".join(sentences)


def _saves_or_costs(saving: float) -> str:
    return f"{'saves' if saving >= 0 else 'costs'} {abs(saving):,.0f}"


def _at_most(gap: float) -> str:
    return f"at most {gap:,.0f} a year more" if round(gap) else "no more"


def _yearly(results: Results) -> str:
    return f"{results.config.currency} a year"
