"""The switchgear that pays for itself in lost load, against enumeration."""

import itertools

import numpy as np
import pytest

from feederplan import Measure, Plan, Study, read_plan
from feederplan.network.measures.catalogue import Catalogue
from feederplan.outages.demand import demand_of
from feederplan.scenarios.real import real_year
from feederplan.search.measures.options import Options
from feederplan.search.outages.grids import GridBuilder, candidate_ties
from feederplan.search.outages.switchgear import SwitchgearSearch
from outages.grids import annuity, keys_of, net_of
from outages.test_indices import hours_without_supply

PRICES = {"switch_cost": 5000, "remote_cost": 8000, "recloser_cost": 25_000, "life_years": 25}
LINES = {"cost_per_km": 20_000, "job_cost": 0, "life_years": 40}
PRICE = 2000
TIE = (5, 1)


def chain(folder, seed, allow):
    random = np.random.default_rng(seed)
    rows = [
        (bus, bus + 1, round(random.uniform(0.05, 0.5), 2), int(random.integers(3, 9)), "", "", "")
        for bus in range(1, 5)
    ]
    rows[0] = (*rows[0][:4], "breaker", "", "")
    loads_mw = {bus: round(random.uniform(0.05, 1), 2) for bus in range(2, 6)}
    ties = [{"from_bus": TIE[0], "to_bus": TIE[1], "km": 1.5}] if "ties" in allow else []
    keys = keys_of(folder, net_of([row[:2] for row in rows], loads_mw), rows, lost_load_price=PRICE, ties=ties)
    return Study(keys, {"measures": {"allow": allow, "switchgear": PRICES, "lines": LINES}}), rows, loads_mw


def cheapest_by_simulation(rows, loads_mw):
    """Over every place of a switch, with the tie and without. It shares no code with the package."""
    costs = []
    for *switches, ties in itertools.product(["", "to"], *[["", "from", "to", "both"]] * 3, [[], [TIE]]):
        with_switches = [(*row[:5], switch, "") for row, switch in zip(rows, switches, strict=True)]
        every = with_switches + [(*tie, 0, 0, "", "both", "") for tie in ties]
        lost_mwh = 0
        for start, end, rate, repair_hours, *_ in rows:
            hours = hours_without_supply(every, ties, (start, end), repair_hours, {"hand": 1})
            lost_mwh += rate * sum(loads_mw[bus] * out for bus, out in hours.items())
        count = sum(map(bool, switches)) + switches.count("both")
        costs.append(PRICE * lost_mwh + count * 5000 * annuity(25) + len(ties) * 35_000 * annuity(40))
    return min(costs)


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 12))])
def test_the_switches_and_the_tie_are_the_best_of_all(tmp_path, seed):
    study, rows, loads_mw = chain(tmp_path, seed, ["switches", "ties"])
    result = study.plan("planned")
    total = result.year["costs"]["investment"] + study.outages("planned").summary["lost_load_cost"]
    assert total == pytest.approx(cheapest_by_simulation(rows, loads_mw), rel=1e-6)
    assert result.plan.measures


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 8))])
def test_with_remote_control_and_reclosers_the_search_finds_the_best_set(tmp_path, seed):
    study, rows, _ = chain(tmp_path, seed, ["switches", "remote_control", "reclosers", "ties"])
    config = study._config
    catalogue = Catalogue(study._outputs["network.json"], config.measures)
    tie = candidate_ties(catalogue, config.outages)
    demand = demand_of(study.feeder, real_year(study._outputs["profiles.csv"], [1.0]))
    grids = GridBuilder(Options(catalogue, config, config.network), tie)
    search = SwitchgearSearch(
        grids, study._outputs["outage_sections.csv"], demand, config.outages, frozenset(), np.array([0])
    )

    def ways(start, end):
        near = [[], [Measure("switch", start, end)], [Measure("recloser", start, end)]] if start > 1 else [[]]
        for one, other in itertools.product(near, [[], [Measure("switch", end, start)]]):
            yield one + other
            if any(each.technology == "switch" for each in one + other):
                yield [*one, *other, Measure("remote_control", start, end)]

    of_the_tie = [[], tie, [*tie, Measure("remote_control", *TIE)]]
    every = itertools.product(*(ways(*row[:2]) for row in rows), of_the_tie)
    least = min(search.cost(frozenset(itertools.chain(*parts))) for parts in every)
    assert search.cost(search.best()) == pytest.approx(least, rel=1e-9)


@pytest.mark.parametrize(("battery_price", "kind"), [(50, "outage_reserve"), (400, "tie")])
def test_a_battery_is_weighed_against_a_tie(tmp_path, battery_price, kind):
    net = net_of([(1, 2), (1, 3)], {2: 0.1})
    rows = [(1, 2, 2, 6, "breaker", "to"), (1, 3, 0, 1, "breaker")]
    keys = keys_of(tmp_path, net, rows, lost_load_price=10_000, ties=[{"from_bus": 2, "to_bus": 3, "km": 3}])
    measures = {"allow": ["ties", "outage_reserves"], "switchgear": PRICES, "lines": LINES}
    plan = Study(keys, {"measures": measures, "technologies.storage.investment": battery_price}).plan("planned").plan
    assert [measure.technology for measure in plan.measures] == [kind]


def test_the_budget_holds_and_a_plan_with_switchgear_is_read_back(tmp_path):
    study, *_ = chain(tmp_path, 0, ["switches", "remote_control", "reclosers", "ties"])
    plan = study.plan("planned").plan
    plan.write(tmp_path / "plan.csv")
    assert read_plan(tmp_path / "plan.csv") == plan != Plan()
    assert study.outages(plan=plan).summary["saidi"] == study.outages("planned").summary["saidi"]
    poor = Study(study._config.model_dump(), {"planning.budget": 12_000}).plan("planned")
    assert 0 < sum(work["outlay"] for work in poor.summary["measures"]) <= 12_000


def test_a_tie_may_end_at_bus_0(tmp_path):
    net = net_of([(1, 0), (1, 2), (2, 3)], {2: 1, 3: 1})
    keys = keys_of(tmp_path, net, lost_load_price=500_000, ties=[{"from_bus": 3, "to_bus": 0, "km": 1}])
    plan = Study(keys, {"measures.allow": ["ties", "remote_control"]}).plan("planned").plan
    assert Measure("tie", 3, 0, 1.0) in plan.measures
