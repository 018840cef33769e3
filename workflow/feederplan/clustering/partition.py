"""Cut the feeder into connected clusters of small electrical distance (Eqs. 9 and 10).

A partition into k connected clusters is a choice of k - 1 cut branches. The search starts from the paper's densest
buses and then swaps one cut at a time for the best other one. The slack belongs to no cluster. A cluster reaches
across it only where there are fewer clusters than feeders leaving it.
"""

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from feederplan.arrays import Floats, Ints
from feederplan.clustering.clusters import Clusters, given_clusters, require_count
from feederplan.clustering.distance import squared_distances
from feederplan.config.scenarios import ClustersConfig
from feederplan.network.feeder import Feeder

NEIGHBOURS = 3  # the paper's M, which it does not state
CURVE = 10  # the elbow curve covers at least 1 to this many clusters


def find_clusters(feeder: Feeder, config: ClustersConfig) -> tuple[Clusters, pd.DataFrame]:
    """The clusters, and the elbow curve: Eq. 10 for each number of them."""
    given = given_clusters(feeder, config.members) if config.members else None
    if not given:
        require_count(feeder, config.count)
    with threadpool_limits(1):
        tree = Tree(feeder.parent, np.pad(squared_distances(feeder), ((1, 0), (1, 0))))
    wanted = set() if given or config.count == "auto" else {int(config.count)}
    labels: dict[int, Ints] = {}
    for count in sorted({*range(1, min(CURVE, len(feeder) - 1) + 1), *wanted}):
        starts = [tree.density_start(count)]
        if count - 1 in labels and count != len(tree.heads):
            starts.append(tree.split(labels[count - 1]))
        labels[count] = min(map(tree.improve, starts), key=tree.spread)
    curve = pd.DataFrame(
        {"clusters": list(labels), "spread": [float(f"{tree.spread(found):.9g}") for found in labels.values()]}
    )
    chosen = wanted.pop() if wanted else elbow(curve.spread.to_numpy())
    curve["chosen"] = (curve.clusters == chosen) & (given is None)
    members = [1 + np.flatnonzero(labels[chosen][1:] == top) for top in np.unique(labels[chosen][1:])]
    return given or Clusters(tuple(sorted(members, key=lambda nodes: feeder.buses[nodes].min()))), curve


def elbow(spread: Floats) -> int:
    """The number of clusters whose point lies furthest below the line between the curve's ends."""
    return 1 + int(np.argmax(np.linspace(spread[0], spread[-1], len(spread)) - spread))


class Tree:
    """A partition is `labels (node,)`: for each node, the top node of its cluster."""

    def __init__(self, parent: Ints, squared: Floats) -> None:
        self.parent, self.squared = parent, squared
        self.heads = 1 + np.flatnonzero(parent[1:] == 0)
        self._splits: dict[bytes, tuple[float, int]] = {}

    def labels(self, tops: set[int]) -> Ints:
        labels = np.zeros(len(self.parent), dtype=np.int64)
        for node in range(1, len(labels)):
            labels[node] = node if node in tops else labels[self.parent[node]]
        return labels

    def spread(self, labels: Ints) -> float:
        """Eq. 10."""
        groups = (1 + np.flatnonzero(labels[1:] == top) for top in np.unique(labels[1:]))
        return float(sum(self.squared[np.ix_(nodes, nodes)].sum(axis=0).min() for nodes in groups))

    def density_start(self, count: int) -> Ints:
        """Eq. 9: grow clusters along the branches from the buses whose neighbours are closest."""
        nearest = np.sort(np.sqrt(self.squared[1:, 1:]), axis=1)[:, 1 : NEIGHBOURS + 1]
        densest = 1 + np.argsort(nearest.sum(axis=1), kind="stable")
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
                and (owner[above] < 0 or self.squared[above, own] < self.squared[above, owner[above]])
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
            below = self.squared[np.ix_(nodes, nodes)]  # becomes: summed over each node's subtree, for each centre
            inside = np.eye(len(nodes), dtype=bool)
            above = np.searchsorted(nodes, self.parent[nodes])
            for index in range(len(nodes) - 1, 0, -1):
                below[above[index]] += below[index]
                inside[above[index]] |= inside[index]
            bus = nodes > 0
            whole = np.where(bus, below[0], np.inf).min()
            parts = np.where(inside, below, np.inf).min(axis=1) + np.where(bus & ~inside, below[0] - below, np.inf).min(
                axis=1
            )
            self._splits[key] = (float(parts.min() - whole), int(nodes[parts.argmin()]))
        return self._splits[key]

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
