"""A lower bound on the objective: sizes and dispatch in one cone program, each site spread over its buses."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
from scipy import sparse

from feederplan.arrays import DAYS_A_YEAR
from feederplan.clustering.clusters import Clusters
from feederplan.config.case import Case
from feederplan.dispatch.costs import investment_per_size
from feederplan.dispatch.ledger import planning_prices
from feederplan.dispatch.plan import Fleet
from feederplan.dispatch.schedule import equipment_of
from feederplan.dispatch.socp.model import Operation, solve_cone_program
from feederplan.dispatch.socp.solver import typical_cost
from feederplan.network.feeder import Feeder
from feederplan.scenarios.days import Days
from feederplan.search.given import given_fleet, space_around
from feederplan.search.relaxed import Relaxed
from feederplan.search.space import Space, only, space_of

SAFETY = 1e-6  # a hundred times the solver's tolerance comes off the dual value


def relax_case(feeder: Feeder, clusters: Clusters, case: Case, days: Days) -> Relaxed:
    if case.planning.method != "fixed":
        return relax(feeder, case, days, space_of(feeder, clusters, case))
    fleet = given_fleet(feeder, case)
    if (space := space_around(feeder, clusters, case, fleet)) is not None:
        return relax(feeder, case, days, space)
    return replace(relax(feeder, case, days, only(fleet)), scope="plan")


def relax(feeder: Feeder, case: Case, days: Days, space: Space) -> Relaxed:
    """No plan of `space` has a lower objective, under any dispatch. With one candidate a site, this sizes exactly."""
    counts = [len(nodes) for nodes in space.candidates]
    site = np.repeat(np.arange(len(space)), counts)
    node = np.concatenate([np.zeros(0, np.int64), *space.candidates])
    live = np.flatnonzero(space.high[site] > 0)
    # Sites that share a technology and a node act as one unit there.
    places, unit = np.unique(np.column_stack([space.kind[site], node])[live], axis=0, return_inverse=True)
    largest = np.zeros(len(places))
    np.maximum.at(largest, unit, space.high[site[live]])
    fleet = Fleet(places[:, 0], places[:, 1], largest)

    prices, constraints, investment, built = planning_prices(case, days), [], 0, None
    if len(live):
        share = cp.Variable(len(live), nonneg=True)
        built = sparse.csr_array((np.ones(len(live)), (unit, np.arange(len(live))))) @ share
        size = sparse.csr_array((largest[unit], (site[live], np.arange(len(live)))), (len(space), len(live))) @ share
        full = np.maximum(space.high, 1e-9)
        constraints += [size / full >= space.floor / full, size / full <= space.high / full]
        if len(places) < len(live):
            constraints.append(built <= 1)
        for weights, limit in zip(space.weights, space.limits, strict=True):
            if (most := weights @ space.high) > limit:
                constraints.append(weights / most @ size <= limit / most)
        investment = investment_per_size(case)[space.kind] @ size
    operation = Operation(feeder, equipment_of(case), days, fleet, built)
    objective = investment + operation.cost(DAYS_A_YEAR * days.probability[:, None, None] * prices)
    scale = DAYS_A_YEAR * typical_cost(feeder, prices) / len(days)
    outcome = solve_cone_program(objective, constraints + operation.all_constraints(), scale, certify=True)

    capacity = np.zeros(len(site))
    if len(live):
        capacity[live] = np.maximum(share.value, 0) * largest[unit]
    bound = None if outcome.dual_value is None else outcome.dual_value - SAFETY * max(abs(outcome.dual_value), scale)
    return Relaxed(bound, outcome.value, tuple(np.split(capacity, np.cumsum(counts))[:-1]))
