"""Run the configured planning method on one case."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from feederplan.arrays import Floats
from feederplan.clustering.clusters import Clusters
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.operate import Operator
from feederplan.dispatch.plan import Plan, durations_in
from feederplan.dispatch.problem import Problem
from feederplan.scenarios.days import Days
from feederplan.search.alternatives import Score, alternatives
from feederplan.search.checkpoint import Checkpoint
from feederplan.search.contracts import in_whole_devices
from feederplan.search.given import given_fleet, given_plan, given_plan_warnings, left_out_of_given_plan, scope_of
from feederplan.search.mipso import mipso
from feederplan.search.objective import Objective, Scored
from feederplan.search.own_method import search_by_own_method
from feederplan.search.polish import LAST_STEPS, MOST_POLISHED_DAYS, descend_sizes, polish
from feederplan.search.relaxed import Relaxed, least_bounds
from feederplan.search.result import Search
from feederplan.search.sites import require_ranges
from feederplan.search.space import Space, only
from feederplan.search.trace import Trace
from feederplan.search.unproved import polish_if_unproved


@dataclass(frozen=True)
class _Setting:
    """What the searches for all choices of durations share."""

    clusters: Clusters
    seed: int
    relaxed: Relaxed | None
    year: Days | None
    threads: int
    checkpoint: Checkpoint | None
    start: Plan | None


class _Found(NamedTuple):
    best: Scored
    facts: dict[str, Any]
    """The method's own entries of `search.json`."""
    score: Score
    """For the next-best plans."""


def search_case(
    problem: Problem,
    clusters: Clusters,
    seed: int,
    relaxed: Relaxed | None = None,
    *,
    year: Days | None = None,
    threads: int = 1,
    checkpoint: Path | None = None,
    code: str = "",
    start: Plan | None = None,
) -> Search:
    """`problem` has the typical days, and `relaxed` is their search by cuts, for the method `relaxation`.

    Under `planning.days: all`, `year` has the real days, and the cuts on those set out from `start` if it is given.
    """
    case = problem.case
    if not case.planning.build:
        return evaluate_plan(problem, Plan(), {"scope": "nothing"})
    require_ranges(case)
    kept = Checkpoint(checkpoint, problem.on(year or problem.days), code) if checkpoint else None
    setting = _Setting(clusters, seed, relaxed, year, threads, kept, start)
    if case.planning.is_fixed():
        choices = [durations_in(given_plan(case, problem.feeder))]
    elif relaxed and not year and case.planning.method == "relaxation":
        choices = [relaxed.durations]
    else:
        choices = case.duration_choices()
    with threadpool_limits(1):
        found = [_search(problem._replace(case=case.with_durations(choice)), setting) for choice in choices]
    best = min(found, key=lambda search: search.facts["objective"])
    if "year" in best.facts:
        best.facts["year"] |= least_bounds([search.facts["year"] for search in found])
    return best


def evaluate_plan(problem: Problem, plan: Plan, facts: dict[str, Any] | None = None) -> Search:
    """A search that tries one plan, on a feeder that has its measures. With no `scope` in `facts` it gets no bound."""
    problem = problem.for_plan(plan)
    trace = Trace(Objective(problem))
    best = trace.follow("fixed", [trace.objective.best([problem.fleet_of(plan)])])
    found = _Found(best, {"method": "fixed", **(facts or {})}, trace.objective)
    return _conclude(problem, trace, only(best.fleet), found)


def _search(problem: Problem, setting: _Setting) -> Search:
    """For one choice of durations."""
    planning = problem.case.planning
    space, scope = scope_of(problem, setting.clusters)
    trace = Trace(Objective(problem.on(setting.year or problem.days), setting.threads, setting.checkpoint))
    facts: dict[str, Any] = {"method": planning.method, "scope": scope}
    if setting.year:
        facts["days"] = "all"

    if planning.is_fixed():
        found = _as_given(trace, space)
    elif planning.has_own_method():
        found = _Found(search_by_own_method(trace, space, setting.seed), {}, trace.objective)
    elif setting.year:
        found = _by_cuts_on_real_days(trace, space, setting)
    elif planning.method == "mipso":
        found = _by_swarm(trace, space, setting.seed)
    else:
        assert setting.relaxed is not None
        found = _from_relaxed(trace, space, setting.relaxed)
    roundings = [] if planning.is_fixed() else in_whole_devices(problem, found.best.fleet)
    if roundings:
        found = found._replace(best=_best_rounding(trace.objective, roundings))
    return _conclude(problem, trace, space, found._replace(facts=facts | found.facts))


def _best_rounding(objective: Objective, roundings: list[Fleet]) -> Scored:
    """Held limits come before money. Where no rounding holds them, the first is kept, which is all up."""
    if objective.problem.case.operation.limits != "held":
        return objective.best(roundings)
    holding = Objective(objective.problem, objective.threads, within_limits=True)
    best = holding.best(roundings)
    objective.count_work_of(holding)
    return best if np.isfinite(best.objective) else objective.best(roundings[:1])


def _as_given(trace: Trace, space: Space) -> _Found:
    objective = trace.objective
    fleet = given_fleet(objective.problem)
    best = trace.follow("fixed", [objective.best([space.assign(fleet) or fleet])])
    case = objective.problem.case
    facts = {"left_out": left_out_of_given_plan(case), "plan_warnings": given_plan_warnings(case)}
    return _Found(best, {key: found for key, found in facts.items() if found}, objective)


def _by_swarm(trace: Trace, space: Space, seed: int) -> _Found:
    objective = trace.objective
    planning = objective.problem.case.planning
    best = trace.follow("swarm", mipso(objective, space, planning.mipso, seed), planning.mipso.iterations)
    units = [unit._asdict() for unit in objective.problem.plan_of(best.fleet).units]
    facts = {"swarm": {"objective": best.objective, "evaluations": objective.evaluations, "plan": units}}
    if planning.mipso.polish:
        best = trace.follow("polish", polish(objective, space, best, planning.polish_evaluations))
    return _Found(best, facts, objective)


def _from_relaxed(trace: Trace, space: Space, relaxed: Relaxed) -> _Found:
    """The search by cuts assumes the cheapest dispatch, so under the quality rule a polish always follows."""
    objective = trace.objective
    case = objective.problem.case
    best = trace.take_over(relaxed, space)
    if case.operation.objective == "quality":
        best = trace.follow("polish", polish(objective, space, best, case.planning.polish_evaluations))
    else:
        best = polish_if_unproved(trace, space, best, relaxed.lower_bound)
    return _Found(best, {"lower_bound": relaxed.lower_bound, "nodes": relaxed.nodes}, objective)


def _by_cuts_on_real_days(trace: Trace, space: Space, setting: _Setting) -> _Found:
    """Too many plans are next-best to try each on every day, so their cost is an estimate."""
    from feederplan.search.cuts.search import Effort, search_by_cuts  # a swarm's job need not load these

    objective = trace.objective
    problem = objective.problem
    planning = problem.case.planning
    effort = Effort(planning.relaxation.passes, planning.relaxation.gap, planning.relaxation.nodes)
    start = space.assign(problem.fleet_of(setting.start)) if setting.start else None
    search = search_by_cuts(problem, space, effort, start=start, threads=setting.threads, checkpoint=setting.checkpoint)
    relaxed = search.relaxed
    best = trace.take_over(relaxed, space)
    estimate: Score = search.estimates
    if problem.case.operation.objective == "quality":
        estimate = sample = Objective(
            problem.on(problem.days.thinned(MOST_POLISHED_DAYS)), setting.threads, setting.checkpoint
        )
        *_, polished = polish(sample, space, sample.best([best.fleet]), planning.polish_evaluations)
        better = objective.best([polished.fleet], best)
        best = trace.follow("polish", [descend_sizes(objective, space, better, LAST_STEPS)])
    else:
        polished = polish_if_unproved(trace, space, best, relaxed.lower_bound)
        if polished is not best:  # The tangents know only the plans near their own.
            best = polished
            estimate = objective

    def score(fleets: Sequence[Fleet]) -> Floats:
        values = estimate([best.fleet, *fleets])
        return best.objective + values[1:] - values[0]

    return _Found(best, {"method": "relaxation", "year": relaxed.bounds(), "nodes": relaxed.nodes}, score)


def _conclude(typical: Problem, trace: Trace, space: Space, found: _Found) -> Search:
    """The dispatch is that of the typical days, on which the plan is checked."""
    facts = found.facts | trace.facts(found.best)
    plan = typical.plan_of(found.best.fleet)
    fleet = typical.fleet_of(plan)
    dispatch = Operator(typical).operate(fleet.as_batch(), with_dispatch=True).dispatch_of(0)
    return Search(
        plan=plan,
        facts=facts,
        dispatch=dispatch.table(typical.units_of(typical.with_existing(fleet)), with_taps=True),
        convergence=trace.table(),
        alternatives=alternatives(typical, found.score, space, found.best),
    )
