"""Partition the feeder by electrical distance."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from feederplan.stages.stage import Job, output, stage

if TYPE_CHECKING:
    from pandas import DataFrame

    from feederplan.clustering.clusters import Membership
    from feederplan.network.model.feeder import Feeder


@dataclass(frozen=True, eq=False)
class ClusterFiles:
    clusters: Membership = output("clusters.csv", "clustering.clusters:read_membership")
    elbow: DataFrame = output("elbow.csv")


@stage(
    gives=ClusterFiles,
    config=("clusters",),
)
def cluster(job: Job, feeder: Feeder) -> ClusterFiles:
    from feederplan.clustering.partition import find_clusters

    clusters, elbow = find_clusters(feeder, job.config.clusters)
    return ClusterFiles(clusters=clusters.table(feeder), elbow=elbow)
