"""Cuts against dispatches that they were not made from, and the bound that they give."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from feederplan.dispatch.plan import Plan
from feederplan.dispatch.problem import Problem
from feederplan.search.cuts import certificate
from feederplan.search.cuts.search import Effort, pool_for, search_by_cuts
from feederplan.search.objective import Objective
from feederplan.search.sites import space_of
from feederplan.search.space import only
from models import TWO, case, fleet_of, random_feeder, random_fleet, real_problem, some_days


@pytest.mark.parametrize("load_mw", [0.05, 2, 40])
def test_the_bound_of_one_plan_is_the_objective_that_cvxpy_finds(load_mw):
    feeder = random_feeder(1, nodes=15, load_mw=load_mw)
    fleet = fleet_of(Plan([("wind", feeder.buses[9], 200 * load_mw), ("pv", feeder.buses[14], 200 * load_mw)]), feeder)
    problem = Problem(feeder, case({"operation": {"objective": "cost", "solver": "cvxpy"}}), some_days(40, 200))
    relaxed, objective = search_by_cuts(pool_for(problem, only(fleet)), Effort(9, 0)), Objective(problem)([fleet])[0]
    assert objective * (1 - 1e-4) < relaxed.lower_bound < objective


def holds_for_other_plans(problem, space, seed, weight=1.0):
    """A day's cut from one random plan lies below its cost under others. Returns the room at the plan itself."""
    random, pool = np.random.default_rng(seed), pool_for(problem, space)
    sizes = [pool.prober.places.sizes(random_fleet(space, random)) for _ in range(4)]
    cuts = [pool.prober(sizes[0], None, spread, weight) for spread in (False, True)]
    for size in sizes:
        cost = pool.prober(size, None, False, 1.0).cost
        assert all((cut.floor - cut.best @ size <= cost + 1e-7 * abs(cost)).all() for cut in cuts)
    return (cuts[0].cost - cuts[0].floor + cuts[0].best @ sizes[0]).sum() / abs(cuts[0].cost).sum()


@settings(max_examples=40)
@given(
    st.integers(0, 10_000), st.sampled_from([None, "output", "rating"]), st.sampled_from([0, 100, 300]), st.booleans()
)
def test_a_cut_holds_under_any_subsidy_and_beyond_the_limits(seed, reactive, subsidy, large):
    feeder, size = random_feeder(seed, nodes=7), [0, 4000 if large else 300]
    overlay = {
        "technologies": {name: {"size": size} for name in ("wind", "pv", "storage")},
        "economics.storage_subsidy": subsidy,
        "operation": {"reactive_support": bool(reactive), "power_factor_at": reactive or "output"},
        "planning.max_penetration": None,
    }
    problem = Problem(feeder, case(overlay), some_days(seed % 365, 200))
    room = holds_for_other_plans(problem, space_of(feeder, TWO, problem.case), seed)
    assert large or subsidy or room < 0.02


@settings(max_examples=40)
@given(
    st.integers(0, 10_000),
    st.sampled_from([0.5, 3, 6]),
    st.sampled_from(["idle", "dispatched"]),
    st.sampled_from([0.01, 1]),
)
def test_a_cut_holds_with_taps_current_ratings_and_held_limits(seed, plant_mw, existing, weight):
    problem, space, _ = real_problem(seed, plant_mw, existing_storage=existing)
    holds_for_other_plans(problem, space, seed, weight)


def test_behind_a_full_transformer_a_cut_keeps_the_prices_of_the_dispatch(monkeypatch):
    (feeder, keys, days), _, _ = real_problem(1, 0.0, power_factor_at="rating")
    wide = np.tile([[0.9], [1.1]], 7)
    feeder = replace(feeder, limit_mva=np.r_[np.inf, 1.0, np.full(5, np.inf)], bus_limits_pu=wide)
    days.wind[:] = 0.6
    fleet = fleet_of(Plan([("wind", feeder.buses[1], 8000)]), feeder)
    prober = pool_for(Problem(feeder, keys, days), only(fleet)).prober

    def given_away():
        found = prober(size := prober.places.sizes(fleet), None, False, 1.0)
        return (found.cost - found.floor + found.best @ size).sum()

    matched = given_away()
    monkeypatch.setattr(certificate, "MATCHING", 0)
    assert 0 <= matched < 0.5 * given_away()
