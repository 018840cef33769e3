"""The bound over all measures, from the dispatch of a plan."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from feederplan.arrays import Floats
from feederplan.clustering.clusters import Clusters
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.ledger import import_of
from feederplan.dispatch.operate import Operator
from feederplan.dispatch.peaks import Peaks
from feederplan.dispatch.plan import Plan
from feederplan.dispatch.problem import Problem
from feederplan.network.model.feeder import Feeder
from feederplan.search.bound import scopes_by_durations
from feederplan.search.cuts.places import places_of
from feederplan.search.cuts.pool import CutPool
from feederplan.search.cuts.start import rough_wear_price
from feederplan.search.cuts.subproblem.recourse import Request
from feederplan.search.cuts.subproblem.solve import Subproblem
from feederplan.search.measures.bound.choices import Choices, choices_of
from feederplan.search.measures.bound.lagrangian import Lagrangian, Relaxer
from feederplan.search.measures.bound.narrow import Goal, Leaf, after_a_round, branched, narrowed
from feederplan.search.measures.bound.prices import Prices, grouped_prices
from feederplan.search.measures.bound.voltage import cheapest_within
from feederplan.search.measures.options import Options
from feederplan.search.space import Space, only

NEAR_ENOUGH = 0.08  # of the annuity of the plan's measures
BELOW_THE_PEAKS = 0.999  # caps at this share of the plan's peaks bind, and so have duals

# The shares of the dispatch's prices that are tried: of power, and of voltage.
AS_DISPATCHED = (1.0, 1.0)
HALF = (0.5, 0.5)  # where units or loops leave the flows wide open, a stronger line gains less at these
FLAT = (0.0, 1.0)  # where the flows are known, a bank gains nothing by its range of voltage at these


class MeasuresBound(NamedTuple):
    lower_bound: float | None
    """None if the plan has no power flow on some day."""
    holds_limits: bool
    """It is of the plans that hold all limits. Else it is of all plans, without the cost of their violations."""
    measures_annual_cost: float
    """Of the plan."""
    open_points_may_move: bool


class _Operated(NamedTuple):
    prices: Prices
    annual_cost: float
    measures_annual_cost: float
    is_within_limits: bool


def bound_over_measures(
    options: Options, problem: Problem, clusters: Clusters, plan: Plan, reinforced: Feeder, threads: int = 1
) -> MeasuresBound:
    """`problem` has the feeder with no measures, and days that hold for any grid. `reinforced` has the plan's measures.

    Any plan gives a true bound, and a better one a tighter.
    """
    choices = choices_of(options)
    if not problem.case.planning.build:
        no_units = problem.fleet_of(Plan())
        return _for_one_space(choices, problem, only(no_units), reinforced, no_units, threads)
    # A site with no largest size is held to a multiple of the ratings at the slack, which measures may raise.
    strongest = replace(problem.feeder, limit_mva=choices.highest_limits_mva())
    found = []
    for _, one, scope in scopes_by_durations(problem._replace(feeder=strongest), clusters):
        as_it_stands = one._replace(feeder=problem.feeder)
        found.append(_for_one_space(choices, as_it_stands, scope.space, reinforced, one.fleet_of(plan), threads))
    return min(found, key=lambda bound: -np.inf if bound.lower_bound is None else bound.lower_bound)


def _for_one_space(
    choices: Choices, problem: Problem, space: Space, reinforced: Feeder, fleet: Fleet, threads: int
) -> MeasuresBound:
    subproblem = Subproblem(places_of(problem, space), threads, with_cuts=False)
    pool = CutPool(subproblem, rough_wear_price(subproblem, subproblem.places.sizes(fleet)))
    plan = _dispatch(pool, reinforced, fleet, choices)
    holds_limits = problem.case.operation.limits == "held" and plan.is_within_limits
    found = MeasuresBound(None, holds_limits, plan.measures_annual_cost, open_points_may_move=bool(choices.ties))
    if not np.isfinite(plan.annual_cost):
        return found
    goal = Goal(plan.annual_cost, plan.annual_cost - NEAR_ENOUGH * plan.measures_annual_cost)
    relaxer = Relaxer(pool, holds_limits)
    shares = [AS_DISPATCHED, HALF] if len(space) or choices.ties else [AS_DISPATCHED, HALF, FLAT]
    best, leaf = _best_of(relaxer.at(plan.prices, shares), choices, goal)

    bound = leaf.bound
    if bound < goal.enough and not choices.ties:  # The flows in loops stay wide open, whatever else is tried.
        units_may_replace_measures = holds_limits and len(problem.with_existing(fleet).size) and reinforced.works
        if units_may_replace_measures:
            # The ranges know only the units' power. Prices on the grid as it stands show where energy falls short.
            (unreinforced,) = relaxer.at(_dispatch(pool, problem.feeder, fleet, choices).prices, [AS_DISPATCHED])
            fewer = narrowed(Leaf(-np.inf, leaf.choices), unreinforced, goal)
            leaf = narrowed(leaf._replace(bound=max(leaf.bound, fewer.bound), choices=fewer.choices), best, goal)
        bound = _with_broken_voltages(branched(leaf, best, goal), leaf, best, goal)

    # All that has dropped out costs more than the plan. If that is among the choices, only a fault could take the
    # bound above it, and such a bound is left to be seen.
    if space.assign(fleet) is None:
        bound = min(bound, goal.incumbent)
    return found._replace(lower_bound=bound if np.isfinite(bound) else None)


def _best_of(candidates: list[Lagrangian], choices: Choices, goal: Goal) -> tuple[Lagrangian, Leaf]:
    """The one with the highest bound after a round, and what it narrows the choices to."""
    first_rounds = {one: after_a_round(Leaf(-np.inf, choices), one, goal) for one in candidates}
    best = max(candidates, key=lambda one: first_rounds[one].bound)
    return best, narrowed(first_rounds[best], best, goal)


def _with_broken_voltages(bound: float, leaf: Leaf, lagrangian: Lagrangian, goal: Goal) -> float:
    if bound >= goal.enough or not (lagrangian.holds_limits and lagrangian.broken_voltages):
        return bound
    ranges, costs = lagrangian.priced(leaf.choices, leaf.known_v)
    return max(bound, *(cheapest_within(limit, ranges, costs) for limit in lagrangian.broken_voltages))


def _dispatch(pool: CutPool, feeder: Feeder, fleet: Fleet, choices: Choices) -> _Operated:
    problem = pool.problem._replace(feeder=feeder)
    fleet = fleet._replace(node=feeder.nodes(choices.feeder.buses[fleet.node], "The plan"))
    threads = pool.subproblem.threads
    subproblem = Subproblem(places_of(problem, only(fleet)), threads, with_cuts=False)
    peaks = subproblem.accounts.peaks
    size = subproblem.places.sizes(fleet)
    caps_mw = BELOW_THE_PEAKS * _peaks_of(problem, fleet, threads) if len(peaks) else None
    found = subproblem.hourly_prices(Request(size, caps_mw, pool.wear_price))
    prices = grouped_prices(problem, found, caps_mw, choices)
    peak_mw = peaks.of(found.import_mw.reshape(len(problem.days), -1))
    first_stage_cost = CutPool(subproblem, pool.wear_price).costs.of(size, peak_mw)
    return _Operated(
        prices=prices,
        annual_cost=first_stage_cost + float(found.cost @ prices.hours_a_year),
        measures_annual_cost=subproblem.accounts.grid_investment,
        is_within_limits=not found.breaks_limits.any(),
    )


def _peaks_of(problem: Problem, fleet: Fleet, threads: int) -> Floats:
    return Peaks(problem).of(import_of(Operator(problem, threads).operate(fleet.as_batch()).ledgers[0]))
