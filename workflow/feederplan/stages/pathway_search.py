"""Search for the pathway of all futures together."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from feederplan.stages.stage import CASE, CHANGES_NO_PATHWAY, OF_A_PATHWAY, Job, output, stage

if TYPE_CHECKING:
    from pandas import DataFrame

    from feederplan.clustering.clusters import Membership
    from feederplan.dispatch.plan import Plan
    from feederplan.network.network import Network


@dataclass(frozen=True, eq=False)
class PathwaySearchFiles:
    pathway_search: dict[str, Any] = output(f"{CASE}pathway_search.json")


@stage(
    gives=PathwaySearchFiles,
    config=OF_A_PATHWAY,
    without=CHANGES_NO_PATHWAY,
    only_if={"sections": lambda case: case.backfeed_to_hold()},
    wanted=lambda config, _: bool(config.pathway.years),
    chooses_measures=True,
)
def pathway_search(
    job: Job,
    network: Network,
    clusters: Membership,
    futures: dict[str, Any],
    future_profiles: DataFrame,
    plan: Plan,
    sections: DataFrame | None,
    alone: dict[str, dict[str, Any]],
) -> PathwaySearchFiles:
    from feederplan.pathway.blocks import blocks_of
    from feederplan.pathway.planner import plan_together
    from feederplan.pathway.setting import setting_of

    setting = setting_of(job.config, network, futures, future_profiles, plan, job.threads, sections)
    found = plan_together(blocks_of(setting, job.checkpoint, job.code), clusters, plan, alone)
    return PathwaySearchFiles(pathway_search=found)
