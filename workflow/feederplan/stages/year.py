"""Dispatch the plan on every real day."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from feederplan.stages.stage import CASE, Job, stage

if TYPE_CHECKING:
    from pandas import DataFrame

    from feederplan.dispatch.plan import Plan
    from feederplan.network.network import Network


@stage(
    config=("tariff", "technologies", "economics", "operation", "load.factors()"),
    input=("network.json", "profiles.csv", f"{CASE}plan.csv", f"{CASE}summary.json"),
    output={f"{CASE}year.json": None, f"{CASE}year_days.csv": None, f"{CASE}violations.csv": None},
    follows=f"{CASE}summary.json",
    runtime=60,
)
def year(job: Job, network: Network, profiles: DataFrame, plan: Plan, typical: dict[str, Any]) -> tuple[Any, ...]:
    from feederplan.check.year import replay_year
    from feederplan.scenarios.real import real_days, scale_load

    days = scale_load(real_days(profiles), job.config.load.factors())
    return replay_year(network, job.config, days, plan, typical, job.threads)
