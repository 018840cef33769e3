"""A case's grid measures, and the units that they were chosen with."""

from threadpoolctl import threadpool_limits

from feederplan.clustering.clusters import Membership
from feederplan.config.model import Config
from feederplan.dispatch.plan import Plan, with_measures
from feederplan.dispatch.problem import Problem
from feederplan.network.measures.catalogue import Catalogue
from feederplan.network.network import Network
from feederplan.scenarios.days import Days
from feederplan.search.measures.options import Options
from feederplan.search.measures.together import Together, measures_alone


def choose_measures(network: Network, config: Config, year: Days, clusters: Membership, threads: int) -> Plan:
    catalogue, problem = Catalogue(network, config.measures), Problem(network.feeder, config, year)
    options = Options(catalogue, config, config.network)
    with threadpool_limits(1):
        if not config.planning.build:
            return Plan(measures=measures_alone(options, problem)[0])
        best = Together(options, problem, clusters, threads).best()
    return with_measures(best.plan, best.choice)
