"""What the report says of a run, without a browser."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from feederplan import Study
from feederplan.check.measures_gap import OF_ALL_MEASURES, WITH_LOOPS, WITHOUT_OUTAGES, WITHOUT_VIOLATIONS
from feederplan.check.violations import loading_in_digits, voltage_in_digits
from feederplan.compare.digest import digest
from feederplan.compare.price_range import at_other_prices, saving_range
from feederplan.compare.titles import case_in_words, titles_of
from feederplan.config.load import case_of, load_config
from feederplan.config.price_sets import price_set
from feederplan.dispatch.plan_file import read_plan
from feederplan.figures.places import is_on_the_ground
from feederplan.files import read_json, write_json
from feederplan.network.model.names import BusNames
from feederplan.report import money, reasons
from feederplan.report.assumptions import in_short, main_assumptions
from feederplan.report.first_screen.one_year import of_one_year
from feederplan.report.map_data import limit_that_binds
from feederplan.report.origins import Origins
from harness import QUICK


def test_the_decision_gives_a_batterys_power_and_energy(results):
    kwh = results.headline.compared["storage_kwh"]
    assert f"{0.3 * kwh:,.0f} kW / {kwh:,.0f} kWh of storage" in of_one_year(results, results.headline).decision


def test_each_case_has_a_title_and_a_sentence_of_its_own(results, own):
    assert [title.heading for title in titles_of(results).values()] == [
        "The feeder as it stands",
        "The paper's Case 4",
        "The recommended plan",
    ]
    assert len({case_in_words(results, case) for case in results.cases}) == 3
    assert titles_of(own)["given"].heading == "given"
    assert case_in_words(own, own.cases[1]).startswith("It evaluates a given plan")


def test_a_baseline_that_builds_keeps_its_outlay_and_a_cheaper_plan_has_no_payback_to_miss(results):
    dearer = replace(results.headline, compared=results.headline.compared | {"year_saving": 0.0})
    cheaper = replace(results.cases[1], compared=results.cases[1].compared | {"payback_years": np.nan})
    changed = replace(results, cases=(dearer, cheaper))
    assert [tile.key for tile in of_one_year(changed, dearer).tiles] == ["outlay", "annual_cost", "limits", "sureness"]
    outlay, _, limits, _ = of_one_year(changed, cheaper).tiles
    assert outlay.notes == [f"{dearer.compared['outlay'] - cheaper.compared['outlay']:,.0f} less than the baseline's."]
    assert limits.notes[0].startswith("In the baseline")


def test_the_first_screen_tells_of_forecasts_and_of_days_with_no_power_flow(results):
    year = {"feasible": True, "violation_hours": 0, "forecast_violation_hours": 17}
    case = replace(results.headline, year=results.headline.year | year)
    baseline = replace(results.baseline, year=results.baseline.year | {"days_without_power_flow": ["2020-01-01"]})
    screen = of_one_year(replace(results, cases=(baseline, case)), case)
    assert "On 1 day the feeder cannot carry its load" in screen.need
    assert (screen.tiles[2].notes[-1], screen.tiles[2].tone) == ("Run on forecasts: 17.", "")


def test_a_requests_firm_power_is_not_taken_for_a_bus(results):
    request = {"bus": 6, "technology": "pv", "kw": 900, "firm_kw": 7, "curtailed_share": 0.1}
    queue = pd.DataFrame([request | {"upgrade": "a line", "upgrade_outlay": 5}] * 3)
    first, _, rest = of_one_year(replace(results, connections=queue), results.headline).asides
    names = BusNames([6, 7], ["hill", "barn"], numbered_here=True)
    assert "at bus hill is firm up to 7 kW" in names.in_text(first.text)
    assert rest.text == "The queue has 1 further request."


def with_violation(case, value, excess):
    worst = [{"limit": "low_voltage", "bus": 18, "value": value, "excess": excess, "unit": "p.u."}]
    return replace(case, year=case.year | {"feasible": False, "violation_hours": 3, "worst_violations": worst})


@pytest.mark.parametrize(
    ("excess", "words", "tone"),
    [(4e-6, "passed by a hair: at most 0.000004 p.u.", ""), (0.01, "at bus 18 falls to 0.9400 p.u.", "bad")],
)
def test_a_broken_limit_is_told_with_its_size(results, excess, words, tone):
    screen = of_one_year(results, with_violation(results.headline, 0.95 - excess, excess))
    assert screen.need.endswith(words) and "all limits hold" not in screen.need
    assert (screen.tiles[2].figure, screen.tiles[2].tone) == ("3", tone)


def test_limits_that_hold_either_way_are_told_once(results):
    baseline, case = (
        replace(each, year=each.year | {"feasible": True}) for each in (results.baseline, results.headline)
    )
    screen = of_one_year(replace(results, cases=(baseline, case)), case)
    assert screen.need == "All limits hold, with this plan and without it."


@pytest.mark.parametrize(("technology", "is_said"), [("outage_reserve", False), ("capacitor", True)])
def test_a_reserve_is_no_grid_measure_that_could_be_bettered(results, technology, is_said):
    measures = [{"technology": technology, "bus": 14, "size": 300, "length_km": None}]
    case = replace(results.headline, summary=results.headline.summary | {"measures": measures})
    notes = " ".join(of_one_year(results, case).tiles[-1].notes)
    assert "Other units could save" in notes
    assert ("Better grid measures may exist." in notes) == is_said


def test_a_plan_for_outages_is_told_with_the_lost_load_that_it_avoids(results):
    def with_lost_load(case, annual, lost):
        costs = {"lost_load_cost": lost, "year_cost_with_lost_load": annual + lost}
        return replace(case, compared=case.compared | costs, year=case.year | {"feasible": True})

    baseline = with_lost_load(results.baseline, 27_000, 35_000)
    case = with_lost_load(results.headline, 37_000, 13_000)
    tie = {"technology": "tie", "bus": 18, "to_bus": 33, "size": 1.2, "length_km": 1.2}
    case = replace(
        case,
        plan=case.plan[:0],
        summary=case.summary | {"measures": [tie]},
        year=case.year | {"all_measures_gap_cost": 10_000},
    )
    screen = of_one_year(replace(results, cases=(baseline, case)), case)
    assert screen.need.endswith("What it builds is for outages.")
    assert screen.tiles[1].notes[-1] == "With lost load counted, it saves 12,000 a year."
    assert "That includes doing without what is built against outages." in screen.tiles[-1].notes[0]


def test_a_limit_broken_on_the_typical_days_is_told_with_its_size(results):
    case = results.headline
    voltage_pu = np.ones_like(case.voltage_pu)
    voltage_pu[0, 0, 5] = 0.95 - 4e-6
    summary = case.summary | {"feasible": False, "violation_hours": 91, "violation_cost": 0.1}
    case = replace(case, summary=summary, voltage_pu=voltage_pu, hourly=case.hourly.assign(max_loading_percent=50))
    assert reasons.warnings_of(results, case)[0] == (
        "On the typical days, limits are broken in 91 hours a year: a voltage by up to 0.000004 p.u."
    )


def test_rounding_hides_no_broken_limit():
    voltages = [0.949996, 0.9499999, 1.050004, 0.91309]
    assert list(map(voltage_in_digits, voltages)) == ["0.949996", "0.9500", "1.050004", "0.9131"]
    assert list(map(loading_in_digits, [100.02, 99.99, 104.26])) == ["100.020", "100.0", "104.3"]


def test_the_stock_load_and_the_synthetic_weather_are_marked(results):
    origins = main_assumptions(results).set_index("subject").origin
    assert origins["The load over the day"] == origins["Its price over the day"] == origins["Peak load"] == "assumed"
    assert origins["Wind output"] == origins["PV output"] == "synthetic"
    assert origins["Storage"] == origins["Discount rate"] == "default"
    assert in_short(results, main_assumptions(results)).endswith(
        "among them synthetic weather and a stock day of load."
    )


@pytest.mark.parametrize(("currency", "per_euro"), [("EUR", None), ("GBP", 0.83)])
def test_a_price_from_init_is_a_default_until_it_is_changed(currency, per_euro):
    prices = {key: figure.value for key, figure in price_set(currency, "site", per_euro).figures.items()}
    prices["technologies.wind.investment"] += 1
    config = load_config(prices, {"currency": currency, "compare": ["case1"], "technologies.storage.investment": 199})
    origins = Origins(config, case_of(config, None))
    assert origins.of("technologies.pv.investment") == ("default", "Danish Energy Agency")
    assert origins.of("technologies.storage.investment").mark == "given"
    assert origins.of("technologies.wind.investment").mark == ("default" if per_euro else "given")
    assert origins.of("measures.capacitors.cost_per_kvar").mark == "assumed"


def test_the_steps_and_the_present_values_end_in_the_figures_of_the_comparison(results):
    case = results.headline
    assert money.steps_to_saving(results, case).step_amount.iloc[-1] == pytest.approx(case.compared["year_saving"])
    assert money.project_flows(case).present_value.iloc[-1] == pytest.approx(case.compared["npv"])
    table = at_other_prices(results, case).set_index("prices")
    assert table.npv["As planned"] == pytest.approx(case.compared["npv"])
    assert saving_range(results, case) == pytest.approx(tuple(table.year_saving[-2:]))


@pytest.mark.slow
def test_the_figures_at_other_prices_are_those_of_a_study_with_these_prices(results, quick_run):
    """The price of building does not move the dispatch."""
    dearer = {
        f"technologies.{name}.investment": 1.2 * each.investment for name, each in results.config.technologies.items()
    }
    study = Study(QUICK, dearer)
    plan = read_plan(quick_run / "cases" / "recommended" / "plan.csv")
    row = at_other_prices(results, results.headline).set_index("prices").loc["Building and upkeep: 20% higher"]
    saving = results.baseline.year["annual_cost"] - study.evaluate(plan, "recommended").year["annual_cost"]
    assert (row.year_saving, row.npv) == pytest.approx(
        (saving, study.finance(plan, "recommended").figures["npv"]), 1e-4
    )


@pytest.mark.parametrize(
    ("hours", "voltage_pu", "percent", "expected"),
    [
        ({"low_voltage": 9, "branch": 2}, 0.94, 150, "voltage_pu"),
        ({"low_voltage": 2, "branch": 9}, 0.90, 101, "max_loading_percent"),
        ({}, 0.99, 90, "max_loading_percent"),
        ({}, 0.952, 90, "voltage_pu"),
    ],
)
def test_the_map_opens_on_the_limit_that_binds(results, hours, voltage_pu, percent, expected):
    by_limit = dict.fromkeys(("low_voltage", "high_voltage", "branch"), 0) | hours
    baseline = replace(results.baseline, year={"violation_hours_by_limit": by_limit})
    table = pd.DataFrame({"voltage_pu": voltage_pu, "max_loading_percent": percent}, range(len(results.feeder)))
    assert limit_that_binds(replace(results, cases=(baseline,)), table) == expected


@pytest.mark.parametrize(
    ("origin", "span", "expected"), [((11.4, 53.6), 0.1, True), ((5e5, 5.9e6), 3e3, True), ((0, 0), 20, False)]
)
def test_only_coordinates_on_the_ground_are_drawn(results, origin, span, expected):
    places = np.array(origin)[:, None] + span * np.random.default_rng(0).random((2, len(results.feeder)))
    assert is_on_the_ground(replace(results.feeder, places=places)) == expected
    assert not is_on_the_ground(results.feeder)


@pytest.mark.parametrize("caveat", [WITH_LOOPS, WITHOUT_OUTAGES, WITHOUT_VIOLATIONS])
def test_the_console_says_what_widens_the_gap_over_measures(quick_run, results, tmp_path, caveat):
    folder = shutil.copytree(quick_run, tmp_path / "run")
    year = folder / "cases" / results.headline.name / "year.json"
    write_json(year, read_json(year) | {"bound_note": f"{OF_ALL_MEASURES} {caveat}"})
    assert caveat in digest(folder, results.config)
