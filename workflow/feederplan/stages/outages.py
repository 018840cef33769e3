"""Find what each fault leaves without supply, and how long the islands last."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from feederplan.stages.stage import CASE, CHANGES_NO_PLAN, OF_DISPATCH, OF_MEASURED_GRID, Job, output, stage

if TYPE_CHECKING:
    from pandas import DataFrame

    from feederplan.dispatch.plan import Plan
    from feederplan.network.network import Network


@dataclass(frozen=True, eq=False)
class OutageFiles:
    outages: dict[str, Any] = output(f"{CASE}outages.json")
    outage_buses: DataFrame = output(f"{CASE}outage_buses.csv")
    backfeed: DataFrame = output(f"{CASE}backfeed.csv")
    survival: DataFrame = output(f"{CASE}survival.csv")


@stage(
    gives=OutageFiles,
    config=(*OF_DISPATCH, *OF_MEASURED_GRID, "outages", "measures", "limits_on_measures()", "load.factors()"),
    without=(*CHANGES_NO_PLAN, "measures.trials", "outages.sections", "outages.customers"),
    wanted=lambda config, _: config.outages.is_studied(),
)
def outages(
    job: Job, network: Network, profiles: DataFrame, sections: DataFrame, customers: DataFrame, plan: Plan
) -> OutageFiles:
    from feederplan.check.outages.answer import answer_outages
    from feederplan.dispatch.handover import settled
    from feederplan.dispatch.problem import Problem
    from feederplan.scenarios.real import real_year

    config = job.config
    year = real_year(profiles, config.load.factors())
    problem = settled(Problem(network.feeder, config, year).for_plan(plan), job.threads)
    found = answer_outages(network, config, problem, plan, sections, customers, job.threads)
    return OutageFiles(
        outages=found.summary, outage_buses=found.buses, backfeed=found.backfeed, survival=found.survival
    )
