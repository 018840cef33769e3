"""Dispatch the plan on every real day, and bound how much better any plan could be there."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from feederplan.stages.stage import CASE, OF_DISPATCH, Job, output, stage

if TYPE_CHECKING:
    from pandas import DataFrame

    from feederplan.check.year import Year
    from feederplan.clustering.clusters import Membership
    from feederplan.dispatch.plan import Plan
    from feederplan.network.network import Network
    from feederplan.scenarios.days import Days


@dataclass(frozen=True, eq=False)
class YearFiles:
    year: dict[str, Any] = output(f"{CASE}year.json")
    year_days: DataFrame = output(f"{CASE}year_days.csv")
    violations: DataFrame = output(f"{CASE}violations.csv")
    year_hourly: DataFrame = output(f"{CASE}year_hourly.csv")
    bills: DataFrame = output(f"{CASE}bills.csv")
    year_buses: DataFrame = output(f"{CASE}year_buses.csv")
    year_dispatch: DataFrame = output(f"{CASE}year_dispatch.csv")


@stage(
    gives=YearFiles,
    config=(
        *OF_DISPATCH,
        "planning",
        "planning.is_fixed()",
        "technology_names()",
        "load.factors()",
        "load.growth",
        "years_to_replay()",
    ),
    without=(
        "economics.price_escalation",
        "economics.horizon_years",
        "planning.method",
        "planning.seed",
        "planning.mipso",
        "planning.relaxation.nodes",
        "planning.polish_evaluations",
    ),
    only_if={"measures_bound": lambda case: case.chooses_measures()},
)
def year(
    job: Job,
    network: Network,
    clusters: Membership,
    profiles: DataFrame,
    stays: DataFrame,
    plan: Plan,
    search: dict[str, Any],
    summary: dict[str, Any],
    measures_bound: dict[str, Any] | None,
) -> YearFiles:
    from feederplan.check.ageing import with_later_years
    from feederplan.check.measures_gap import with_gap_over_measures
    from feederplan.check.year import replay_year
    from feederplan.check.year_gap import with_gap
    from feederplan.clustering.clusters import clusters_in
    from feederplan.dispatch.handover import settled
    from feederplan.dispatch.problem import Problem
    from feederplan.scenarios.real import real_year

    config = job.config
    problem = settled(Problem(network.feeder, config, real_year(profiles, config.load.factors())), job.threads)
    planned = problem.for_plan(plan)

    def replay(days: Days, aged: Plan) -> Year:
        return replay_year(network, settled(planned.on(days), job.threads), aged, summary, job.threads, stays)

    first = replay_year(network, planned, plan, summary, job.threads, stays)
    found = with_gap(first.summary, problem, clusters_in(network.feeder, clusters), plan, search, summary, job.threads)
    if measures_bound:
        found = with_gap_over_measures(found, measures_bound, summary)
    if config.operation.forecast_replay:
        from feederplan.check.forecast.replay import replay_without_foresight

        found |= replay_without_foresight(planned, plan, found, job.threads, stays)
    return YearFiles(
        year=with_later_years(found, replay, problem, plan, config.load.growth, config.years_to_replay()),
        year_days=first.days,
        violations=first.violations,
        year_hourly=first.hourly,
        bills=first.bills,
        year_buses=first.buses,
        year_dispatch=first.dispatch_table(),
    )
