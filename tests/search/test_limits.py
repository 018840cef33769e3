"""Practical limits, given plans and checkpoints."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from feederplan import InputError, Plan
from feederplan.clustering.clusters import given_clusters
from feederplan.dispatch.operate import Operator
from feederplan.dispatch.problem import Problem
from feederplan.search.bound import relax_case
from feederplan.search.objective import Objective
from feederplan.search.planner import search_case
from feederplan.search.sites import space_of
from models import case, fleet_of, network33, some_days

SMALL = {"particles": 6, "iterations": 8}
NO_TIGHT_BOUND = {"relaxation": {"gap": 1, "nodes": 0}}
OPTIONAL = {name: {"optional": True} for name in ("wind", "pv", "storage")}


def problem(overlay):
    feeder = network33().feeder
    return Problem(feeder, case(overlay), some_days(40)), given_clusters(feeder, [[15, 16, 17, 18], [30, 31, 32, 33]])


def space(overlay):
    (feeder, settings, _), clusters = problem(overlay)
    return space_of(feeder, clusters, settings)


@given(st.lists(st.floats(-100, 900), min_size=6, max_size=6), st.floats(0, 2e7), st.floats(0, 0.6))
def test_fitted_sizes_keep_every_limit(sizes, budget, penetration):
    overlay = {"technologies": OPTIONAL, "planning": {"budget": budget, "max_penetration": penetration}}
    fitted = space(overlay).fit_sizes(np.array(sizes))
    assert ((fitted == 0) | ((fitted >= 100) & (fitted <= [500, 500, 500, 500, 700, 700]))).all()
    assert fitted @ [8500, 8500, 6500, 6500, 1500, 1500] <= budget * (1 + 1e-12)
    assert fitted[:4].sum() <= penetration * 3715 + 1e-6


@pytest.mark.parametrize("method", ["mipso", "relaxation"])
def test_a_plan_keeps_to_barred_buses_the_budget_and_smallest_sizes(method):
    technologies = OPTIONAL | {"wind": {"optional": True, "sites_per_cluster": 2, "size": [200, 300]}}
    planning = {"method": method, "budget": 8e6, "barred_buses": [17, 18, 33], "mipso": SMALL}
    given = problem({"technologies": technologies, "planning": planning | NO_TIGHT_BOUND})
    search = search_case(*given, 1, relax_case(*given) if method == "relaxation" else None)
    wind = [unit for unit in search.plan.units if unit.technology == "wind"]
    assert not {17, 18, 33} & {*(unit.bus for unit in search.plan.units), *search.alternatives.alternative_bus}
    assert (
        7.5e6
        < 8500 * search.plan.total("wind") + 6500 * search.plan.total("pv") + 1500 * search.plan.total("storage")
        <= 8e6
    )
    assert {15, 16} <= {unit.bus for unit in wind} and all(200 <= unit.size <= 300 for unit in wind)
    assert len(search.plan.units) < 8


@pytest.mark.parametrize(
    ("planning", "message"),
    [
        ({"budget": 1000}, "planning.budget allows 1,000, but the smallest sizes of all sites come to 3,300,000"),
        ({"max_penetration": 0.1}, "planning.max_penetration allows 372 kW"),
        ({"barred_buses": [99]}, "planning.barred_buses: the feeder has no bus 99"),
        ({"barred_buses": list(range(1, 34))}, "no bus to build on"),
    ],
)
def test_limits_that_leave_no_plan_are_refused(planning, message):
    with pytest.raises(InputError, match=message):
        space({"planning": planning})


def test_the_swarm_is_reported_apart_and_alternatives_cost_what_they_say():
    given, clusters = problem({"planning": {"mipso": SMALL}})
    search = search_case(given, clusters, 1)
    swarm = search.convergence[search.convergence.stage == "swarm"].objective
    assert search.facts["objective"] < search.facts["swarm"]["objective"] == swarm.iloc[-1]
    assert search.convergence.objective.is_monotonic_decreasing
    row = search.alternatives.iloc[0]
    moved = Plan(
        unit._replace(bus=row.alternative_bus) if unit[:2] == (row.technology, row.bus) else unit
        for unit in search.plan.units
    )
    cost = Objective(given)([fleet_of(moved, given.feeder)])[0]
    assert cost - search.facts["objective"] == pytest.approx(row.extra_cost, abs=1)


@pytest.mark.parametrize(("size", "scope"), [(300, "sites"), (900, "plan")])
def test_a_given_plan_gets_a_bound_that_holds_for_it(tmp_path, size, scope):
    plan = Plan([("wind", 18, size), ("wind", 33, size)])
    plan.write(tmp_path / "plan.csv")
    given = problem({"planning": {"method": "fixed", "plan": str(tmp_path / "plan.csv"), "build": ["wind"]}})
    search, relaxed = search_case(*given, 1), relax_case(*given)
    assert search.plan == plan
    assert relaxed.scope == scope
    assert (1 - 1e-3) * relaxed.value < relaxed.lower_bound <= search.facts["objective"]
    # Among the sites a better plan is found; outside them only the given one is tried.
    assert (relaxed.value == pytest.approx(search.facts["objective"], rel=1e-4)) == (scope == "plan")


class Killed(Exception):
    pass


def test_a_killed_search_resumes_to_the_same_result(tmp_path, monkeypatch):
    given, path, calls, operate = problem({"planning": {"mipso": SMALL}}), tmp_path / "checkpoint", [], Operator.operate

    def run(seed=1, on=given, die_at=None, **keys):
        def counted(*arguments, **options):
            calls.append(None)
            if len(calls) == die_at:
                raise Killed
            return operate(*arguments, **options)

        calls.clear()
        monkeypatch.setattr(Operator, "operate", counted)
        return search_case(*on, seed, **keys), len(calls)

    whole, all_calls = run()
    with pytest.raises(Killed):
        run(die_at=6, checkpoint=path)
    path.write_text(path.read_text()[:-20])  # the last line was cut short
    saved = path.read_text()
    resumed, later_calls = run(checkpoint=path)
    assert (resumed.plan, resumed.facts, later_calls) == (whole.plan, whole.facts, all_calls - 4)

    dearer = problem({"planning": {"mipso": SMALL}, "tariff": {"base_price": 900}})
    path.write_text(saved)
    assert run(on=dearer, checkpoint=path)[0].facts == run(on=dearer)[0].facts
    path.write_text(saved)
    assert run(checkpoint=path, code="another version")[1] == all_calls
