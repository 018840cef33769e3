"""A case's grid measures, and the units that they were chosen with."""

from threadpoolctl import threadpool_limits

from feederplan.clustering.clusters import Membership
from feederplan.config.model import Config
from feederplan.dispatch.handover import settled
from feederplan.dispatch.plan import Plan, with_measures
from feederplan.dispatch.problem import Problem
from feederplan.network.measures.catalogue import Catalogue
from feederplan.network.network import Network
from feederplan.scenarios.days import Days
from feederplan.search.measures.together import Together, measures_alone
from feederplan.search.measures.trials import best_trial
from feederplan.search.measures.units import GivenUnits, SearchedUnits
from feederplan.search.outages.held import HeldBackfeed, options_under


def choose_measures(
    network: Network,
    config: Config,
    year: Days,
    clusters: Membership,
    threads: int,
    backfeed_rule: HeldBackfeed | None = None,
) -> Plan:
    """Each choice of durations is a search of its own, and the plan has the durations of the best."""
    options = options_under(backfeed_rule, Catalogue(network, config.measures), config)
    backfeed = [backfeed_rule.in_year(options, network.feeder, year)] if backfeed_rule else []
    with threadpool_limits(1):
        whole = settled(Problem(network.feeder, config, year), threads)
        alone = measures_alone(options, whole, backfeed)
        if not config.planning.build:
            if not len(whole.existing().size):
                return Plan(measures=alone.choice)
            together = Together(options, whole, GivenUnits(options, Plan(), threads), backfeed)
            return Plan(measures=together.best(alone).choice)
        found = []
        # Sorted, so that not even a tie depends on the order in which the config lists them.
        for durations in sorted(config.duration_choices(), key=lambda choice: sorted(choice.items())):
            problem = whole._replace(case=config.with_durations(durations))
            found.append(Together(options, problem, SearchedUnits(options, clusters, threads), backfeed).best(alone))
    best = best_trial(found, held=config.operation.limits == "held")
    return with_measures(best.plan, best.choice)


def choose_measures_for(
    given: Plan, network: Network, config: Config, year: Days, threads: int, backfeed_rule: HeldBackfeed | None = None
) -> Plan:
    """The given units need not keep to the budget. The measures get what they leave of it."""
    problem = settled(Problem(network.feeder, config, year).for_plan(given), threads)
    fleet = problem.fleet_of(given, str(config.planning.plan))
    spent = float(fleet.outlays(problem.devices).sum())
    options = options_under(backfeed_rule, Catalogue(network, config.measures), config, spent)
    backfeed = [backfeed_rule.in_year(options, network.feeder, year)] if backfeed_rule else []
    with threadpool_limits(1):
        alone = measures_alone(options, problem, backfeed)
        best = Together(options, problem, GivenUnits(options, given, threads), backfeed).best(alone)
    return with_measures(given, best.choice)
