"""Choose a plan on a circuit's balanced equivalent, until it holds in three phases what it holds there."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from feederplan import progress
from feederplan.config.model import Config
from feederplan.dispatch.corrections import calibrated, tightened
from feederplan.dispatch.handover import settled
from feederplan.dispatch.operate import Operator
from feederplan.dispatch.plan import Plan
from feederplan.dispatch.problem import Problem
from feederplan.network.measures.catalogue import Catalogue
from feederplan.network.measures.reinforce import reinforced
from feederplan.network.model.feeder import Feeder
from feederplan.network.network import Network
from feederplan.scenarios.days import Days

MOST_ROUNDS = 4


class Chosen(NamedTuple):
    plan: Plan
    network: Network
    """Without the plan's measures, and with the corrected limits."""


def with_corrected_limits(network: Network, config: Config, year: Days) -> Network:
    """For the grid as it stands."""
    if network.feeder.circuit is None:
        return network
    return replace(network, feeder=calibrated(Problem(network.feeder, config, year)))


def choose_in_phases(
    choose: Callable[[Network], Plan], network: Network, config: Config, year: Days, threads: int
) -> Chosen:
    """A balanced feeder takes one round. If the last round's plan still breaks a limit unseen, that is tightened too.

    The case's own search for units may then mend it. If not, the year's check says so.
    """
    network = with_corrected_limits(network, config, year)
    for number in range(1, MOST_ROUNDS + 1):
        plan = choose(network)
        tighter = _tightened_for(plan, network, config, year, threads) if network.feeder.circuit else None
        if tighter is None:
            break
        progress.report("rounds of three-phase corrections", number, MOST_ROUNDS)
        network = replace(network, feeder=network.feeder.with_limits(tighter.voltage_limits_pu, tighter.derating))
    return Chosen(plan, network)


def _tightened_for(plan: Plan, network: Network, config: Config, year: Days, threads: int) -> Feeder | None:
    feeder = reinforced(Catalogue(network, config.measures), plan.measures, config.network).feeder
    problem = settled(Problem(feeder, config, year).for_plan(plan), threads)
    new = problem.fleet_of(plan)
    fleet = problem.with_existing(new)
    if not plan.measures and not len(fleet.size):
        return None
    operated = Operator(problem, threads).operate(new.as_batch(), with_dispatch=True)
    solved = ~np.isnan(operated.ledgers[0]).any(axis=(1, 2))
    return tightened(problem.on(problem.days.take(solved)), fleet, operated.dispatch_of(0).take(solved))
