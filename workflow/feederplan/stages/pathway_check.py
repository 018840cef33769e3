"""Replay one future of the pathway on every real hour, and bound its units."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from feederplan.stages.stage import CHANGES_NO_PATHWAY, FUTURE, OF_A_PATHWAY, Job, output, stage

if TYPE_CHECKING:
    from pandas import DataFrame

    from feederplan.clustering.clusters import Membership
    from feederplan.dispatch.plan import Plan
    from feederplan.network.network import Network


@dataclass(frozen=True, eq=False)
class PathwayCheckFiles:
    checked: dict[str, Any] = output(f"{FUTURE}checked.json")
    future_buses: DataFrame = output(f"{FUTURE}buses.csv")


@stage(
    gives=PathwayCheckFiles,
    config=(*OF_A_PATHWAY, "studied_outages()"),
    without=CHANGES_NO_PATHWAY,
    only_if={"sections": lambda case: case.studied_outages()},
    wanted=lambda config, _: bool(config.pathway.years),
    chooses_measures=True,
)
def pathway_check(
    job: Job,
    network: Network,
    clusters: Membership,
    futures: dict[str, Any],
    future_profiles: DataFrame,
    plan: Plan,
    sections: DataFrame | None,
    pathway_search: dict[str, Any],
) -> PathwayCheckFiles:
    from feederplan.pathway.blocks import blocks_of
    from feederplan.pathway.check import check_future
    from feederplan.pathway.setting import setting_of

    setting = setting_of(job.config, network, futures, future_profiles, plan, job.threads, sections)
    found = check_future(blocks_of(setting), clusters, pathway_search, job.future, sections)
    return PathwayCheckFiles(checked=found.facts, future_buses=found.buses)
