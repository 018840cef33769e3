"""Which buses belong to which cluster."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feederplan.arrays import Ints
from feederplan.errors import InputError
from feederplan.network.feeder import Feeder


@dataclass(frozen=True, eq=False)
class Clusters:
    members: tuple[Ints, ...]
    """The nodes of each cluster, ascending."""

    def table(self, feeder: Feeder) -> pd.DataFrame:
        rows = [(bus, number) for number, nodes in enumerate(self.members, 1) for bus in feeder.buses[nodes]]
        return pd.DataFrame(sorted(rows), columns=["bus", "cluster"])


def given_clusters(feeder: Feeder, members: Sequence[Sequence[int]]) -> Clusters:
    nodes = tuple(np.unique(feeder.nodes(buses, "clusters.members")) for buses in members)
    counts = np.bincount(np.concatenate(nodes))
    if counts[0]:
        raise InputError(f"clusters.members: bus {feeder.buses[0]} is the slack, and can take no unit. Leave it out.")
    if counts.max() > 1:
        raise InputError(
            f"clusters.members: closed switches join bus {feeder.buses[counts.argmax()]} to a bus of another cluster. "
            "List them in one."
        )
    return Clusters(nodes)


def clusters_in(feeder: Feeder, table: pd.DataFrame) -> Clusters:
    """The inverse of `Clusters.table`."""
    return given_clusters(feeder, [group.bus.tolist() for _, group in table.groupby("cluster")])


def require_count(feeder: Feeder, count: int | str) -> None:
    if isinstance(count, int) and count >= len(feeder):
        raise InputError(
            f"clusters.count is {count}, but the feeder has only {len(feeder) - 1} buses besides the slack."
        )
