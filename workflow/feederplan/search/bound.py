"""A lower bound on the objective: sizes and dispatch in one cone program, each site spread over its buses.

A battery at every bus makes that program slow to factorise, and its solution uses only a few of them. So it is solved
on a few buses a site, and the nodal prices of that solution say what any other bus could add. That gives a true bound
in every round, and the buses to add for the next (column generation).
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from feederplan import progress
from feederplan.arrays import DAYS_A_YEAR, Bools, Floats
from feederplan.clustering.clusters import Clusters
from feederplan.dispatch.costs import investment_per_size
from feederplan.dispatch.ledger import OVERLOAD, VOLTAGE_EXCESS, planning_prices
from feederplan.dispatch.problem import Problem
from feederplan.dispatch.schedule import equipment_of
from feederplan.dispatch.socp.affine import concatenate
from feederplan.dispatch.socp.clarabel import Outcome, solve_cone_program
from feederplan.dispatch.socp.envelope import envelope, sites_of
from feederplan.dispatch.socp.model import Operation, typical_cost
from feederplan.dispatch.socp.network import BranchFlow, Known
from feederplan.dispatch.socp.program import Program
from feederplan.dispatch.socp.units import Units
from feederplan.errors import SolverError
from feederplan.scenarios.days import Days
from feederplan.search.columns import Columns
from feederplan.search.given import given_fleet, space_around
from feederplan.search.pricing import earnings
from feederplan.search.relaxed import Relaxed
from feederplan.search.space import Space, only, space_of

SAFETY = 1e-5  # a hundred times the solver's feasibility tolerance comes off the dual value
CLOSE = 5e-5  # the rounds end when the buses left out could gain no more than this fraction
CLOSE_IF_LARGE = 5e-4
LARGE = 500  # buses x days from which a round takes long
LEAST_VALUE = 0.1  # of the cost of the nominal load, where exports bring the objective near 0
MAX_ROUNDS = 10
AT_ONCE = 40  # buses x days up to which all buses are taken from the start


def relax_case(problem: Problem, clusters: Clusters) -> Relaxed:
    """For a case that builds. If the solver fails, it has no bound, and a search starts from middling sizes."""
    feeder, case, _ = problem
    if case.planning.is_fixed():
        fleet = given_fleet(feeder, case)
        around = space_around(feeder, clusters, case, fleet)
        space, scope = (only(fleet), "plan") if around is None else (around, "sites")
    else:
        space, scope = space_of(feeder, clusters, case), "sites"
    try:
        return replace(relax(problem, space), scope=scope)
    except SolverError:
        sizes = zip(space.candidates, (space.low + space.high) / 2, strict=True)
        return Relaxed(None, 0.0, tuple(np.full(len(nodes), size / len(nodes)) for nodes, size in sizes), scope)


def relax(problem: Problem, space: Space, weight: float = 1.0) -> Relaxed:
    """No plan of `space` has a lower objective, under any dispatch. With one candidate a site, this sizes exactly.

    `weight` multiplies the violation cost.
    """
    columns, work, days = Columns(space), problem.bus_days, problem.days
    used = columns.live if work <= AT_ONCE else columns.first_choice()
    if len(days) > 2 and (used != columns.live).any():
        # The mean day finds most of the buses, at a fraction of the cost.
        _, used = _generate(problem._replace(days=_mean_day(days)), columns, used, CLOSE, weight)
    return _generate(problem, columns, used, CLOSE if work <= LARGE else CLOSE_IF_LARGE, weight)[0]


def _mean_day(days: Days) -> Days:
    wind, pv, load = (np.average(series, 0, days.probability)[None] for series in (days.wind, days.pv, days.load))
    own = np.tensordot(days.probability, days.own, 1)[None].astype(float)
    return replace(days.take([days.probability.argmax()]), probability=np.ones(1), wind=wind, pv=pv, load=load, own=own)


def _generate(problem: Problem, columns: Columns, used: Bools, close: float, weight: float) -> tuple[Relaxed, Bools]:
    """Rounds from the `used` columns on. Also returns the columns that a further round would use."""
    feeder, case, days = problem
    prices = DAYS_A_YEAR * days.probability[:, None, None] * planning_prices(problem)
    prices[:, [VOLTAGE_EXCESS, OVERLOAD]] *= weight
    investment = investment_per_size(case)[columns.fleet().kind]
    scale, bounds, dropped = typical_cost(feeder, prices), [], np.zeros_like(used)
    space, confined = columns.space, case.operation.limits == "held"
    sites = [*zip(space.kind, space.candidates, space.high, strict=True), *sites_of(problem.existing())]
    known = Known(reach=envelope(feeder, equipment_of(case), days, sites))
    for number in range(1, MAX_ROUNDS + 1):
        progress.report("bound, round", number)
        outcome, capacity, network = _solve(problem, columns, used, prices, known, confined)
        if not confined and known.reach and network.invents_loss():
            outcome, capacity, network = _solve(problem, columns, used, prices, known, confined := True)
        gain, wanted = 0.0, used
        if (used != columns.live).any():
            nodal_prices = (
                np.pad(scale * network.program.shadow_prices(rows), ((1, 0), (0, 0)))
                for rows in network.relaxed.balance
            )
            margin = investment - earnings(equipment_of(case), days, columns.fleet(), prices, *nodal_prices)
            (here, _), (anywhere, taken) = (columns.cheapest(margin, among) for among in (used, columns.live))
            # An idle column is dropped once. If it comes back it stays, so that the rounds cannot go in circles.
            kept = (used & dropped) | columns.in_use(capacity) | columns.best_of_site(margin, used)
            gain, wanted = max(here - anywhere, 0.0), kept | taken | columns.best_of_site(margin, columns.live)
            dropped |= used & ~wanted
        if outcome.solved:
            bounds.append(outcome.value - outcome.gap - gain - SAFETY * max(abs(outcome.value), scale))
        used = wanted
        if gain <= close * max(abs(outcome.value), LEAST_VALUE * scale * days.load.size):
            break
    return Relaxed(
        max(bounds, default=None), outcome.value, columns.by_site(capacity), invented_loss=network.invents_loss()
    ), used


def _solve(
    problem: Problem, columns: Columns, used: Bools, prices: Floats, known: Known, confined: bool
) -> tuple[Outcome, Floats, BranchFlow]:
    """The program on some of the columns: its outcome, each column's size, and the solved network."""
    feeder, case, days = problem
    fleet, place = columns.places(used)
    program, built = Program(), None
    size: Any = np.zeros(0)
    investment: Any = 0
    if len(place):
        share = program.variable(place.shape, nonnegative=True)
        size = fleet.size[place] * share
        built = sparse.csr_array((np.ones(len(place)), (place, np.arange(len(place))))) @ share
        weights, limits = columns.limits(used)
        program.at_most(weights @ size, limits)
        investment = investment_per_size(case)[fleet.kind[place]] @ size
    if kept := len(problem.existing().size):
        fleet, built = (
            problem.with_existing(fleet),
            concatenate([np.ones(0) if built is None else built, np.ones(kept)]),
        )
    operation = Operation(
        feeder, days, Units(program, len(feeder), equipment_of(case), days, fleet, built), prices, known
    )
    if confined:
        operation.network.confine()
    outcome = solve_cone_program(program, investment + operation.cost, typical_cost(feeder, prices), certify=True)
    capacity = np.zeros(len(used))
    capacity[used] = np.maximum(program.value(size), 0)
    return outcome, capacity, operation.network
