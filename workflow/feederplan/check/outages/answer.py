"""A plan's indices, its back-feed and its islands, over every real hour."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from feederplan.arrays import Floats
from feederplan.check.operated_year import operate_year
from feederplan.check.outages.fault_table import LIMITED, VERDICTS, fault_table
from feederplan.check.outages.survival_table import survival_of
from feederplan.config.model import Config
from feederplan.config.outages import OutagesConfig
from feederplan.dispatch.plan import Plan
from feederplan.dispatch.problem import Problem
from feederplan.network.measures.catalogue import Catalogue
from feederplan.network.model.feeder import Feeder
from feederplan.network.network import Network
from feederplan.outages.demand import Demand, demand_of
from feederplan.outages.indices import Assessor, Outcome, Unsupplied
from feederplan.outages.results import Outages
from feederplan.outages.scheme import Scheme, scheme_of
from feederplan.scenarios.days import hour_names
from feederplan.search.measures.choice import NONE
from feederplan.search.measures.options import Options
from feederplan.search.outages.grids import GridBuilder


class Assessed(NamedTuple):
    assessor: Assessor
    scheme: Scheme
    outcomes: list[Outcome]


def assess(network: Network, config: Config, keys: OutagesConfig, sections: pd.DataFrame, demand: Demand) -> Assessed:
    """Every fault, on a network that has its measures."""
    feeder = network.feeder
    nothing_on_offer = config.measures.model_copy(update={"allow": ()})
    grid = GridBuilder(Options(Catalogue(network, nothing_on_offer), config, config.network)).of(NONE)
    scheme = scheme_of(sections, feeder, grid.links).with_measures([work.measure for work in feeder.works], feeder)
    assessor = Assessor(grid, demand, keys, config.measures.reserve_battery)
    return Assessed(assessor, scheme, assessor.outcomes(scheme))


def answer_outages(
    network: Network,
    config: Config,
    problem: Problem,
    plan: Plan,
    sections: pd.DataFrame,
    customers: pd.DataFrame,
    threads: int,
) -> Outages:
    feeder = network.feeder
    keys = config.outages
    new = problem.fleet_of(plan)
    fleet = problem.with_existing(new)
    dispatch = operate_year(problem, new, threads).dispatch
    injection = np.nan_to_num(dispatch.injections(fleet, len(feeder)))
    assessor, scheme, outcomes = assess(network, config, keys, sections, demand_of(feeder, problem.days, injection))

    measures = [work.measure for work in feeder.works]
    count = np.bincount(feeder.nodes(customers.bus, "outages.customers"), customers.customers, len(feeder)).astype(
        float
    )
    unsupplied = assessor.unsupplied(outcomes, measures)
    backfeed = fault_table(assessor, scheme, outcomes, measures, count, hour_names(problem.days))
    survival = survival_of(problem, keys.islands, config.measures.reserve_battery, fleet, dispatch.soc_kwh)
    saifi = float(count @ unsupplied.interruptions / max(count.sum(), 1))
    saidi = float(count @ unsupplied.hours / max(count.sum(), 1))
    summary = {
        "saifi": saifi,
        "saidi": saidi,
        "caidi": saidi / saifi if saifi else None,
        "unsupplied_mwh": float(unsupplied.mwh.sum()),
        "lost_load_cost": float(keys.lost_load_price * unsupplied.mwh.sum()) if keys.lost_load_price else None,
        "customers": int(count.sum()),
        "faults_per_year": float(backfeed.failures_per_year.sum()),
        "backfeed": keys.backfeed,
        "backfeed_passed": not (backfeed.verdict == LIMITED).any(),
        "verdicts": {verdict: int((backfeed.verdict == verdict).sum()) for verdict in VERDICTS},
        "ties": [feeder.buses[list(link.nodes)].tolist() for link in assessor.grid.links if not link.closed],
        "islands": survival.facts,
    }
    return Outages(summary, _by_bus(feeder, count, unsupplied, keys.lost_load_price), backfeed, survival.table)


def _by_bus(feeder: Feeder, customers: Floats, unsupplied: Unsupplied, price: float) -> pd.DataFrame:
    interruptions = unsupplied.interruptions
    table = {
        "bus": feeder.buses,
        "customers": customers.astype(np.int64),
        "saifi": interruptions,
        "saidi": unsupplied.hours,
        "caidi": unsupplied.hours / np.where(interruptions > 0, interruptions, np.nan),
        "unsupplied_mwh": unsupplied.mwh,
        "lost_load_cost": (price or np.nan) * unsupplied.mwh,
    }
    return pd.DataFrame(table).round(9).sort_values("bus", ignore_index=True)
