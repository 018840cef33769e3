"""Add to a plan what only an outage calls for: the reserves of its islands, and then switchgear."""

import pandas as pd
from threadpoolctl import threadpool_limits

from feederplan.config.model import Config
from feederplan.dispatch.plan import Plan, with_measures
from feederplan.dispatch.problem import Problem
from feederplan.errors import InputError
from feederplan.network.measures.catalogue import Catalogue
from feederplan.network.measures.reinforce import reinforced
from feederplan.network.model.measure import OUTAGE_RESERVE, Measure
from feederplan.network.network import Network
from feederplan.outages.demand import demand_of
from feederplan.outages.islands import islands_of, least_reserve_kwh, reserves_in
from feederplan.scenarios.days import Days
from feederplan.search.measures.options import Options
from feederplan.search.outages.grids import GridBuilder, candidate_ties
from feederplan.search.outages.switchgear import best_switchgear


def with_reserves(plan: Plan, network: Network, config: Config, year: Days, is_given: bool) -> Plan:
    """Each at its island's bus. Only a given plan's generators count: the search that follows may change any other."""
    islands = config.islands_with_reserve()
    battery = config.measures.reserve_battery
    if not islands or battery is None:
        return plan
    catalogue = Catalogue(network, config.measures)
    problem = Problem(reinforced(catalogue, plan.measures, config.network).feeder, config, year).for_plan(plan)
    measures = list(plan.measures)
    for island in islands_of(problem, islands, problem.fleet_of(plan if is_given else Plan())):
        present = reserves_in(island, measures, problem.feeder)
        lacking_kwh = least_reserve_kwh(island, battery) - sum(each.size for each in present)
        if lacking_kwh > 0:
            at_the_bus = [each for each in present if each.bus == island.bus]
            measures = [each for each in measures if each not in at_the_bus]
            measures.append(
                Measure(OUTAGE_RESERVE, island.bus, None, lacking_kwh + sum(each.size for each in at_the_bus))
            )
    budget, _ = config.limits_on_measures()
    outlay = sum(work.outlay for work in catalogue.works(measures))
    if budget is not None and outlay > budget and not is_given:
        raise InputError(
            f"With the reserves of outages.islands, the measures cost {outlay:,.0f}, which is over planning.budget. "
            "Raise that, or ask for fewer hours."
        )
    return with_measures(plan, measures)


def with_switchgear(plan: Plan, network: Network, config: Config, year: Days, sections: pd.DataFrame | None) -> Plan:
    """It gets what the plan leaves of the budget."""
    keys = config.lost_load_to_weigh()
    if keys is None or sections is None:
        return plan
    changed = reinforced(Catalogue(network, config.measures), plan.measures, config.network)
    problem = Problem(changed.feeder, config, year).for_plan(plan)
    spent = problem.fleet_of(plan).outlays(problem.devices).sum() + sum(work.outlay for work in changed.feeder.works)
    catalogue = Catalogue(changed, config.measures)
    ties = [tie for tie in candidate_ties(catalogue, keys) if tie not in plan.measures]
    grids = GridBuilder(Options(catalogue, config, config.network, float(spent)), ties)
    with threadpool_limits(1):
        chosen = best_switchgear(grids, sections, demand_of(changed.feeder, year), keys, frozenset(plan.measures))
    return with_measures(plan, [*plan.measures, *chosen])
