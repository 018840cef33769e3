import re

import pytest
import yaml

from feederplan.config.like import TAKEN_NAMES
from feederplan.config.load import case_of, config_text, load_config
from feederplan.config.variants import variants_of
from feederplan.errors import InputError
from feederplan.network.model.measure import UNITS
from harness import ROOT

FLAT = [1.0] * 24


@pytest.mark.parametrize(
    ("overlay", "message"),
    [
        ({"economics": {"discount_rat": 0.1}}, "economics.discount_rat: unknown key (did you mean discount_rate?)"),
        ({"sed": 1}, "sed: unknown key (did you mean seed?)"),
        ({"economics": {"discount_rate": 6}}, "economics.discount_rate: 6 should be less than or equal to 1"),
        ({"economics": {"loss_price": float("nan")}}, "economics.loss_price"),
        ({"economics": 3}, "economics: should hold keys and values"),
        ({"scenarios": {"days": True}}, "scenarios.days: True should be a number"),
        ({"scenarios": {"days": 20, "samples": 10}}, "cannot exceed samples"),
        ({"clusters": {"count": 0}}, "clusters.count: 0 should be greater than or equal to 1, or 0 should be 'auto'"),
        ({"clusters": {"members": [[2, 3], [3]]}}, "members lists [3] more than once"),
        ({"technologies": {"pv": {"size": [500, 100]}}}, "technologies.pv.size"),
        ({"technologies": {"storage": {"initial_soc": 0}}}, "is below min_soc"),
        ({"load": {"shape": [1, 1]}}, "load.shape: should have at least 24 items"),
        ({"planning": {"build": ["solar"]}}, "planning.build: there is no technology 'solar'"),
        ({"technologies.pv.power_ratio": 1}, "technologies.pv.power_ratio: unknown key (choose from like, size,"),
        ({"technologies.solar.size": [1, 2]}, "solar is not built in, so it needs solar.like"),
        ({"technologies.a.like": "sun"}, "a.like is 'sun'. Name the technology that it starts from: one of wind, pv"),
        ({"technologies": {"a": {"like": "b"}, "b": {"like": "a"}}}, "a is like b is like a"),
        ({"technologies.pv.like": "wind"}, "pv is built in"),
        ({"technologies.PV.like": "wind"}, "the name PV is taken"),
        ({"technologies.capacitor.like": "pv"}, "the name capacitor is taken"),
        ({"technologies": {"=1+1": {"like": "pv"}}}, "should start with a letter"),
        ({"technologies.pv.family": "wind"}, "pv.family is an unknown key"),
        ({"technologies.pv": {"buses": [3], "size_by_bus": {4: 9}}}, "size_by_bus has bus 4, which buses does not"),
        ({"technologies.pv.profile.azimut": 270}, "technologies.pv.profile.azimut: unknown key (did you mean azimuth"),
        ({"technologies.storage.profile": "a.csv"}, "technologies.storage.profile: unknown key"),
        ({"cases.case3.technologies.pv.profile": "a.csv"}, "cases.case3.technologies.pv: all cases share their series"),
        ({"technologies.storage.inflow": 0.5}, "keeps the level between min_soc and max_soc in hour 4"),
        ({"technologies.storage": {"inflow": 0.01, "max_discharge": 0}}, "can end only between 0.34 and 1"),
        ({"technologies.storage.max_charge": [1, 1]}, "max_charge: should have at least 24 items"),
        ({"operation.constraints": "own.py:limits"}, "cannot take operation.constraints. Set operation.solver: cvxpy"),
        ({"operation.constraints": "own.py"}, "as in my_file.py:my_function"),
        ({"planning.method": "anneal"}, "or a function of your own"),
        ({"planning": {"method": "fixed"}}, "set planning.plan"),
        ({"cases": {"case3": {"planning": {"metod": "fixed"}}}}, "cases.case3.planning.metod: unknown key"),
        ({"cases": {"case3": {"seed": 3}}}, "cases.case3.seed: a case can only set"),
        ({"compare": ["case1", "case5"]}, "there is no case 'case5'"),
        ({"compare": ["case1", "case1"]}, "twice"),
        ({"run": "../elsewhere"}, "run: '../elsewhere' names a folder"),
        ({"tariff": {"monthly_factors": {13: FLAT}}}, "tariff.monthly_factors.13"),
        ({"tariff": {"monthly_factors": {7: FLAT}}, "scenarios": {"days": 1}}, "Set scenarios.days to 2 or more"),
    ],
)
def test_a_fault_is_named(overlay, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_config(overlay)


def test_values_from_the_command_line_arrive_as_strings():
    typed = {"network": {"export_limit_mw": None}, "operation": {"reactive_support": True}, "clusters": {"count": 3}}
    texts = {"network": {"export_limit_mw": "null"}, "operation": {"reactive_support": "true"}, "clusters.count": "3"}
    assert load_config(texts, {"load": {"shape": ["1"] * 24}}) == load_config(typed, {"load": {"shape": FLAT}})


def test_a_case_lays_its_keys_over_the_config():
    config = load_config({"economics": {"loss_price": 7}, "cases": {"v1.5": {"economics.discount_rate": 0.1}}})
    economics = case_of(config, "case3").economics
    assert (economics.loss_price, economics.storage_subsidy) == (7, 0)
    assert case_of(config, "v1.5").economics.discount_rate == 0.1


def test_a_technology_follows_the_one_that_it_is_like_but_for_its_own_keys():
    technologies = {
        "pv": {"investment": 5000},
        "storage": {"durations": [2, 4]},
        "west": {"like": "pv", "life_years": 20, "profile": {"path": "weather.csv", "azimuth": 270}},
        "steep": {"like": "west", "profile": {"tilt": 60}, "size_by_bus": {3: 50}},
        "flow": {"like": "storage", "power_ratio": 0.125},
    }
    cheap = {"technologies.pv": {"investment": 1, "life_years": 5}, "planning.build": ["steep"]}
    config = load_config({"technologies": technologies, "cases.case3": cheap})
    steep = case_of(config, "case3").technologies["steep"]
    assert (config.technologies["steep"].investment, steep.investment, steep.life_years) == (5000, 1, 20)
    assert (steep.size_at(3), steep.size_at(4)) == ((50, 50), (100, 500))
    assert config.technology_profiles()["steep"] == {"path": "weather.csv", "azimuth": 270, "tilt": 60}
    moved = load_config(yaml.safe_load(config_text(config)), {"technologies.west.profile.path": "other.csv"})
    assert moved.technology_profiles()["steep"]["path"] == "other.csv"
    assert config.technologies["flow"].power_ratios() == {None: 0.125}
    assert load_config(yaml.safe_load(config_text(config))) == config
    assert [slip.split()[3] for slip in config.slips()] == ["technologies.flow.", "technologies.west."]


def test_no_technology_can_be_named_like_a_measure():
    assert set(UNITS) <= set(TAKEN_NAMES)


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.yaml")), ids=lambda path: path.name)
def test_a_shipped_config_is_valid_and_is_saved_whole(path):
    config = load_config(
        ROOT / "config" / "paper-plans.yaml", path, {"tariff": {"monthly_factors": {7: FLAT}}, "currency": "€: no"}
    )
    assert load_config(yaml.safe_load(config_text(config))) == config
    assert all(len(variants_of(config, name)) > 1 for name in config.studies)


@pytest.mark.parametrize(
    ("text", "message"),
    [("seed: 1\nseed: 2\n", "line 2: seed is given twice"), ("seed: [1\n", "line 2"), ("- 1\n", "keys and values")],
)
def test_a_broken_file_is_named(tmp_path, text, message):
    (tmp_path / "my.yaml").write_text(text)
    with pytest.raises(InputError, match=f"my.yaml.*{message}"):
        load_config(tmp_path / "my.yaml")


def test_months_with_one_tariff_are_one_season():
    tariff = load_config({"tariff": {"monthly_factors": {7: FLAT, 8: FLAT}}}).tariff
    assert tariff.seasons() == [[1, 2, 3, 4, 5, 6, 9, 10, 11, 12], [7, 8]]


def test_a_study_expands_to_variants_sweeps_and_grids():
    study = {
        "base": {"seed": 5},
        "variants": {"dear": {"tariff": {"base_price": 900}}},
        "sweep": {"cases.case3.economics.loss_price": [1], "tariff.factors": [FLAT, [*FLAT[1:], 2]]},
        "grid": {"seed": [1, 2], "load.peak": [0.5, 0.6]},
    }
    variants = variants_of(load_config({"studies": {"s": study}}), "s")
    assert [variant.labels["kind"] for variant in variants] == ["reference", "variant"] + 3 * ["sweep"] + 4 * ["grid"]
    assert len({variant.name for variant in variants}) == len(variants)
    assert (variants[1].config.seed, variants[1].config.tariff.base_price) == (5, 900)
    assert case_of(variants[2].config, "case3").economics.loss_price == 1
    grid = [(variant.config.seed, variant.config.load.peak) for variant in variants[5:]]
    assert grid == [(1, 0.5), (1, 0.6), (2, 0.5), (2, 0.6)]


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"sweep": {"load.peak": [1, -1]}}, "studies.s, variant load.peak=-1: load.peak"),
        ({"sweep": {"load.peek": [1]}}, "did you mean peak"),
        ({"sweep": {"cases.cse4.economics.loss_price": [1]}}, "cases.cse4 is not among"),
        ({"variants": {"a": {"run": "b"}}}, "cannot change run"),
        ({}, "changes nothing"),
    ],
)
def test_a_bad_variant_is_named(study, message):
    with pytest.raises(InputError, match=re.escape(message)):
        variants_of(load_config({"studies": {"s": study}}), "s")
