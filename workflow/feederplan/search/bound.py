"""The lower bound of a case, on the typical days and on the real ones."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from feederplan.clustering.clusters import Clusters
from feederplan.dispatch.plan import Plan, durations_in
from feederplan.dispatch.problem import Problem
from feederplan.search.cuts.search import Effort, search_by_cuts
from feederplan.search.given import Scope, given_plan, scope_of
from feederplan.search.relaxed import Relaxed, best_of
from feederplan.search.space import Space

# A bound on days that the plan is not made for only informs, so it gets the configured passes over these.
ASIDE_ON_TYPICAL_DAYS = 3
ASIDE_ON_REAL_DAYS = 10  # where a pass is far dearer


def relax_case(problem: Problem, clusters: Clusters, threads: int = 1) -> Relaxed:
    """On the typical days, for a case that builds."""
    planning = problem.case.planning
    keys = planning.relaxation
    passes = keys.passes // ASIDE_ON_TYPICAL_DAYS if planning.days == "all" else keys.passes

    def search(one: Problem, space: Space) -> Relaxed:
        return search_by_cuts(one, space, Effort(passes, keys.gap, keys.nodes), threads=threads).relaxed

    return _for_all_durations(problem, clusters, search)


def relax_around(problem: Problem, clusters: Clusters, plan: Plan, objective: float, threads: int = 1) -> Relaxed:
    """With a few passes, for a plan that was found otherwise and has this objective on these days.

    Only the bound is wanted, which holds for any dispatch, so `fast` makes the passes.
    """
    keys = problem.case.planning.relaxation
    effort = Effort(keys.passes // ASIDE_ON_REAL_DAYS, keys.gap)

    def search(one: Problem, space: Space) -> Relaxed:
        start = one.fleet_of(plan)
        return search_by_cuts(one, space, effort, start=start, start_objective=objective, threads=threads).relaxed

    return _for_all_durations(problem._replace(case=problem.case.with_solver("fast")), clusters, search)


class Covered(NamedTuple):
    """The plans of one choice of durations."""

    durations: dict[str, tuple[float, ...]]
    problem: Problem
    scope: Scope


def scopes_by_durations(problem: Problem, clusters: Clusters) -> Iterator[Covered]:
    """Together they hold all plans that a bound must cover."""
    for number, durations in enumerate(_durations_to_cover(problem)):
        one = problem._replace(case=problem.case.with_durations(durations))
        scope = scope_of(one, clusters)
        yield Covered(durations, one, scope)
        if not number and scope.name == "plan":
            return


def _for_all_durations(problem: Problem, clusters: Clusters, search: Callable[[Problem, Space], Relaxed]) -> Relaxed:
    found = []
    for durations, one, scope in scopes_by_durations(problem, clusters):
        found.append(replace(search(one, scope.space), scope=scope.name, durations=durations))
    return best_of(found)


def _durations_to_cover(problem: Problem) -> list[dict[str, tuple[float, ...]]]:
    """Those of a given plan come first."""
    case = problem.case
    choices = case.duration_choices()
    if not case.planning.is_fixed():
        return choices
    plan = given_plan(case, problem.feeder)
    if not any(unit.technology in case.reservoirs() for unit in plan.units):
        return choices
    given = durations_in(plan)
    return [given, *(choice for choice in choices if choice and choice != given)]
