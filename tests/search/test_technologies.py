"""Technologies of the user's own, by config alone: against enumeration, and against their built-in twins."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

from feederplan import InputError, Plan, Study, read_plan
from feederplan.clustering.clusters import Clusters
from feederplan.dispatch.costs import Accounts
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.operate import Operator
from feederplan.dispatch.problem import Problem
from feederplan.search.binding import binding_limits
from feederplan.search.bound import relax_case
from feederplan.search.objective import Objective
from feederplan.search.planner import search_case
from feederplan.search.sites import space_of
from models import TWO, case, random_feeder, random_fleet, random_reservoir, some_days

HOURS = np.arange(24)
COST = {"operation.objective": "cost", "economics.storage_subsidy": 0, "planning.method": "relaxation"}


def sun(noon):
    return np.maximum(0, 1 - ((HOURS - noon) / 5) ** 2)


@pytest.fixture(scope="module")
def four_technologies(tmp_path_factory):
    """South and west PV, and a short and a long battery, on a line of four buses and one day."""
    folder = tmp_path_factory.mktemp("technologies")
    series = {"time": pd.date_range("2021-06-01", periods=24, freq="h"), "wind": 0.3, "pv": sun(12), "evening": sun(16)}
    pd.DataFrame(series).to_csv(folder / "day.csv", index=False)
    (folder / "line.csv").write_text("from,to,r,x,p,q\n1,2,2,1,300,100\n2,3,3,2,400,100\n3,4,4,2,500,200\n")
    day = {"path": str(folder / "day.csv")}
    return COST | {
        "network": {"source": str(folder / "line.csv"), "nominal_kv": 12, "units": {"impedance": "ohm", "power": "kW"}},
        "network.export_limit_mw": 0,
        "profiles": {"wind": day | {"column": "wind"}, "pv": day | {"column": "pv"}},
        "scenarios": {"samples": 2, "days": 1},
        "clusters.count": 1,
        "technologies": {
            "pv": {"size": [0, 900], "size_by_bus": {4: 300}, "buses": [3, 4]},
            "west": {"like": "pv", "profile": {"column": "evening"}, "size_by_bus": {3: 600, 4: 450}},
            "storage": {"size": [0, 800], "buses": [2, 4], "power_ratio": 0.5, "cycle_life": None},
            "flow": {"like": "storage", "power_ratio": 0.125, "efficiency": 0.85, "investment": 900, "leak": 0.002},
        },
        "planning": {"build": ["pv", "west", "storage", "flow"], "days": "all", "max_penetration": None},
    }


def test_two_pv_profiles_and_two_chemistries_match_enumeration(four_technologies):
    study = Study(four_technologies)
    found, objective = study.plan(), study.objective()
    choices = {
        "pv": [(3, 0), (3, 300), (3, 600), (3, 900), (4, 300)],
        "west": [(3, 0), (3, 300), (3, 600), (4, 450)],
        "storage": [(2, 0), (2, 400), (2, 800), (4, 400), (4, 800)],
        "flow": [(2, 0), (2, 400), (2, 800), (4, 400), (4, 800)],
    }
    every = [
        Plan((name, *unit) for name, unit in zip(choices, units, strict=True)) for units in product(*choices.values())
    ]
    best = min(every, key=objective)
    assert found.plan == best and len(best.units) == 4
    assert found.year["objective"] == pytest.approx(objective(found.plan), rel=1e-7)
    assert found.year["lower_bound"] <= found.year["objective"] < 1.001 * found.year["lower_bound"]
    west = found.dispatch.query("technology == 'west'")
    assert (west.p_kw + west.curtailed_kw).to_numpy() == pytest.approx(found.plan.total("west") * sun(16), abs=1e-6)
    built = found.summary["built"]
    assert [built[name]["size"] / built[name]["power_kw"] for name in ("storage", "flow")] == pytest.approx([2, 8])


@pytest.mark.parametrize("budget", [4e6, 7e6])
def test_under_a_budget_they_compete_and_the_best_set_is_found(four_technologies, budget):
    sizes = {"pv": {3: 500, 4: 300}, "west": {3: 600, 4: 450}, "storage": {2: 800, 4: 400}, "flow": {2: 500, 4: 900}}
    whole_units = {
        name: {"optional": True, "size_by_bus": {bus: [size, size] for bus, size in by_bus.items()}}
        for name, by_bus in sizes.items()
    }
    study = Study(four_technologies, {"technologies": whole_units, "planning.budget": budget})
    prices = {"pv": 6500, "west": 6500, "storage": 1500, "flow": 900}
    choices = [[(name, 2, 0), *((name, *unit) for unit in by_bus.items())] for name, by_bus in sizes.items()]
    allowed = [
        Plan(units) for units in product(*choices) if sum(prices[name] * size for name, _, size in units) <= budget
    ]
    found = study._outputs.for_case(study._config)["cases/{case}/plan.csv"]
    assert found == min(allowed, key=study.objective())


def test_a_plan_with_own_technologies_and_mixed_durations_is_priced_written_and_read(four_technologies, tmp_path):
    units = [("west", 3, 200), ("storage", 2, 400), ("storage", 4, 300), ("flow", 4, 600)]
    plan = Plan(units, {("storage", 2): 1, ("storage", 4): 4, "flow": 6})
    study = Study(four_technologies, {"technologies.storage": {"power_investment": 100, "cycle_life": 3000}})
    found = study.evaluate(plan)
    found.plan.write(tmp_path / "plan.csv")
    assert read_plan(tmp_path / "plan.csv") == found.plan == plan
    assert found.plan.table().unit.tolist() == ["kWh", "kWh", "kWh", "kW"]
    most = found.dispatch.groupby(["technology", "bus"]).discharge_kw.max()
    assert most[[("storage", 4), ("flow", 4)]].tolist() == pytest.approx([75, 100], rel=1e-4)
    assert most["storage", 2] > 100
    outlays = {name: item["outlay"] for name, item in found.summary["built"].items()}
    assert outlays == pytest.approx({"west": 200 * 6500, "storage": 700 * 1500 + 47_500, "flow": 600 * 900 + 10_000})
    fixed = Study(four_technologies, {"planning": {"method": "fixed", "plan": str(tmp_path / "plan.csv")}}).plan()
    assert fixed.plan == plan and fixed.bound["scope"] == "plan"


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("solar,3,100,kW,", "row 2: the technology 'solar' should be one of wind, pv, storage, flow, west"),
        ("flow,3,100,kW,", "the size of flow is in kWh, not kW"),
        ("west,3,100,,4", "west is a generator, and has no duration_hours"),
    ],
)
def test_a_given_plan_that_does_not_fit_the_technologies_is_refused(four_technologies, tmp_path, row, message):
    (tmp_path / "plan.csv").write_text(f"technology,bus,size,unit,duration_hours\n{row}\n")
    with pytest.raises(InputError, match=message):
        Study(four_technologies, {"planning": {"method": "fixed", "plan": str(tmp_path / "plan.csv")}}).plan()


@pytest.mark.parametrize("more", [{}, {"tariff.demand_charge": 30, "technologies.storage.cycle_life": 3000}])
def test_units_cost_the_same_under_any_name(more):
    twins = {"technologies": {"mill": {"like": "wind"}, "cell": {"like": "storage"}}}
    problem = Problem(random_feeder(2), case(COST | twins | more), some_days(40, 200))
    first, second = problem.feeder.buses[[3, 6]]
    plans = [
        Plan([(wind, first, 700), (storage, second, 900)]) for wind, storage in (("wind", "storage"), ("mill", "cell"))
    ]
    built_in, own = (Objective(problem)([problem.fleet_of(plan)])[0] for plan in plans)
    assert own == pytest.approx(built_in, rel=1e-9)


def test_each_chemistry_wears_by_its_own_cycles():
    """Side by side on a stiff feeder, two batteries cost what each costs alone."""
    feeder = random_feeder(0, nodes=3, load_mw=40)
    feeder = replace(feeder, r_pu=1e-4 * feeder.r_pu, x_pu=1e-4 * feeder.x_pu, limit_mva=np.full(3, np.inf))
    lives = {"storage": {"cycle_life": 3000}, "tough": {"like": "storage", "cycle_life": 9000}}
    problem = Problem(feeder, case(COST | {"technologies": lives}), some_days(*range(0, 360, 30)))

    def costs(*names):
        fleet = problem.fleet_of(Plan((name, feeder.buses[1], 1000) for name in names))
        return Accounts(problem).costs(fleet, Operator(problem).operate(fleet.as_batch()).ledgers[0])

    nothing = costs().annual
    gains = [nothing - costs(*names).annual for names in (["storage"], ["tough"], ["storage", "tough"])]
    assert gains[1] > gains[0] + 20_000
    assert gains[2] == pytest.approx(gains[0] + gains[1], abs=300)


@pytest.mark.parametrize(("seed", "subsidy"), [(0, 0), (1, 0), (2, 150), (3, 0), (4, 150)])
def test_no_plan_with_any_reservoir_and_sizes_by_bus_is_below_the_bound(seed, subsidy):
    feeder, random = random_feeder(seed, nodes=7), np.random.default_rng(seed)
    roofs = {int(feeder.buses[1]): 60, int(feeder.buses[2]): [200, 900], int(feeder.buses[5]): 0}
    ranges = dict(zip(roofs, [(60, 60), (200, 900), (0, 0)], strict=True))
    overlay = {
        "technologies": {"one": random_reservoir(seed), "pv": {"size_by_bus": roofs, "optional": bool(seed % 2)}},
        "economics.storage_subsidy": subsidy,
        "planning": {"build": ["pv", "one", "storage"], "relaxation": {"passes": 16, "nodes": 0}},
    }
    problem = Problem(feeder, case(COST | overlay), some_days(seed % 365))
    relaxed, space = relax_case(problem, TWO), space_of(feeder, TWO, problem.case)
    fleets = [relaxed.fleet(space), *(random_fleet(space, random) for _ in range(10))]
    found, *others = Objective(problem)(fleets)
    assert relaxed.lower_bound <= found <= min(others)
    assert subsidy or relaxed.lower_bound > 0.998 * found
    for unit in (unit for fleet in fleets for unit in problem.plan_of(fleet).units if unit.technology == "pv"):
        low, high = ranges.get(unit.bus, (100, 500))
        assert low <= unit.size <= high


@pytest.mark.parametrize("method", ["mipso", "relaxation"])
def test_the_largest_roof_is_chosen_and_more_of_it_has_a_worth(method):
    feeder = replace(random_feeder(3, nodes=7), export_limit_mw=np.inf, limit_mva=np.full(7, np.inf))
    roofs = dict(zip(feeder.buses[[2, 4, 6]].tolist(), [120, 400, 250], strict=True))
    overlay = {
        "technologies.pv": {"size": [0, None], "investment": 3000, "buses": list(roofs), "size_by_bus": roofs},
        "planning": {"build": ["pv"], "mipso": {"particles": 5, "iterations": 5}},
    }
    problem = Problem(feeder, case(COST | overlay | {"planning.method": method}), some_days(150))
    whole = Clusters((np.arange(1, 7),))
    plan = search_case(problem, whole, 0, relax_case(problem, whole)).plan
    assert plan == Plan([("pv", feeder.buses[4], 400)])
    fleet = problem.fleet_of(plan)
    before, after = Objective(problem)([fleet, Fleet(fleet.device, fleet.node, 1.05 * fleet.size)])
    row = binding_limits(problem, whole, fleet).set_index("limit").loc["technologies.pv.size_by_bus"]
    assert (row.value, row.eased_to, row.worth) == pytest.approx((400, 420, before - after), rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"buses": [99]}, "technologies.pv.buses: the feeder has no bus 99"),
        ({"size_by_bus": {99: 5}}, "technologies.pv.size_by_bus: the feeder has no bus 99"),
        ({"buses": [int(random_feeder(3, nodes=7).buses[0])]}, "is the slack, and can take no unit"),
        ({"buses": [13], "size_by_bus": {13: 0}}, "leave no bus to build pv on"),
    ],
)
def test_buses_that_can_take_nothing_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        space_of(random_feeder(3, nodes=7), TWO, case({"technologies.pv": keys}))
