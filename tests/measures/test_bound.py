"""The bound over all measures, against trying every set. It may never lie above the best."""

import itertools

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from feederplan import Measure, Plan, Study
from feederplan.clustering.clusters import clusters_in
from feederplan.network.model.measure import in_order
from feederplan.search.bound import relax_case
from feederplan.search.measures.bound import choices as choices_module
from feederplan.search.measures.bound.prove import bound_over_measures
from feederplan.search.measures.bound.ranges import LinkFlows
from feederplan.search.measures.bound.series import Slopes, least_cost
from feederplan.search.measures.bound.tree import together
from feederplan.search.measures.hours import HourSample
from feederplan.search.measures.steps import all_choices
from measures.grids import small_study
from measures.test_search import CABLE, search_inputs

PARALLEL = {"most_circuits": 1, "conductors": {}}
STATION = {"sizes_kva": [10_000], "setpoints_pu": [1.0, 1.03]}
BANKS = {"step_kvar": 600, "most_steps": 2, "most_banks": 2}
OFFERS = {
    "station": {"allow": ["transformers", "tap_changers", "capacitors"], "transformers": STATION, "capacitors": BANKS},
    "cables": {
        "allow": ["lines", "transformers", "tap_changers"],
        "lines": {"most_circuits": 1, "conductors": {CABLE: {}}, "cost_per_km": 150_000},
        "transformers": STATION,
    },
    "banks": {"allow": ["lines", "capacitors"], "lines": PARALLEL, "capacitors": BANKS | {"constant_power": True}},
    "loops": {
        "allow": ["lines", "transformers", "tap_changers", "open_points"],
        "lines": PARALLEL,
        "transformers": STATION,
    },
}
SETTINGS = {
    "site": {},
    "utility": {"economics.owner": "utility"},
    "light load": {"load.peak": 0.7},
    "priced limits": {"operation.limits": "priced"},
    "demand charge": {"tariff.demand_charge": 40},
    "negative prices": {"tariff.factors": [-1] * 4 + [0] * 2 + [1] * 18, "economics.loss_price": 0},
}


def with_plant(study_keys, mw):
    """At the end of an arm, so that the grid exports by night."""
    path = study_keys["network"]["source"]
    net = pp.from_json(path)
    pp.create_sgen(net, 5, mw)
    pp.to_json(net, path)
    return study_keys


def cost_of_every_set(options, problem):
    """By AC power flow in every hour."""
    hours = HourSample(problem)
    every = [choice for choice in all_choices(options, 5000) if options.wires(choice)]
    return {choice: hours.check(options.wires(choice)).cost.plus(options.investment(choice).annual) for choice in every}


def bound_from(options, problem, choice, units=(), clusters=None):
    plan = Plan(units, measures=sorted(choice, key=in_order))
    return bound_over_measures(options, problem, clusters, plan, options.feeder(choice))


def check_against_every_set(keys, seed):
    """The best plan prunes most and a poor one hides nothing behind its own cost, so both are tried."""
    options, problem = search_inputs(Study(*keys), "case1")
    costs = cost_of_every_set(options, problem)
    by_cost = sorted(costs, key=lambda choice: (costs[choice].money, sorted(map(in_order, choice))))
    holding = [choice for choice in by_cost if not costs[choice].violation]
    any_set = by_cost[np.random.default_rng(seed).integers(len(by_cost))]
    for choice in [*holding[:1], *holding[3:4], *holding[-1:], any_set]:
        found = bound_from(options, problem, choice)
        assert found.holds_limits == (choice in holding and problem.case.operation.limits == "held")
        best = costs[holding[0] if found.holds_limits else by_cost[0]]
        assert -np.inf < found.lower_bound <= best.money + 1e-7 * abs(best.money)


def cases():
    for seed, (offer, setting) in enumerate(itertools.product(OFFERS, SETTINGS)):
        yield pytest.param(seed, offer, setting, marks=() if seed % 7 == 0 else pytest.mark.slow)


@pytest.mark.parametrize(("seed", "offer", "setting"), list(cases()))
def test_it_is_never_above_the_best_of_all_sets(tmp_path, seed, offer, setting):
    check_against_every_set([small_study(tmp_path, seed), {"measures": OFFERS[offer]}, SETTINGS[setting]], seed)


@pytest.mark.slow
@pytest.mark.parametrize("offer", OFFERS)
@pytest.mark.parametrize("selling", [{}, {"tariff.factors": [-1] * 8 + [1] * 16}, {"network.export_limit_mw": 6}])
def test_nor_on_a_grid_that_exports(tmp_path, offer, selling):
    keys = with_plant(small_study(tmp_path, seed=1), mw=7.5)
    check_against_every_set([keys, {"measures": OFFERS[offer], "load.peak": 0.5}, selling], seed=1)


@pytest.mark.slow
def test_nor_where_the_stages_are_too_many_to_count(tmp_path, monkeypatch):
    monkeypatch.setattr(choices_module, "MOST_BANK_STATES", 0)
    check_against_every_set([small_study(tmp_path), {"measures": OFFERS["station"]}], seed=0)


@pytest.mark.slow
@pytest.mark.parametrize("offer", ["station", "cables"])
def test_nor_where_groups_stand_for_unlike_hours(tmp_path, offer):
    random = np.random.default_rng(0)
    series = {name: random.uniform(0.2, 1, 240) for name in ("wind", "pv", "load")}
    pd.DataFrame({"time": pd.date_range("2021-06-01", periods=240, freq="h"), **series}).to_csv(
        path := str(tmp_path / "days.csv"), index=False
    )
    days = {"profiles": {name: {"path": path} for name in ("wind", "pv")}, "load.path": path}
    check_against_every_set([small_study(tmp_path), days, {"measures": OFFERS[offer]}], seed=0)


@pytest.mark.parametrize(
    ("seed", "build", "keys"),
    [
        (0, ["pv"], {"planning.max_penetration": 0.3}),
        pytest.param(1, ["wind", "pv", "storage"], {}, marks=pytest.mark.slow),
        pytest.param(2, ["storage"], {"economics.owner": "utility"}, marks=pytest.mark.slow),
        pytest.param(3, ["pv", "storage"], {"tariff.demand_charge": 60}, marks=pytest.mark.slow),
    ],
)
def test_with_units_it_is_never_above_the_best_plan_on_any_grid(tmp_path, seed, build, keys):
    """A whole search for units on each set's own grid is the judge."""
    offer = {"allow": ["transformers", "tap_changers"], "transformers": STATION | {"setpoints_pu": [1.03]}}
    planning = {"planning.build": build, "planning.relaxation": {"nodes": 0, "passes": 24}, "load.peak": 0.9}
    study = Study(small_study(tmp_path, seed), planning, keys, {"measures": offer, "operation.objective": "cost"})
    found = study.plan("recommended").year
    options, problem = search_inputs(study, "recommended")
    case = problem.case.model_copy(update={"planning": problem.case.planning.model_copy(update={"days": "typical"})})
    best = np.inf
    for choice in all_choices(options, 10):
        feeder = options.feeder(choice)
        clusters = clusters_in(feeder, study._outputs["clusters.csv"])
        best = min(best, relax_case(problem._replace(feeder=feeder, case=case), clusters).value)
    assert found["feasible"]
    assert 0.8 * best < found["all_measures_lower_bound"] <= best
    assert found["all_measures_gap_cost"] == pytest.approx(found["annual_cost"] - found["all_measures_lower_bound"])


def test_it_shows_that_a_needless_line_is_needless(tmp_path):
    keys = {"measures": OFFERS["cables"] | {"lines": PARALLEL}, "load.peak": 0.3}
    options, problem = search_inputs(Study(small_study(tmp_path), keys), "case1")
    costs = cost_of_every_set(options, problem)
    needless = frozenset([Measure("parallel_line", 2, 3)])
    found = bound_from(options, problem, needless)
    best = min(cost.money for cost in costs.values())
    assert best - 0.1 * found.measures_annual_cost < found.lower_bound <= best < costs[needless].money


def test_there_is_none_where_measures_change_what_days_hand_on(tmp_path):
    keys = {"planning.build": [], "measures": OFFERS["station"], "operation.curtail_existing": 0.03, "load.peak": 0.3}
    study = Study(with_plant(small_study(tmp_path), mw=1), keys, {"operation.objective": "cost"})
    year = study.plan().year
    assert year["gap"] is None and "no bound" in year["bound_note"]


def test_sites_may_grow_with_the_strongest_station(tmp_path):
    options, problem = search_inputs(Study(small_study(tmp_path), {"measures": OFFERS["station"]}), "case1")
    highest_mva = choices_module.choices_of(options).highest_limits_mva()
    assert highest_mva[1] == pytest.approx(2 * problem.feeder.limit_mva[1])


def test_a_links_slope_holds_where_a_shift_moves_its_cheapest_voltage():
    one, none = np.ones((2, 1)), np.zeros((2, 1))
    v = np.array([[0.81], [1.21]])
    least = least_cost(Slopes(*np.array([[0], [0], [1], [1.355]])), LinkFlows(one, none), v, np.array([99.0]))
    assert least.cost + 0.1 * least.slope[0] <= 2 * 1.1 * np.sqrt(1.355)


numbers = st.floats(-2, 2)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(slopes=st.tuples(numbers, numbers, numbers, numbers), shift=st.tuples(numbers, numbers), seed=st.integers(0, 99))
def test_no_flow_costs_a_link_less_than_its_least(slopes, shift, seed):
    random = np.random.default_rng(seed)
    p, q = np.sort(random.uniform(-2, 2, (2, 2, 1)), axis=1)
    v = np.sort(random.uniform(0.8, 1.2, (2, 1)), axis=0)
    most_current = random.uniform(1, 20, 1)
    least = least_cost(Slopes(*np.array(slopes)[:, None]), LinkFlows(p, q), v, most_current)
    at_p, at_q, at_v = (random.uniform(*interval, 500) for interval in (p + shift[0], q + shift[1], v))
    current = (at_p**2 + at_q**2) / at_v * random.choice([1, 1.5], 500)
    costs = np.array(slopes) @ [at_p, at_q, current, at_v]
    assert (costs[current <= most_current] >= least.cost + shift @ least.slope - 1e-9).all()


def test_two_tables_join_into_the_cheapest_of_all_pairs():
    random = np.random.default_rng(0)
    first, second = np.where(random.random((2, 3, 5)) < 0.4, np.inf, random.random((2, 3, 5)))
    expected = np.full((5, 9), np.inf)
    for one, other in itertools.product(np.ndindex(3, 5), repeat=2):
        both = tuple(np.add(one, other))
        expected[both] = min(expected[both], first[one] + second[other])
    assert together(first, second) == pytest.approx(expected[:3, :5])
