"""Partition the feeder by electrical distance."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from feederplan.stages.stage import Job, stage

if TYPE_CHECKING:
    from feederplan.network.model.feeder import Feeder


@stage(
    config=("clusters",),
    input=("feeder.json",),
    output={"clusters.csv": "clustering.clusters:read_membership", "elbow.csv": None},
    early=True,
)
def cluster(job: Job, feeder: Feeder) -> tuple[Any, ...]:
    from feederplan.clustering.partition import find_clusters

    clusters, elbow = find_clusters(feeder, job.config.clusters)
    return clusters.table(feeder), elbow
