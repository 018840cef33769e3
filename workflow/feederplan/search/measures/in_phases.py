"""Choose a plan on a circuit's balanced equivalent, until it holds in three phases what it holds there."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from feederplan import progress
from feederplan.config.model import Config
from feederplan.dispatch.corrections import calibrated, tightened
from feederplan.dispatch.costs import Accounts, Costs
from feederplan.dispatch.handover import settled
from feederplan.dispatch.ledger import without_noise
from feederplan.dispatch.operate import Operator
from feederplan.dispatch.plan import Plan
from feederplan.dispatch.problem import Problem
from feederplan.network.measures.catalogue import Catalogue
from feederplan.network.measures.reinforce import reinforced
from feederplan.network.model.feeder import Feeder
from feederplan.network.network import Network
from feederplan.scenarios.days import Days

MOST_ROUNDS = 4

Choose = Callable[[Network], Plan]


class Chosen(NamedTuple):
    plan: Plan
    network: Network
    """Without the plan's measures, and with the corrected limits."""
    rank: tuple[bool, float] = (False, 0.0)
    """Whether it may break a limit, and then its objective."""


def with_corrected_limits(network: Network, config: Config, year: Days) -> Network:
    """For the grid as it stands."""
    if network.feeder.circuit is None:
        return network
    return replace(network, feeder=calibrated(Problem(network.feeder, config, year)))


def choose_in_phases(
    choose: Choose, choose_alone: Choose | None, network: Network, config: Config, year: Days, threads: int
) -> Chosen:
    """A balanced feeder takes one round. `choose_alone` gives measures without units, where the case may build none.

    Limits that were tightened for one plan can make the next dearer than those measures, so they are tried too.
    """
    if network.feeder.circuit is None:
        return Chosen(choose(network), network)
    network = with_corrected_limits(network, config, year)
    chosen = _until_it_holds(choose, network, config, year, threads)
    if chosen.network is network or choose_alone is None:
        return chosen
    return min(chosen, _until_it_holds(choose_alone, network, config, year, threads), key=lambda each: each.rank)


def _until_it_holds(choose: Choose, network: Network, config: Config, year: Days, threads: int) -> Chosen:
    """If the last round's plan still breaks a limit unseen, that is tightened too, for the case's search for units."""
    for number in range(1, MOST_ROUNDS + 1):
        plan = choose(network)
        costs, tighter = _tried(plan, network, config, year, threads)
        if tighter is None:
            break
        progress.report("rounds of three-phase corrections", number, MOST_ROUNDS)
        network = replace(network, feeder=network.feeder.with_limits(tighter.voltage_limits_pu, tighter.derating))
    breaks = config.operation.limits == "held" and (tighter is not None or costs.violation > 0)
    return Chosen(plan, network, (breaks, costs.objective))


def _tried(plan: Plan, network: Network, config: Config, year: Days, threads: int) -> tuple[Costs, Feeder | None]:
    """Its costs on the equivalent, and that as `tightened` gives it."""
    feeder = reinforced(Catalogue(network, config.measures), plan.measures, config.network).feeder
    problem = settled(Problem(feeder, config, year).for_plan(plan), threads)
    new = problem.fleet_of(plan)
    operated = Operator(problem, threads).operate(new.as_batch(), with_dispatch=True)
    solved = ~np.isnan(operated.ledgers[0]).any(axis=(1, 2))
    problem = problem.on(problem.days.take(solved))
    costs = Accounts(problem).costs(new, without_noise(operated.ledgers[0][solved]))
    return costs, tightened(problem, problem.with_existing(new), operated.dispatch_of(0).take(solved))
