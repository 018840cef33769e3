"""The unit of money decides nothing, and no price in another currency is used unannounced."""

import re

import pandas as pd
import pytest

from feederplan import Study
from feederplan.config.load import lay_over, load_config
from feederplan.config.money import money_in
from feederplan.config.narrow import leaves
from feederplan.dispatch.ledger import violation_prices
from feederplan.dispatch.problem import Problem
from measures.grids import EVERYTHING, small_study
from models import case, in_another_currency, random_feeder, some_days

SOUNDS_LIKE_MONEY = re.compile(r"(price|cost|charge|fee|investment|budget|subsidy)(_per_\w+)?$")
NO_MONEY = ("max_charge", "max_discharge")


def test_every_key_that_sounds_like_money_is_marked_and_no_other():
    config = load_config()
    named = {key for key, _ in leaves(config, "") if SOUNDS_LIKE_MONEY.search(key) and not key.endswith(NO_MONEY)}
    assert named == set(money_in(config))


EVERY_PRICE = {
    "tariff": {"demand_charge": 20, "emission_factor": 0.5, "sell_ratio": 0.3},
    "economics": {"carbon_price": 60},
    "technologies.pv": {"investment": 3000, "site_cost": 50_000},
    "technologies.storage": {"investment": 900, "power_investment": 300, "cycle_life": 4000},
    "planning.budget": 30_000_000,
    "measures.lines.job_cost": 40_000,
}
CUTS = {"planning.method": "relaxation", "operation": {"objective": "cost", "reactive_support": True}}
SEARCHES = {
    "swarm": {
        "planning": {"days": "typical", "mipso": {"particles": 6, "iterations": 5}},
        "operation.limits": "priced",
    },
    "cuts": CUTS,
    "measures": CUTS | {"measures": EVERYTHING, "planning.build": []},
    "measures and units": CUTS | {"measures": EVERYTHING | {"trials": 3}},
    "utility": CUTS | {"economics.owner": "utility", "measures": {"allow": ["capacitors"], "trials": 2}},
}
QUICK = {("measures", 1 / 7.8)}


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    study = lay_over(small_study(tmp_path_factory.mktemp("study")), EVERY_PRICE)
    found = {}

    def plan(search, factor):
        if (search, factor) not in found:
            overlay = lay_over(study, SEARCHES[search])
            found[search, factor] = Study(overlay if factor == 1 else in_another_currency(overlay, factor)).plan()
        return found[search, factor]

    return plan


@pytest.mark.parametrize(
    ("search", "factor"),
    [
        pytest.param(search, factor, marks=() if (search, factor) in QUICK else pytest.mark.slow)
        for search in SEARCHES
        for factor in (1 / 100, 1 / 7.8, 0.5, 7.3, 200)
    ],
)
def test_scaling_all_prices_and_changing_the_currency_changes_no_plan(planned, search, factor):
    first = planned(search, 1)
    other = planned(search, factor)
    assert first.plan.units or first.plan.measures
    assert other.plan.measures == first.plan.measures
    pd.testing.assert_frame_equal(other.plan.table(), first.plan.table(), rtol=1e-3, atol=0.1)
    assert other.year["objective"] == pytest.approx(factor * first.year["objective"], rel=1e-5)
    assert other.year["violation_hours"] == first.year["violation_hours"]


@pytest.mark.parametrize("energy_price", [0, 30])
def test_the_price_of_a_held_limit_has_no_floor_in_money(energy_price):
    """At a hundredth, a MWh costs less than one unit of the currency."""
    overlay = {
        "tariff.base_price": energy_price,
        "economics.loss_price": 0,
        "operation": {"limits": "held", "overload_price": 50, "voltage_violation_price": 300},
    }
    whole, hundredth = (
        violation_prices(Problem(random_feeder(0), case(keys), some_days(0)))
        for keys in (overlay, in_another_currency(overlay, 0.01))
    )
    assert [100 * price for price in hundredth] == pytest.approx(whole)


def defaults_named(*overlays):
    warnings = [text for text in load_config(*overlays).slips() if "CNY" in text]
    assert len(warnings) <= 1
    return set(re.findall(r"([\w.]+) \(\d", "".join(warnings)))


LIMITS = {"operation.voltage_violation_price", "operation.overload_price"}
OF_ANY_CASE = LIMITS | {"tariff.base_price", "economics.loss_price"}
ONLY_PV = {"compare": ["recommended"], "planning.build": ["pv"]}


@pytest.mark.parametrize(
    ("overlay", "expected"),
    [
        ({"currency": "CNY"}, set()),
        ({"currency": "rmb"}, set()),
        ({"compare": ["case1"]}, OF_ANY_CASE),
        ({"compare": ["case1"], "currency": "JPY"}, OF_ANY_CASE),
        ({"compare": ["case1"], "tariff.path": "prices.csv", "economics.loss_price": 0}, LIMITS),
        (ONLY_PV | {"technologies.pv.investment": 900}, OF_ANY_CASE | {"technologies.pv.running_cost"}),
        (
            ONLY_PV | {"planning.build": ["west"], "technologies.west": {"like": "pv", "running_cost": 0.004}},
            OF_ANY_CASE | {"technologies.west.investment"},
        ),
        (
            {"compare": ["case1"], "cases.case1.measures.allow": ["tap_changers"]},
            OF_ANY_CASE | {"measures.transformers.cost", "measures.setting_cost"},
        ),
        (
            {"compare": ["case4"], "planning.build": ["storage"], "technologies.storage.investment": 250},
            OF_ANY_CASE
            | {"technologies.storage.running_cost", "economics.storage_subsidy"}
            | {"operation.voltage_deviation_price", "operation.curtailment_price"},
        ),
    ],
)
def test_one_warning_lists_the_yuan_defaults_that_are_in_effect(overlay, expected):
    assert defaults_named({"currency": "EUR"}, overlay) == expected


def test_with_every_default_in_effect_each_is_named_until_it_is_replaced():
    overlay = {"currency": "EUR", "measures": EVERYTHING, "outages.lost_load_price": 1}
    overlay["measures.allow"] = [*EVERYTHING["allow"], "switches", "remote_control", "reclosers"]
    assert defaults_named(overlay) == {key for key, amount in money_in(load_config()).items() if amount}
    assert not defaults_named(in_another_currency(overlay, 1 / 7.8))
