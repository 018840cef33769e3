"""Run the configured planning method on one case."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from feederplan import progress
from feederplan.clustering.clusters import Clusters
from feederplan.config.case import TECHNOLOGIES
from feederplan.dispatch.ledger import OVERLOAD, VOLTAGE_EXCESS
from feederplan.dispatch.plan import Plan
from feederplan.dispatch.problem import Problem
from feederplan.errors import SolverError
from feederplan.search.given import given_fleet, space_around
from feederplan.search.mipso import mipso
from feederplan.search.objective import Objective, Scored
from feederplan.search.polish import moves, polish
from feederplan.search.relaxed import Relaxed
from feederplan.search.result import Search
from feederplan.search.space import Space, space_of

NEXT_BEST = 3
EASED = 0.01


def search_case(
    problem: Problem,
    clusters: Clusters,
    seed: int,
    relaxed: Relaxed | None = None,
    *,
    threads: int = 1,
    checkpoint: Path | None = None,
    code: str = "",
) -> Search:
    """`relaxed` is needed by `relaxation`."""
    feeder, case, _ = problem
    if not case.planning.build:
        return evaluate_plan(problem, Plan())
    objective = Objective(problem, threads, checkpoint, code)
    planning, trace = case.planning, _Trace(objective)
    facts: dict[str, Any] = {"method": planning.method}
    space: Space | None
    with threadpool_limits(1):
        if planning.method == "fixed":
            fleet = given_fleet(feeder, case)
            space = space_around(feeder, clusters, case, fleet)
            best = trace.follow("fixed", [objective.best([space and space.assign(fleet) or fleet])])
        elif planning.method == "mipso":
            space = space_of(feeder, clusters, case)
            best = trace.follow("swarm", mipso(objective, space, planning.mipso, seed), planning.mipso.iterations)
            swarm = {"objective": best.objective, "evaluations": objective.evaluations}
            facts["swarm"] = swarm | {"plan": [unit._asdict() for unit in best.fleet.plan(feeder).units]}
            if planning.mipso.polish:
                best = trace.follow("polish", polish(objective, space, best, planning.polish_evaluations))
        else:
            from feederplan.search.relaxation import RelaxationSearch  # a swarm's job need not load Clarabel

            assert relaxed is not None
            space = space_of(feeder, clusters, case)
            search = RelaxationSearch(objective, space, relaxed)
            best = trace.follow("relaxation", search)
            facts |= {"lower_bound": search.lower_bound, "nodes": search.nodes}
        return _conclude(trace, space, best, facts)


def evaluate_plan(problem: Problem, plan: Plan) -> Search:
    """A search that tries one plan."""
    trace = _Trace(Objective(problem))
    best = trace.follow("fixed", [trace.objective.best([plan.fleet(problem.feeder)])])
    return _conclude(trace, None, best, {"method": "fixed"})


class _Trace:
    """Shows and records the steps of a search."""

    def __init__(self, objective: Objective) -> None:
        self.objective = objective
        self.rows: list[tuple[str, int, int, float]] = []

    def follow(self, stage: str, steps: Iterable[Scored], total: int | None = None) -> Scored:
        for step, best in enumerate(steps, 1):
            self.rows.append((stage, step, self.objective.evaluations, best.objective))
            progress.report(stage, step, total)
        if not np.isfinite(best.objective):
            raise SolverError(
                "No plan that was tried has a power flow on every typical day. The feeder cannot carry this load or "
                "these units: check load.peak and technologies.<name>.size."
            )
        return best


def _conclude(trace: _Trace, space: Space | None, best: Scored, facts: dict[str, Any]) -> Search:
    objective, feeder = trace.objective, trace.objective.problem.feeder
    facts |= {
        "objective": best.objective,
        "evaluations": objective.evaluations,
        "fallback_days": objective.fallback_days,
    }
    plan = best.fleet.plan(feeder)
    operated = objective.operator.operate(plan.fleet(feeder).take(None), with_dispatch=True)
    dispatch, broken = operated.dispatch_of(0), operated.ledgers[0][:, [VOLTAGE_EXCESS, OVERLOAD]].max() > 1e-6
    if space and broken and objective.problem.case.operation.limits == "held":
        facts["eased"] = {"weight": EASED, "lower_bound": _eased_bound(objective.problem, space)}
    table = dispatch.table(plan, feeder.buses[objective.problem.existing().node].tolist(), with_taps=True)
    convergence = pd.DataFrame(trace.rows, columns=["stage", "step", "evaluations", "objective"])
    return Search(plan, facts, table, convergence, _alternatives(objective, space, best))


def _eased_bound(problem: Problem, space: Space) -> float | None:
    """Where limits cannot be held, their weight swamps the gap. With little of it left, a bound speaks of money."""
    from feederplan.search.bound import relax

    try:
        return relax(problem, space, EASED).lower_bound
    except SolverError:
        return None


def _alternatives(objective: Objective, space: Space | None, best: Scored) -> pd.DataFrame:
    """For each unit, the next-best buses of its cluster, with all sizes and the other sites unchanged."""
    feeder, fleet, rows = objective.problem.feeder, best.fleet, []
    for site in np.flatnonzero(fleet.size > 0) if space else ():
        assert space is not None
        trials = moves(feeder, space, fleet, site)
        values = objective(trials)
        unit = (TECHNOLOGIES[fleet.kind[site]], feeder.buses[fleet.node[site]], fleet.size[site])
        for rank, index in enumerate(np.argsort(values, kind="stable")[: min(NEXT_BEST, np.isfinite(values).sum())], 1):
            rows.append(
                (*unit, rank, feeder.buses[trials[index].node[site]], values[index], values[index] - best.objective)
            )
    return pd.DataFrame(
        rows, columns=["technology", "bus", "size", "rank", "alternative_bus", "objective", "extra_cost"]
    )
