"""Pathways whose answer follows from a formula, or from the study of a single year."""

import math

import numpy as np
import pytest

from feederplan import Plan, Study
from feederplan.pathway import planner
from feederplan.pathway.deferral import worth_of_deferring
from measures.grids import EVERYTHING, small_study
from pathway.chain import JOB, KV, OHM_PER_KM, PER_KM, RATE, RATED_KA, chain_study, discount, present_cost_of

EVERY_YEAR = {"years": list(range(2026, 2038)), "last_year": 2040}
KM = 4.0
CABLE = JOB + PER_KM * KM
AMPS = math.sqrt(3) * RATED_KA
FULL_MW = AMPS * (math.sqrt(KV**2 - (AMPS * KM * OHM_PER_KM.imag) ** 2) - AMPS * KM * OHM_PER_KM.real)
"""The load at which the line carries its rated current."""


def year_of_overload(load_mw, growth):
    return 2026 + math.ceil(math.log(FULL_MW / load_mw) / math.log(1 + growth))


@pytest.mark.parametrize("growth", [0.03, 0.08])
def test_the_cable_comes_in_the_year_in_which_the_load_outgrows_the_line(tmp_path, growth):
    found = Study(chain_study(tmp_path, [KM], [2.5]), {"load.growth": growth, "pathway": EVERY_YEAR}).pathway()
    step = found.steps.iloc[0]
    assert (step.year, step.technology, step["size"]) == (year_of_overload(2.5, growth), "parallel_line", 1)
    assert (step.due_year, step.due_limit, step.due_bus) == (step.year, "branch", 1)
    assert step.due_load_kw == pytest.approx(1000 * FULL_MW, abs=0.2)
    assert step.outlay == pytest.approx(CABLE)
    assert found.summary["violation_hours"] == 0


def test_a_battery_defers_the_cable_and_that_is_worth_its_interest(tmp_path):
    battery = {"size": [0, 3000], "investment": 10, "life_years": 5, "power_ratio": 0.5}
    keys = {"load.growth": 0.04, "pathway": EVERY_YEAR, "planning.build": ["storage"], "technologies.storage": battery}
    found = Study(chain_study(tmp_path, [KM], [3.0]), keys, {"tariff.base_price": 5}).pathway()
    (deferred,) = found.deferral.itertuples()
    cable = found.steps[found.steps.technology == "parallel_line"].iloc[0]
    assert (deferred.year_without, deferred.year_with) == (year_of_overload(3.0, 0.04), cable.year)
    assert deferred.deferred_years == cable.year - deferred.year_without >= 3
    assert deferred.worth == pytest.approx(CABLE * (1 - 1.06**-deferred.deferred_years))
    assert deferred.present_worth == pytest.approx(CABLE * (discount(deferred.year_without) - discount(cable.year)))
    batteries = found.steps[found.steps.technology == "storage"]
    assert batteries.year.min() == deferred.year_without
    assert (batteries.until_year == batteries.year + 4).all()
    assert not (batteries.year >= cable.year).any()  # None is renewed once the cable is there.
    assert found.summary["violation_hours"] == 0


def test_a_million_deferred_by_three_years():
    assert worth_of_deferring(1e6, 3, 0.06) == pytest.approx(160_380.72, abs=0.005)


def test_flexibility_is_hired_only_in_the_years_before_the_cable(tmp_path):
    depot = {"kind": "charging", "bus": 1, "max_kw": 600, "energy_kwh": 1800, "hours": [18, 6], "fee_per_kw": 5}
    keys = {"load.growth": 0.04, "flexible_loads.depot": depot, "operation.flexibility": "managed"}
    pathway = {"pathway": {"years": [2026, 2028, 2031, 2034], "last_year": 2036}}
    found = Study(chain_study(tmp_path, [KM], [2.5]), keys, pathway).pathway()
    assert found.steps[["year", "technology", "action"]].values.tolist() == [
        [2028, "depot", "hire"],
        [2031, "depot", "hire"],
        [2034, "parallel_line", "build"],
    ]
    hired = found.steps[:2]
    needed_kw = 1000 * (2.5 * 1.04 ** np.array([4, 7]) + 0.6 - FULL_MW)
    assert hired["size"].tolist() == pytest.approx(needed_kw, rel=0.01)
    assert (hired.until_year.tolist(), hired.yearly_fee.tolist()) == ([2030, 2033], pytest.approx(5 * hired["size"]))
    assert found.deferral[["year_without", "year_with"]].values.tolist() == [[2028, 2034]]
    assert found.summary["violation_hours"] == 0


def test_a_given_plan_is_renewed_and_leaves_its_residual_value(tmp_path):
    Plan([("storage", 1, 100)], None, [("parallel_line", 0, 1)]).write(tmp_path / "plan.csv")
    keys = {"planning": {"method": "fixed", "plan": str(tmp_path / "plan.csv"), "build": ["storage"]}}
    keys["pathway"] = {"years": [2026, 2030], "last_year": 2040, "futures": {"a": {"prices": {2036: {"storage": 0.5}}}}}
    study = Study(chain_study(tmp_path, [KM], [2.5]), keys)
    found = study.pathway()
    assert found.steps[["year", "technology", "action", "outlay"]].values.tolist() == [
        [2026, "parallel_line", "build", CABLE],
        [2026, "storage", "build", 6000],
        [2036, "storage", "renew", 3000],
    ]
    today = study.plan().year
    operating = (today["annual_cost"] - today["costs"]["investment"]) * sum(map(discount, range(2027, 2042)))
    capital = present_cost_of(CABLE, 2026) + present_cost_of(6000, 2026, 10) + present_cost_of(3000, 2036, 10)
    future = found.summary["futures"]["a"]
    assert future["present_cost"] == pytest.approx(capital + operating, rel=1e-6)
    paid = CABLE + 6000 + 3000 * discount(2036)
    assert future["residual_value"] * discount(2041) == pytest.approx(paid - capital)


def test_a_lead_time_that_cannot_be_met_names_the_limit_and_still_gives_the_pathway(tmp_path):
    pathway = {"years": [2026, 2028, 2031], "last_year": 2033, "lead_years": {"lines": 4}}
    found = Study(chain_study(tmp_path, [KM], [3.0]), {"load.growth": 0.04, "pathway": pathway}).pathway()
    assert found.steps[["year", "order_year"]].values.tolist() == [[2031, 2027]]
    future = found.summary["futures"]["base"]
    broken = [year for year in future["years"] if year["violation_hours"]]
    assert [year["year"] for year in broken] == list(range(year_of_overload(3.0, 0.04), 2031))
    assert future["first_year_outside_limits"] == broken[0]["year"]
    assert [(each["limit"], each["bus"]) for each in broken[0]["worst_violations"]] == [("branch", 1)]


def test_planning_for_the_wrong_future(tmp_path):
    futures = {"flat": {"load_growth": 0}, "rising": {"load_growth": 0.04}}
    pathway = {"years": [2026, 2030, 2035], "last_year": 2040, "known_from": 2035, "futures": futures}
    summary = Study(chain_study(tmp_path, [KM], [2.8]), {"pathway": pathway}).pathway().summary
    for_flat, for_rising = summary["wrong_futures"]
    assert (for_flat["comes"], for_flat["breaks_limits_from"]) == ("rising", 2030)
    assert for_rising["breaks_limits_from"] is None
    assert for_rising["extra_cost"] == pytest.approx(summary["futures"]["flat"]["regret"])
    assert 0.5 * present_cost_of(CABLE, 2030) < for_rising["extra_cost"] < present_cost_of(CABLE, 2030)


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow), pytest.param(2, marks=pytest.mark.slow)])
def test_one_year_of_one_future_is_todays_plan(tmp_path, monkeypatch, seed):
    keys = small_study(tmp_path, seed) | {"measures": EVERYTHING | {"trials": 3}, "pathway.years": [2026]}
    study = Study(keys)
    today = study.plan("recommended")
    found = study.pathway("recommended")
    built = [(each.technology, each.bus, each.size) for each in (*today.plan.units, *today.plan.measures)]
    assert sorted(found.steps[["technology", "bus", "size"]].itertuples(index=False)) == sorted(built)
    rate = found.summary["discount_rate"]
    assert found.summary["expected_cost"] == pytest.approx(today.year["annual_cost"] / (1 + rate), rel=1e-6)

    # Such a pathway is not searched for. If it is, it is no worse.
    monkeypatch.setattr(planner, "is_decided", lambda setting: False)
    searched = Study(keys).pathway("recommended").summary["expected_cost"]
    assert searched <= found.summary["expected_cost"] + 1e-5 * abs(searched)


def test_a_site_waits_for_the_price_of_pv_to_fall(tmp_path):
    """A kW yields 2,900 kWh a year, worth 232. Its annuity is 262 at today's price, and half of that from 2030."""
    pv = {"size": [0, 500], "optional": True, "investment": 3000, "running_cost": 0, "life_years": 20}
    keys = {"economics.owner": "site", "planning.build": ["pv"], "technologies.pv": pv, "measures.allow": []}
    prices = {2029: {"pv": 1}, 2030: {"pv": 0.5}}
    keys["pathway"] = {"years": [2026, 2030, 2035], "last_year": 2040, "futures": {"a": {"prices": prices}}}
    found = Study(chain_study(tmp_path, [KM], [2.0]), keys).pathway()
    assert found.steps[["year", "technology", "size", "outlay"]].values.tolist() == [[2030, "pv", 500, 750_000]]
    assert found.summary["gap"] < 1e-3 and found.summary["discount_rate"] == RATE
