"""`fast` against the model in cvxpy, and both against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.plan_days import PlanDay, binding_limits, random_plan_days
from dispatch.agreement import agree
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.ledger import flows_of
from feederplan.dispatch.operate import Operator
from feederplan.dispatch.plan import Plan
from feederplan.dispatch.problem import Problem
from models import case, fleet_of, network33, random_feeder, some_days, year

COST = {"operation": {"objective": "cost", "reactive_support": True}}


@pytest.mark.parametrize("count", [16, pytest.param(200, marks=pytest.mark.slow)])
def test_fast_matches_cvxpy_on_the_papers_feeder(count):
    binding = exact = 0
    for day in random_plan_days(network33().feeder, case(), year(), count, seed=0):
        reference = agree(day)
        binding += bool(binding_limits(day, reference.dispatch))
        exact += reference.exact
    assert binding >= count / 5 and exact >= count / 2


@settings(max_examples=20)
@given(
    st.integers(0, 10_000),
    st.sampled_from(["quality", "cost"]),
    st.sampled_from([None, "output", "rating"]),
    st.sampled_from([0.05, 2, 40]),
)
def test_fast_matches_cvxpy_on_random_feeders(seed, objective, reactive, load_mw):
    feeder = random_feeder(seed, load_mw=load_mw)
    sizes = {name: {"size": [0, 300 * load_mw]} for name in ("wind", "pv", "storage")}
    sizes["storage"] |= {"initial_soc": [0.1, 0.5, 1][seed % 3], "efficiency": [0.8, 0.95, 1][seed // 3 % 3]}
    operation = {"objective": objective, "reactive_support": bool(reactive), "power_factor_at": reactive or "output"}
    keys = case({"operation": operation, "technologies": sizes})
    agree(next(random_plan_days(feeder, keys, year(), 1, seed, sites=2)))


def test_the_subsidy_trap_is_caught_and_repaired():
    for day in random_plan_days(network33().feeder, case(COST), year(), 3, seed=7):
        usual = replace(day.problem.days, load=year().load[:1])  # under a heavy load no battery has an hour to spare
        reference = agree(replace(day, problem=day.problem.on(usual)))
        assert reference.overlapped
        assert not (reference.dispatch.charge_kw * reference.dispatch.discharge_kw).any()


def test_invented_loss_is_caught_and_repaired():
    feeder = replace(network33().feeder, export_limit_mw=0.2, slack_voltage_pu=1.03)
    keys = case({"operation": {"curtailment_price": 400}})  # dearer than loss, so that inventing loss pays
    day = some_days(year().wind.mean(axis=1).argmax())
    fleet = fleet_of(Plan([("wind", 18, 1500), ("wind", 33, 2500), ("wind", 25, 1500)]), feeder)
    reference = agree(PlanDay(fleet, Problem(feeder, keys, day)))
    assert reference.invented_loss and reference.cone_gap_mvah > 0.1
    flows = flows_of(feeder, day, fleet, reference.dispatch)
    assert flows.import_mw.min() == pytest.approx(-0.2, abs=1e-6)
    assert flows.voltage_pu.max() == pytest.approx(1.05, abs=1e-6)


@pytest.mark.parametrize("solver", ["fast", "cvxpy", "socp"])
def test_a_battery_buys_low_and_sells_high(solver):
    overlay = {
        "operation": {"objective": "cost", "solver": solver, "voltage_violation_price": 0, "overload_price": 0},
        "tariff": {"factors": [0.2] * 12 + [1.8] * 12},
        "economics": {"storage_subsidy": 0},
    }
    problem = Problem(network33().feeder, case(overlay), some_days(0))
    fleet = problem.fleet_of(Plan([("storage", 2, 100)]))
    dispatch = Operator(problem).operate(fleet.as_batch(), True).dispatch_of(0)
    assert dispatch.charge_kw[..., :12].sum() == pytest.approx(90 / 0.95, rel=1e-4)
    assert dispatch.discharge_kw[..., 12:].sum() == pytest.approx(90 * 0.95, rel=1e-4)


def test_results_depend_on_neither_threads_nor_order_nor_empty_sites():
    problem = Problem(network33().feeder, case(COST), some_days(3, 100, 200))
    plans = [day.fleet for day in random_plan_days(problem.feeder, problem.case, year(), 6, seed=1)]
    fleets = Fleet(*map(np.stack, zip(*plans, strict=True)))
    fleets.size[2, [1, 12]] = 0
    one = Operator(problem, 1).operate(fleets).ledgers
    assert (Operator(problem, 2).operate(fleets.take(slice(None, None, -1))).ledgers[::-1] == one).all()
    assert (Operator(problem).operate(fleets.take(2).built().as_batch()).ledgers[0] == one[2]).all()


def test_a_day_that_fast_cannot_solve_goes_to_cvxpy_and_is_counted(monkeypatch):
    problem = Problem(network33().feeder, case(), some_days(3, 100))
    fleets = problem.fleet_of(Plan([("wind", 18, 400), ("storage", 17, 500)])).as_batch()
    operator = Operator(problem)
    expected, solve = operator.operate(fleets, True), operator.solver.solve

    def failing(*arguments):
        solved = solve(*arguments)
        solved.iterations[0, 1], solved.ledgers[0, 1], solved.dispatch[0, 1] = -1, np.nan, np.nan
        return solved

    monkeypatch.setattr(operator.solver, "solve", failing)
    found = operator.operate(fleets, True)
    assert (expected.fallbacks[0], found.fallbacks[0]) == (0, 1)
    assert found.ledgers == pytest.approx(expected.ledgers, abs=1e-3)
    assert found.dispatch == pytest.approx(expected.dispatch, abs=1.0)


def test_a_load_that_cannot_be_carried_has_no_ledger():
    problem = Problem(network33().feeder, case(), replace(some_days(0), load=np.full((1, 24), 20.0)))
    assert np.isnan(Operator(problem).operate(problem.fleet_of(Plan([("pv", 18, 100)])).as_batch()).ledgers).all()
