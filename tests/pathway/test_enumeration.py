"""Pathways against trying every one."""

import itertools

import numpy as np
import pytest

from feederplan import Plan, Study
from feederplan.pathway import search
from feederplan.search.measures import descent
from pathway.chain import (
    JOB,
    LAST_YEAR,
    PER_KM,
    YEARS,
    all_chains,
    best_of_all,
    chain_study,
    discount,
    present_cost_of,
)

SEEDS = [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (0, *range(2, 10)))]
IS_ENUMERATED = [False, pytest.param(True, marks=pytest.mark.slow)]


def drawn(seed):
    random = np.random.default_rng(seed)
    lengths_km = random.uniform(0.5, 4, 3).round(2)
    loads_mw = 2.9 * random.dirichlet([4, 4, 4])
    return random, lengths_km, loads_mw, [random.uniform(0, 0.025), random.uniform(0.04, 0.075)]


def pathway_keys(growths, probability, **more):
    futures = {
        "low": {"probability": probability, "load_growth": growths[0]},
        "high": {"probability": 1 - probability, "load_growth": growths[1]},
    }
    return {"pathway": {"years": YEARS, "last_year": LAST_YEAR, "futures": futures, **more}}


def costs_of(pathway):
    return np.array([future["present_cost"] for future in pathway.summary["futures"].values()])


@pytest.fixture
def without_enumeration(monkeypatch):
    """As on a feeder with too many sets of measures to try them all."""
    monkeypatch.setattr(search, "MOST_ENUMERATED", 0)
    monkeypatch.setattr(descent, "MOST_ENUMERATED", 0)


@pytest.mark.parametrize("criterion", ["expected", "regret"])
@pytest.mark.parametrize("is_enumerated", IS_ENUMERATED)
@pytest.mark.parametrize("seed", SEEDS)
def test_lines_are_laid_as_in_the_best_of_all_pathways(tmp_path, request, seed, is_enumerated, criterion):
    if not is_enumerated:
        request.getfixturevalue("without_enumeration")
    random, lengths_km, loads_mw, growths = drawn(seed)
    probability = random.uniform(0.2, 0.8)
    shared_periods = 1 + seed % 2
    keys = pathway_keys(growths, probability, criterion=criterion, known_from=YEARS[shared_periods])
    found = Study(chain_study(tmp_path, lengths_km, loads_mw), keys).pathway()
    chains = [all_chains(lengths_km, loads_mw, growth) for growth in growths]
    expected, regret, least = best_of_all(chains, [probability, 1 - probability], shared_periods)

    assert found.summary["violation_hours"] == 0 and len(found.steps)
    regrets = [future["regret"] for future in found.summary["futures"].values()]
    assert regrets == pytest.approx(costs_of(found) - least, abs=1e-3 * expected)
    if criterion == "expected":
        assert found.summary["expected_cost"] == pytest.approx(expected, rel=1e-3)
    else:
        assert (costs_of(found) - least).max() == pytest.approx(regret, abs=1e-3 * expected)


@pytest.mark.parametrize("is_enumerated", IS_ENUMERATED)
@pytest.mark.parametrize("seed", SEEDS)
def test_likewise_with_a_lead_time_a_budget_and_changing_prices(tmp_path, request, seed, is_enumerated):
    if not is_enumerated:
        request.getfixturevalue("without_enumeration")
    random, lengths_km, loads_mw, growths = drawn(seed)
    loads_mw *= 0.85
    lead_years = 3 * (seed % 2)
    budget = JOB + PER_KM * lengths_km.max() * random.uniform(1.1, 1.8)
    factors = [1, *random.uniform(0.6, 1.5, 2)]
    keys = pathway_keys(growths, 0.5, known_from=2030, budget=budget, lead_years={"lines": lead_years})
    keys["pathway"]["futures"]["high"]["prices"] = {2030: {"lines": factors[1]}, 2035: {"lines": factors[2]}}
    found = Study(chain_study(tmp_path, lengths_km, loads_mw), keys).pathway()
    chains = [
        all_chains(lengths_km, loads_mw, growths[0], (1, 1, 1), budget, lead_years),
        all_chains(lengths_km, loads_mw, growths[1], factors, budget, lead_years),
    ]
    assert found.steps.groupby(["future", "year"]).outlay.sum().max() <= budget
    shared_periods = 2 if lead_years else 1
    if {states[:shared_periods] for states in chains[0]} & {states[:shared_periods] for states in chains[1]}:
        assert found.summary["violation_hours"] == 0
        assert found.summary["expected_cost"] == pytest.approx(best_of_all(chains, [0.5, 0.5], shared_periods)[0], 1e-3)
    else:
        assert found.summary["violation_hours"] > 0


@pytest.mark.slow
@pytest.mark.parametrize("criterion", ["expected", "regret"])
@pytest.mark.parametrize("seed", range(2))
def test_a_battery_and_a_line_are_the_best_of_all_pathways(tmp_path, seed, criterion):
    """Each year's costs come from the study of that year alone. The battery has one size, and outlives the horizon."""
    random = np.random.default_rng(seed)
    km, kwh, per_kwh = random.uniform(3, 6), 3000, random.uniform(15, 40)
    growths = [random.uniform(0.012, 0.02), random.uniform(0.03, 0.045)]
    battery = {"size": [kwh, kwh], "investment": per_kwh, "life_years": 20, "power_ratio": 0.5}
    of_the_case = {"planning.build": ["storage"], "technologies.storage": battery, "measures.lines.most_circuits": 1}
    study = chain_study(tmp_path, [km], [3.1])
    found = Study(study, of_the_case, pathway_keys(growths, 0.6, criterion=criterion, known_from=2035)).pathway()

    states = list(itertools.product([0, 1], repeat=2))
    chains = []
    for growth in growths:
        operating = np.zeros((len(YEARS), 2, 2))
        for year in range(YEARS[0], LAST_YEAR + 1):
            of_year = Study(study, of_the_case, {"load.peak": (1 + growth) ** (year - YEARS[0])})
            for line, stores in states:
                result = of_year.evaluate(Plan([("storage", 1, kwh * stores)], None, [("parallel_line", 0, 1)] * line))
                cost = result.year["annual_cost"] - result.year["costs"]["investment"]
                period = np.searchsorted(YEARS, year, "right") - 1
                operating[period, line, stores] += cost * discount(year + 1) if result.year["feasible"] else np.inf
        chains.append({})
        for chain in itertools.product(states, repeat=len(YEARS)):
            added = np.diff(chain, axis=0, prepend=0)
            cost = sum(operating[period, line, stores] for period, (line, stores) in enumerate(chain))
            for year, (line, stores) in zip(YEARS, added, strict=True):
                cost += present_cost_of(line * (JOB + PER_KM * km), year)
                cost += present_cost_of(stores * kwh * per_kwh, year, life=20)
            if added.min() >= 0 and cost < np.inf:
                chains[-1][chain] = cost

    expected, regret, least = best_of_all(chains, [0.6, 0.4], shared_periods=2)
    if criterion == "expected":
        assert found.summary["expected_cost"] == pytest.approx(expected, rel=1e-3)
        assert found.summary["expected_cost"] - found.summary["gap_cost"] <= expected * (1 + 1e-6)
    else:
        assert (costs_of(found) - least).max() == pytest.approx(regret, abs=1e-3 * expected)


@pytest.mark.usefixtures("without_enumeration")
@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3, 6))
def test_knowing_the_future_sooner_never_costs_more(tmp_path, seed):
    _, lengths_km, loads_mw, growths = drawn(seed)
    study = chain_study(tmp_path, lengths_km, loads_mw) | {"planning.build": ["storage"]}
    costs = []
    for known_from in (2026, 2030, 2035, 2041):
        found = Study(study, pathway_keys(growths, 0.5, known_from=known_from)).pathway()
        early = found.steps[found.steps.year < known_from].set_index("future")[["year", "technology", "bus", "size"]]
        assert early[early.index == "low"].values.tolist() == early[early.index == "high"].values.tolist()
        costs.append(found.summary["expected_cost"])
    assert (np.diff(costs) >= -1e-6 * costs[0]).all()
    assert costs[-1] > 1.01 * costs[0]
