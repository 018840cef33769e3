"""The cone program behind the bound: its accuracy, and the work that it takes on many days."""

from types import SimpleNamespace

import pytest

from benchmarks.inputs import default_clusters, default_days, default_feeder
from feederplan.config.load import case_of, load_config
from feederplan.dispatch.plan import Plan
from feederplan.dispatch.problem import Problem
from feederplan.dispatch.socp import clarabel
from feederplan.search.bound import relax, relax_case
from feederplan.search.objective import Objective
from feederplan.search.space import only
from models import case, random_feeder, some_days


def watch_clarabel(monkeypatch, change=lambda raw: raw):
    """The list of the programs that Clarabel is given, a repeat once more."""
    programs, attempt = [], clarabel._attempt

    def watched(matrices, changes):
        programs.append(matrices)
        return change(attempt(matrices, changes))

    monkeypatch.setattr(clarabel, "_attempt", watched)
    return programs


def one_plan(load_mw):
    feeder = random_feeder(1, nodes=15, load_mw=load_mw)
    fleet = Plan([("wind", feeder.buses[9], 200 * load_mw), ("pv", feeder.buses[14], 200 * load_mw)]).fleet(feeder)
    return Problem(feeder, case({"operation.objective": "cost"}), some_days(40, 200)), fleet


@pytest.mark.parametrize("load_mw", [0.05, 2, 40])
def test_the_relaxation_of_one_plan_has_the_objective_that_fast_finds(load_mw):
    problem, fleet = one_plan(load_mw)
    relaxed, objective = relax(problem, only(fleet)), Objective(problem)([fleet])[0]
    assert relaxed.value == pytest.approx(objective, rel=5e-6)
    assert relaxed.lower_bound < objective


def test_fourteen_days_need_no_second_attempt(monkeypatch):
    programs = watch_clarabel(monkeypatch)
    relaxed = relax_case(
        Problem(default_feeder(), case_of(load_config(), "recommended"), default_days(14)), default_clusters()
    )
    assert relaxed.lower_bound == pytest.approx(relaxed.value, rel=1e-4)
    assert len(set(map(id, programs))) == len(programs)


@pytest.mark.parametrize(
    ("residual", "gap", "attempts"), [(1e-8, 5e-6, 1), (1e-6, 5e-6, 5), (1e-8, 1e-4, 5)], ids=["near", "off", "wide"]
)
def test_a_stalled_solution_gives_a_bound_only_if_it_is_feasible_and_close(monkeypatch, residual, gap, attempts):
    def stalled(raw):
        fields = {name: getattr(raw, name) for name in ("x", "z", "s", "obj_val", "solve_time", "iterations", "r_prim")}
        dual = raw.obj_val - gap * abs(raw.obj_val)
        return SimpleNamespace(**fields, status="AlmostSolved", r_dual=residual, obj_val_dual=dual)

    problem, fleet = one_plan(2)
    whole, programs = relax(problem, only(fleet)), watch_clarabel(monkeypatch, stalled)
    bound = relax(problem, only(fleet)).lower_bound
    assert len(programs) == attempts
    assert bound < whole.lower_bound if attempts == 1 else bound is None
