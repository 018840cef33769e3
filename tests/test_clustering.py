import tracemalloc
from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from feederplan.clustering import distance
from feederplan.clustering.clusters import clusters_in
from feederplan.clustering.distance import positions, voltage_sensitivities
from feederplan.clustering.partition import Partitions, elbow, find_clusters
from feederplan.config.scenarios import ClustersConfig
from feederplan.errors import InputError
from feederplan.network.replay import replay
from models import network33, random_feeder


def clusters_of(feeder, count=5, members=None):
    return find_clusters(feeder, ClustersConfig(count=count, members=members))


def squared_distances(feeder):
    return cdist(positions(feeder), positions(feeder), "sqeuclidean")


def test_sensitivities_are_pandapowers_response_to_an_injection():
    by_p, by_q = voltage_sensitivities(network33().feeder)
    p, q = np.zeros((2, 33, 3))
    p[17, 1] = q[29, 2] = 1e-5
    voltage = replay(network33(), *np.ones((3, 3)), p, q).voltage_pu[1:]
    assert (voltage[:, 1] - voltage[:, 0]) / 1e-5 == pytest.approx(by_p[:, 16], rel=1e-3)
    assert (voltage[:, 2] - voltage[:, 0]) / 1e-5 == pytest.approx(by_q[:, 28], rel=1e-3)


def test_distance_is_equations_7_and_8():
    feeder = random_feeder(1)
    p, q = voltage_sensitivities(feeder)
    d = np.array([[p[i, i] - p[i, j] + q[i, i] - q[i, j] for j in range(7)] for i in range(7)])
    assert squared_distances(feeder) == pytest.approx(((d[:, None] - d[None]) ** 2).sum(axis=2), abs=1e-12)


@given(st.integers(0, 1000), st.integers(2, 25), st.integers(1, 12))
def test_clusters_are_connected_and_cover_the_feeder(seed, nodes, count):
    feeder, count = random_feeder(seed, nodes), min(count, nodes - 1)
    members = clusters_of(feeder, count)[0].members
    graph = nx.Graph(list(enumerate(feeder.parent))[1:])
    assert len(members) == count
    assert sorted(np.concatenate(members)) == list(range(1, nodes))
    for cluster in members:
        through_slack = [0] if count < graph.degree[0] and (feeder.parent[cluster] == 0).any() else []
        assert nx.is_connected(graph.subgraph([*cluster, *through_slack]))


def test_swaps_reach_the_enumerated_best_partition():
    feeder = network33().feeder
    squared, best = squared_distances(feeder), np.inf
    for cuts in combinations(range(2, 33), 3):
        graph = nx.Graph((node, feeder.parent[node]) for node in range(2, 33) if node not in cuts)
        groups = [np.array(list(group)) - 1 for group in nx.connected_components(graph)]
        best = min(best, sum(squared[np.ix_(group, group)].sum(axis=0).min() for group in groups))
    curve = clusters_of(feeder, 4)[1]
    assert curve.spread[3] == pytest.approx(best)
    assert curve.spread.is_monotonic_decreasing


def test_principal_axes_give_the_exact_clusters_in_linear_memory(monkeypatch):
    feeder = random_feeder(3, 200)
    exact, curve = clusters_of(feeder)
    monkeypatch.setattr(distance, "EXACT_BUSES", 100)
    monkeypatch.setattr(distance, "AXES", 32)
    assert positions(feeder).shape == (199, 32)
    found, found_curve = clusters_of(feeder)
    assert [nodes.tolist() for nodes in found.members] == [nodes.tolist() for nodes in exact.members]
    assert list(found_curve.spread[:5]) == pytest.approx(list(curve.spread[:5]), rel=1e-2)
    large = random_feeder(3, 1500)
    flows = distance.power_flow(large, *large.demand(*np.ones((3, 1))))
    monkeypatch.setattr(distance, "power_flow", lambda *_: flows)  # under tracemalloc it would take seconds
    tracemalloc.start()
    tree = Partitions(large.parent, np.pad(positions(large), ((1, 0), (0, 0))))
    tree.spread(tree.split(tree.density_start(2)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 1500**2 / 2


def test_auto_takes_the_elbow():
    assert elbow(np.array([100, 60, 25, 5, 4, 3, 2, 1.0])) == 4
    clusters, curve = clusters_of(network33().feeder, "auto")
    assert len(clusters.members) == elbow(curve.spread.to_numpy()) == curve.clusters[curve.chosen].item()


def test_given_members_keep_the_users_bus_numbers():
    feeder = random_feeder(2)
    table = clusters_of(feeder, members=[feeder.buses[[5, 1]].tolist(), [feeder.buses[3]]])[0].table(feeder)
    assert [nodes.tolist() for nodes in clusters_in(feeder, table).members] == [[1, 5], [3]]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"count": 33}, "only 32 buses"),
        ({"members": [[2, 99]]}, "no bus 99"),
        ({"members": [[1, 2]]}, "is the slack"),
        ({"members": [[5], [50]]}, "closed switches join bus 5"),
    ],
)
def test_impossible_clusters_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        clusters_of(replace(network33().feeder, joined=((50, 4),)), **keys)
