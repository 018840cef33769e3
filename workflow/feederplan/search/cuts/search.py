"""The whole search: a plan under the cheapest dispatch, and a bound on all plans under any dispatch."""

from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from feederplan.arrays import Floats
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.problem import Problem
from feederplan.dispatch.terms.finder import Terms, TermsFinder
from feederplan.search.checkpoint import Checkpoint
from feederplan.search.cuts.improve import improve
from feederplan.search.cuts.places import Places
from feederplan.search.cuts.pool import Pass, Pool
from feederplan.search.cuts.prober import Prober
from feederplan.search.cuts.tighten import Bounded, branch, tighten
from feederplan.search.relaxed import EASED, Relaxed
from feederplan.search.space import Space

STRICT = 100.0  # the weight of held limits that the best plan at their usual weight still breaks
ROUGH, FINE, FINEST = 1e-3, 3e-5, 3e-6  # of the objective: the gains that are worth a pass
CHEAP = 2000  # buses x days up to which a pass takes next to no time
BRANCHING_WORK = 600  # buses x days x nodes, where the number of nodes is left open
WEAR_DAYS, STRETCHES = 46, 3
NEARLY = 0.9  # of the gap of a plan that is far from the best: no more is worth proving
LOOSE = 1e-3  # of the objective: a plan's own cut is further below it only where the relaxation is not exact


class Effort(NamedTuple):
    passes: int
    gap: float
    nodes: int | None = 0


def pool_for(problem: Problem, space: Space, threads: int = 1, checkpoint: Checkpoint | None = None) -> Pool:
    return Pool(Prober(problem, Places(space, len(problem.feeder), len(problem.devices)), threads), checkpoint)


def search_by_cuts(pool: Pool, effort: Effort, start: Fleet | None = None, objective: float | None = None) -> Relaxed:
    """The plan is never behind `start`. If only the gap of that is wanted, `objective` is its own."""
    problem, places = pool.prober.problem, pool.prober.places
    pool.most, cheap, held = effort.passes, problem.bus_days <= CHEAP, problem.case.operation.limits == "held"
    with threadpool_limits(1):
        # At their full weight, broken limits would swamp the cuts of the first, poor plans.
        pool.weight = EASED if held else 1.0
        starts = _starts(places, problem, start)
        caps = settle(pool, starts[0] if start else starts[1], exactly=start is not None)
        if not any(np.isfinite(pool.probe(size, caps).objective) for size in starts):
            return Relaxed(None, 0.0, places.by_site(starts[-1]))
        if objective is None:
            chosen = _plan(pool, places, effort.passes, FINEST if cheap else FINE)
            if start is not None:  # at the wear price that the search has left, and at the limits' full weight
                own = pool.probe(starts[0], caps)
                chosen = min(
                    chosen,
                    own,
                    key=lambda one: (
                        held and one.violation > 0,
                        np.nan_to_num(one.annual_cost + one.violation, nan=np.inf),
                    ),
                )
        else:
            improve(pool, places, effort.passes // 2, ROUGH)
            pool.reweigh(1.0)
            chosen = pool.best
        return _bound(pool, places, effort, chosen, objective)


def quick_plan(problem: Problem, space: Space, passes: int, threads: int, start: Fleet | None) -> Fleet | None:
    """A short search with no bound. None if no plan that it starts from has a power flow."""
    places = Places(space, len(problem.feeder), len(problem.devices))
    pool, starts = Pool(Prober(problem, places, threads, bounding=False)), _starts(places, problem, start)
    pool.weight = EASED if problem.case.operation.limits == "held" else 1.0
    caps = settle(pool, starts[0] if start else starts[1], exactly=start is not None)
    if not any(np.isfinite(pool.probe(size, caps).objective) for size in starts):
        return None
    return places.units(_plan(pool, places, passes * 4 // 3, FINE).size)


def settle(pool: Pool, size: Floats, exactly: bool) -> Floats | None:
    """Set the wear price that suits these sizes. `exactly` also returns their best peaks."""
    prober = pool.prober
    terms = _terms(prober, size, exactly) if prober.accounts.wears or (exactly and len(prober.peaks)) else None
    if terms:
        prober.price_wear(terms.wear_price)
    return terms.peak_mw if terms and exactly else None


def _terms(prober: Prober, size: Floats, exactly: bool) -> Terms:
    days = prober.problem.days if exactly else prober.problem.days.thinned(WEAR_DAYS)
    return TermsFinder(prober.problem.on(days), prober.threads).find(prober.places.units(size))


def _follow_wear(pool: Pool, places: Places, passes: int) -> None:
    """The price depends on how much the plan cycles, so it is set anew after each stretch of the search."""
    for stretch in range(1, STRETCHES + 1):
        improve(pool, places, passes * stretch // STRETCHES, ROUGH)
        if not (places.totals @ (pool.best.size + pool.prober.existing))[pool.prober.devices.is_reservoir].any():
            return
        price = _terms(pool.prober, pool.best.size, False).wear_price
        if (abs(price - pool.prober.wear_price) <= 0.01 * price).all():
            return
        pool.reprice(price)


def _starts(places: Places, problem: Problem, start: Fleet | None) -> list[Floats]:
    """The smallest plan is the usual one. A feeder with no power flow of its own may have one with more."""
    space = places.space
    far = space.fit_nodes(np.array([nodes[-1] for nodes in space.candidates], dtype=np.int64))
    some = places.usual_sizes(problem)[space.device * places.nodes + far].clip(space.low, space.high)
    fleets = [space.fitted(far, size) for size in (space.floor, some / 2, some)]
    return [places.sizes(fleet) for fleet in ([start] if start else []) + fleets]


def _plan(pool: Pool, places: Places, passes: int, tolerance: float) -> Pass:
    """It leaves a quarter of the passes to the bound."""
    if pool.prober.accounts.wears:
        _follow_wear(pool, places, passes * 3 // 8)
    if pool.weight == 1:
        improve(pool, places, passes * 2 // 3, tolerance)
        return pool.best
    improve(pool, places, passes // 4, ROUGH)
    pool.reweigh(1.0)
    improve(pool, places, passes * 3 // 5, tolerance)
    if not (chosen := pool.best).violation or len(pool) >= passes:
        return chosen
    # A limit that is broken in few hours can cost more to hold than its weight.
    pool.reweigh(STRICT)
    improve(pool, places, passes * 3 // 4, tolerance)
    holding = [one for one in pool.plans() if not one.violation]
    pool.weight = 1.0
    return min(holding, key=lambda one: one.annual_cost, default=chosen)


def _bound(pool: Pool, places: Places, effort: Effort, chosen: Pass, objective: float | None) -> Relaxed:
    problem, value = pool.prober.problem, chosen.annual_cost + chosen.violation
    held, cheap = problem.case.operation.limits == "held", problem.bus_days <= CHEAP
    steps = [
        (number, one.annual_cost + one.violation) for number, one in enumerate(pool.passes, 1) if not one.inherited
    ]

    def enough(gap: float) -> float:
        best = pool.best.objective
        return best - max(gap * abs(best), 0.0 if objective is None else (1 - NEARLY) * (objective - best))

    def root(passes: int) -> Bounded:
        return tighten(
            pool, Bounded(-np.inf, places, pool.best.size), passes, enough(effort.gap / (10 if cheap else 1))
        )

    own_cut = chosen.investment + (chosen.probe.floor - chosen.probe.best @ chosen.size - chosen.probe.capped).sum()
    loose, eased = bool(value - own_cut > LOOSE * chosen.scale), None
    if held and (
        loose or problem.feeder.regulators
    ):  # what a cut gives away to taps and invented loss grows with the weight
        pool.prober.gentle = EASED
    if held:
        pool.weight = EASED
        eased = root(effort.passes if chosen.violation else 0).bound
        pool.weight = 1.0
    nodes = BRANCHING_WORK // problem.bus_days if effort.nodes is None else effort.nodes
    bound, nodes = branch(
        pool, root(0 if held and chosen.violation else effort.passes), nodes, effort.passes, enough(effort.gap)
    )
    return Relaxed(
        float(bound) if np.isfinite(bound) else None,
        value,
        places.by_site(chosen.size),
        invented_loss=loose,
        eased_bound=eased if eased is not None and np.isfinite(eased) else None,
        nodes=nodes,
        passes=len(pool),
        steps=_records(steps, value),
    )


def _records(steps: list[tuple[int, float]], last: float) -> tuple[tuple[int, float], ...]:
    """The passes that gave a better plan, down to the chosen one."""
    found: list[tuple[int, float]] = []
    for number, value in steps:
        if last <= value < (found[-1][1] if found else np.inf):
            found.append((number, value))
    return tuple(found)
