"""Which buses belong to which cluster."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from feederplan.arrays import Ints
from feederplan.errors import InputError
from feederplan.files import StrPath, write_text
from feederplan.network.model.feeder import Feeder


@dataclass(frozen=True, eq=False)
class Clusters:
    members: tuple[Ints, ...]
    """The nodes of each cluster, ascending."""

    def table(self, feeder: Feeder) -> "Membership":
        rows = [(bus, number) for number, nodes in enumerate(self.members, 1) for bus in feeder.buses[nodes]]
        return Membership(*np.array(sorted(rows)).T)


class Membership(NamedTuple):
    """The columns of `clusters.csv`."""

    bus: Ints
    cluster: Ints

    def write(self, path: StrPath) -> None:
        write_text(path, "".join(f"{bus},{number}\n" for bus, number in [self._fields, *zip(*self, strict=True)]))


def read_membership(path: StrPath) -> Membership:
    return Membership(*np.loadtxt(path, np.int64, delimiter=",", skiprows=1, ndmin=2).T)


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


def clusters_in(feeder: Feeder, table: Membership) -> Clusters:
    """The inverse of `Clusters.table`."""
    return given_clusters(feeder, [table.bus[table.cluster == number].tolist() for number in np.unique(table.cluster)])


def require_count(feeder: Feeder, count: int | str) -> None:
    if isinstance(count, int) and count >= len(feeder):
        raise InputError(
            f"clusters.count is {count}, but the feeder has only {len(feeder) - 1} buses besides the slack."
        )
