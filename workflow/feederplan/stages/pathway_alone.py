"""Plan one future as if it were certain."""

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
class AloneFiles:
    alone: dict[str, Any] = output(f"{FUTURE}alone.json")


@stage(
    gives=AloneFiles,
    config=OF_A_PATHWAY,
    without=CHANGES_NO_PATHWAY,
    only_if={"sections": lambda case: case.backfeed_to_hold()},
    wanted=lambda config, _: bool(config.pathway.years),
    chooses_measures=True,
)
def pathway_alone(
    job: Job,
    network: Network,
    clusters: Membership,
    futures: dict[str, Any],
    future_profiles: DataFrame,
    plan: Plan,
    sections: DataFrame | None,
) -> AloneFiles:
    from feederplan.pathway.blocks import blocks_of
    from feederplan.pathway.planner import plan_alone
    from feederplan.pathway.setting import setting_of

    setting = setting_of(job.config, network, futures, future_profiles, plan, job.threads, sections)
    return AloneFiles(alone=plan_alone(blocks_of(setting, job.checkpoint, job.code), clusters, plan, job.future))
