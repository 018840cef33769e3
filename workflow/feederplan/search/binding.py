"""Why this plan: what each limit that holds it back is worth, by a short search with that limit eased."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from feederplan import progress
from feederplan.clustering.clusters import Clusters
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.problem import Problem
from feederplan.search.cuts.improve import improve
from feederplan.search.cuts.places import Places
from feederplan.search.cuts.pool import Pool
from feederplan.search.cuts.prober import Prober
from feederplan.search.cuts.search import FINE, STRICT, settle
from feederplan.search.easings import Easing, of_network, of_sites, of_sizes
from feederplan.search.objective import Objective
from feederplan.search.polish import SAMPLE, descend_sizes
from feederplan.search.result import BINDING
from feederplan.search.sites import space_of
from feederplan.search.space import Space, only

LEARNING, RESIZING, MOVING = 6, 3, 6  # passes: on the problem as it is, and for each easing
STEPS = 3  # of sizing under the quality rule
LEAST = 2e-5  # of the objective: a smaller worth is noise


class Outcome(NamedTuple):
    annual_cost: float
    violation: float


Rerun = Callable[[Easing, Space], Outcome]


def binding_limits(problem: Problem, clusters: Clusters, fleet: Fleet, threads: int = 1) -> pd.DataFrame:
    """The most valuable first. Where an easing lessens violations of held limits, its worth is no money, and empty."""
    feeder, case, _ = problem
    fixed, by_cost = case.planning.is_fixed(), case.operation.objective == "cost"
    space = only(fleet) if fixed else space_of(feeder, clusters, case)
    with threadpool_limits(1):
        pool = _learnt(problem, space, fleet, threads, LEARNING if by_cost and not fixed else 0)
        least, prices = LEAST * pool.best.scale, np.max([one.probe.eased.sum(axis=0) for one in pool.plans()], axis=0)
        easings = [*(() if fixed else of_sizes(problem, fleet)), *of_network(problem, prices, least)]
        easings += of_sites(problem, clusters, fleet) if by_cost and not fixed else ()
        rerun = _by_cuts(pool, threads) if by_cost else _by_descent(fleet, threads)
        before, rows = _outcome(pool) if by_cost else rerun(Easing("", 0, 0, "", problem), space), []
        for number, easing in enumerate(easings, 1):
            progress.report("easing limit", number, len(easings))
            after = rerun(
                easing, space if fixed else space_of(feeder, easing.clusters or clusters, easing.problem.case)
            )
            saved, relief = np.subtract(before, after)
            if case.operation.limits == "held" and before.violation:
                worth = np.nan if relief > 1e-3 * before.violation else saved
            else:
                worth = saved + relief
            if not worth <= least:
                rows.append(
                    (easing.limit, round(worth, 2), round(easing.value, 6), round(easing.eased_to, 6), easing.unit)
                )
    return pd.DataFrame(rows, columns=BINDING).sort_values("worth", ascending=False, kind="stable", na_position="first")


def _pool(problem: Problem, space: Space, threads: int) -> Pool:
    return Pool(Prober(problem, Places(space, len(problem.feeder), len(problem.devices)), threads, bounding=False))


def _learnt(problem: Problem, space: Space, fleet: Fleet, threads: int, passes: int) -> Pool:
    """Passes around the plan show the model the corners that keep its sizes where they are."""
    pool = _pool(problem, space, threads)
    places, held = pool.prober.places, problem.case.operation.limits == "held"
    pool.weight = STRICT if held else 1.0
    caps = settle(pool, size := places.sizes(fleet), exactly=True)
    if caps is not None:  # what lower peaks would cost
        pool.probe(size, 0.98 * caps)
    if pool.probe(size, caps).violation:
        pool.reweigh(1.0)
    improve(pool, places, passes, FINE, moving=False)
    return pool


def _outcome(pool: Pool) -> Outcome:
    return Outcome(pool.best.annual_cost, pool.best.violation)


def _by_cuts(pool: Pool, threads: int) -> Rerun:
    def rerun(easing: Easing, space: Space) -> Outcome:
        eased, moving = _pool(easing.problem, space, threads), easing.clusters is not None
        eased.weight, eased.passes = pool.weight, list(pool.passes)
        eased.prober.price_wear(pool.prober.wear_price)
        if easing.step is not None:
            eased.passes = [one.eased_by(easing.step) for one in pool.passes]
            eased.probe(pool.best.size, pool.best.peak_mw)
        improve(eased, eased.prober.places, len(eased) + (MOVING if moving else RESIZING), FINE / 3, moving)
        return _outcome(eased)

    return rerun


def _by_descent(fleet: Fleet, threads: int) -> Rerun:
    def rerun(easing: Easing, space: Space) -> Outcome:
        objective = Objective(easing.problem.on(easing.problem.days.thinned(SAMPLE)), threads)
        best = descend_sizes(objective, space, objective.best([space.assign(fleet) or fleet]), STEPS).fleet
        costs = objective.accounts.costs(best, objective.operator.operate(best.as_batch()).ledgers[0])
        return Outcome(costs.annual, costs.violation)

    return rerun
