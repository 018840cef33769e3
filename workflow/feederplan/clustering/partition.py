"""Cut the feeder into connected clusters of small electrical distance (Eqs. 9 and 10).

A partition into k connected clusters is a choice of k - 1 cut branches. The search starts from the paper's densest
buses and then swaps one cut at a time for the best other one. The slack belongs to no cluster. A cluster reaches
across it only where there are fewer clusters than feeders leaving it.
"""

from functools import cached_property

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from feederplan.arrays import Floats, Ints
from feederplan.clustering.clusters import Clusters, given_clusters, require_count
from feederplan.clustering.distance import positions
from feederplan.config.scenarios import ClustersConfig
from feederplan.network.model.feeder import Feeder

NEIGHBOURS = 3  # the paper's M, which it does not state
BLOCK = 64  # buses, or cuts, that are set against all buses at a time
CURVE = 10  # the elbow curve covers at least 1 to this many clusters


def find_clusters(feeder: Feeder, config: ClustersConfig) -> tuple[Clusters, pd.DataFrame]:
    """The clusters, and the elbow curve: Eq. 10 for each number of them."""
    given = given_clusters(feeder, config.members) if config.members else None
    if not given:
        require_count(feeder, config.count)
    wanted = set() if given or config.count == "auto" else {int(config.count)}
    labels: dict[int, Ints] = {}
    with threadpool_limits(1):
        partitions = Partitions(feeder.parent, np.pad(positions(feeder), ((1, 0), (0, 0))))
        for count in sorted({*range(1, min(CURVE, len(feeder) - 1) + 1), *wanted}):
            starts = [partitions.density_start(count)]
            if count - 1 in labels and count != len(partitions.heads):
                starts.append(partitions.split(labels[count - 1]))
            labels[count] = min(map(partitions.improve, starts), key=partitions.spread)
    curve = pd.DataFrame(
        {"clusters": list(labels), "spread": [float(f"{partitions.spread(found):.9g}") for found in labels.values()]}
    )
    chosen = wanted.pop() if wanted else elbow(curve.spread.to_numpy())
    curve["chosen"] = (curve.clusters == chosen) & (given is None)
    members = [1 + np.flatnonzero(labels[chosen][1:] == top) for top in np.unique(labels[chosen][1:])]
    return given or Clusters(tuple(sorted(members, key=lambda nodes: feeder.buses[nodes].min()))), curve


def elbow(spread: Floats) -> int:
    """The number of clusters whose point lies furthest below the line between the curve's ends."""
    return 1 + int(np.argmax(np.linspace(spread[0], spread[-1], len(spread)) - spread))


class Partitions:
    """A partition is `labels (node,)`: for each node, the top node of its cluster."""

    def __init__(self, parent: Ints, points: Floats) -> None:
        """`points (node, axis)` are the buses' positions; that of the slack is not used."""
        self.parent, self.points = parent, points
        self.heads = 1 + np.flatnonzero(parent[1:] == 0)
        self._splits: dict[bytes, tuple[float, int]] = {}
        self._spreads: dict[bytes, float] = {}

    def labels(self, tops: set[int]) -> Ints:
        labels = np.zeros(len(self.parent), dtype=np.int64)
        for node in range(1, len(labels)):
            labels[node] = node if node in tops else labels[self.parent[node]]
        return labels

    def spread(self, labels: Ints) -> float:
        """Eq. 10."""
        groups = (1 + np.flatnonzero(labels[1:] == top) for top in np.unique(labels[1:]))
        return sum(map(self._spread_of, groups))

    def _spread_of(self, nodes: Ints) -> float:
        """The best centre is the bus nearest to the mean."""
        if (key := nodes.tobytes()) not in self._spreads:
            squares = ((self.points[nodes] - self.points[nodes].mean(axis=0)) ** 2).sum(axis=1)
            self._spreads[key] = float(squares.sum() + len(nodes) * squares.min())
        return self._spreads[key]

    def _squared(self, one: int, other: int) -> float:
        return float(((self.points[one] - self.points[other]) ** 2).sum()) if one else 0.0

    @cached_property
    def _densest(self) -> Ints:
        """The buses, by the distance to their nearest neighbours."""
        points, lengths, sums = self.points[1:], (self.points[1:] ** 2).sum(axis=1), []
        for start in range(0, len(points), BLOCK):
            block = slice(start, start + BLOCK)
            squared = np.maximum(lengths[block, None] + lengths - 2 * points[block] @ points.T, 0)
            nearest = np.partition(squared, min(NEIGHBOURS, len(points) - 1), axis=1)[:, : NEIGHBOURS + 1]
            sums.append(np.sqrt(np.sort(nearest, axis=1)[:, 1:]).sum(axis=1))
        return 1 + np.argsort(np.concatenate(sums), kind="stable")

    def density_start(self, count: int) -> Ints:
        """Eq. 9: grow clusters along the branches from the buses whose neighbours are closest."""
        densest = self._densest
        heads = set(self.heads.tolist()) if count >= len(self.heads) else set()
        one_a_feeder = densest[np.unique(self.labels(heads)[densest], return_index=True)[1]]
        centres = list(dict.fromkeys([*one_a_feeder, *densest]))[:count]
        owner = np.full(len(self.parent), -1)
        owner[centres] = centres
        for node in range(len(owner) - 1, 0, -1):  # upward: a bus goes to the closest centre below it
            above, own = self.parent[node], owner[node]
            if (
                own >= 0
                and above not in centres
                and (owner[above] < 0 or self._squared(above, own) < self._squared(above, owner[above]))
            ):
                owner[above] = own
        return self.labels(
            heads | {node for node in range(1, len(owner)) if owner[node] not in (-1, owner[self.parent[node]])}
        )

    def split(self, labels: Ints) -> Ints:
        """The partition with the best further cut."""
        _, node = min(self._best_cut(np.flatnonzero(labels == top)) for top in np.unique(labels[1:]))
        return self.labels({*labels.tolist(), node})

    def _best_cut(self, nodes: Ints) -> tuple[float, int]:
        if (key := nodes.tobytes()) not in self._splits:
            self._splits[key] = self._search_cuts(nodes) if len(nodes) > 1 else (np.inf, int(nodes[0]))
        return self._splits[key]

    def _search_cuts(self, nodes: Ints) -> tuple[float, int]:
        """The change in Eq. 10, and the top of the part that is cut off.

        Centres at the parts' means bound what a cut can gain, so only the few most promising are tried on all buses.
        """
        bus, above = nodes > 0, np.searchsorted(nodes, self.parent[nodes])
        points = bus[:, None] * (self.points[nodes] - self.points[nodes[bus]].mean(axis=0))
        lengths = np.where(bus, (points**2).sum(axis=1), np.inf)
        sums, size, first = points.copy(), np.ones(len(nodes), int), np.zeros(len(nodes), int)
        for index in range(len(nodes) - 1, 0, -1):
            sums[above[index]] += sums[index]
            first[index] = size[above[index]]
            size[above[index]] += size[index]
        for index in range(1, len(nodes)):  # in depth-first order, a subtree holds `size` places from `first` on
            first[index] += first[above[index]]
        rest = bus.sum() - size
        cuts = np.flatnonzero(rest > 0)
        bounds = -(sums[cuts] ** 2).sum(axis=1) * (1 / size[cuts] + 1 / rest[cuts])
        order, parts = np.argsort(bounds, kind="stable"), np.full(len(nodes), np.inf)
        for start in range(0, len(cuts), BLOCK):
            if bounds[order[start]] > parts.min():
                break
            some = cuts[order[start : start + BLOCK], None]
            inside, pull = (first >= first[some]) & (first < (first + size)[some]), 2 * sums[some[:, 0]] @ points.T
            within = np.where(inside, size[some] * lengths - pull, np.inf).min(axis=1)
            parts[some[:, 0]] = within + np.where(inside, np.inf, rest[some] * lengths + pull).min(axis=1)
        return float(parts.min() - bus.sum() * lengths.min()), int(nodes[parts.argmin()])

    def improve(self, labels: Ints) -> Ints:
        """Swap cuts while that lowers Eq. 10."""
        best, improved = self.spread(labels), True
        while improved:
            improved = False
            for top in np.unique(labels)[1:]:
                if labels[top] == top and not (top in self.heads and labels[1:].all()):
                    trial = self.split(self.labels(set(labels.tolist()) - {top}))
                    if (spread := self.spread(trial)) < best * (1 - 1e-9):
                        labels, best, improved = trial, spread, True
        return labels
