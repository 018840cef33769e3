"""SAIFI, SAIDI and unsupplied energy: against published figures, and against a simulation of faults one by one."""

from contextlib import chdir

import networkx as nx
import numpy as np
import pandapower as pp
import pandas as pd
import pytest

from feederplan import Measure, Plan, Study
from outages.grids import EVENING, four_load_points, keys_of, net_of


def indices(outages):
    return [outages.summary[key] for key in ("saifi", "saidi", "unsupplied_mwh")]


@pytest.mark.parametrize(
    ("with_tie", "with_gear", "published"),
    [(True, True, [1.15333, 1.795, 25.05]), (False, True, [1.15333, 2.57667, 35.2]), (False, False, [2.2, 6.0, 84.0])],
)
def test_the_textbooks_four_load_points(tmp_path, with_tie, with_gear, published):
    found = Study(four_load_points(tmp_path, with_tie, with_gear, lost_load_price=1000)).outages()
    assert indices(found) == pytest.approx(published, abs=1e-5)
    assert found.summary["caidi"] == pytest.approx(published[1] / published[0], abs=1e-4)
    assert found.summary["lost_load_cost"] == pytest.approx(1000 * published[2])
    assert found.backfeed.unsupplied_mwh.sum() == pytest.approx(found.buses.unsupplied_mwh.sum())


def test_each_fault_says_what_trips_what_is_isolated_and_what_waits(tmp_path):
    faults = Study(four_load_points(tmp_path)).outages().backfeed.set_index(["from_bus", "to_bus"])
    keys = ["trips", "customers_interrupted", "isolated", "open", "close", "verdict", "customers_waiting", "waiting_kw"]
    assert faults.loc[(2, 4), keys].tolist() == [
        "breaker on 1-2",
        3000,
        "bus 4",
        "2-4; 4-5; 4-6",
        "8-1",
        "restored",
        800,
        4000,
    ]
    assert faults.loc[(6, 7), keys].tolist() == ["fuse on 6-7", 700, "bus 7", "6-7", "", "not needed", 700, 3000]


@pytest.mark.parametrize(
    ("system", "transformer_hours", "published"),
    [
        ("rbts_bus2", 200, [0.24821, 3.61259, 37.746]),
        ("rbts_bus2", 10, [0.24821, 0.76557, 8.844]),
        ("rbts_bus4", 200, [0.29966, 3.46525, 54.293]),
    ],
)
def test_the_roy_billinton_test_system(real_data, tmp_path, system, transformer_hours, published):
    sections = pd.read_csv(real_data / system / "sections.csv")
    sections.replace({"repair_hours": {200: transformer_hours}}).to_csv(tmp_path / "sections.csv", index=False)
    with chdir(real_data / system):
        found = Study("config.yaml", {"outages.sections": str(tmp_path / "sections.csv")}).outages()
    assert indices(found) == pytest.approx(published, rel=1e-4)


def random_feeder(random):
    count = random.integers(8, 16)
    rows = []
    for bus in range(2, count + 1):
        parent = int(random.integers(max(1, bus - 4), bus))
        protection = "breaker" if parent == 1 else random.choice(["", "", "", "fuse", "recloser"])
        switch = random.choice(["", "from", "to", "both"])
        remote = random.choice(["", "yes"]) if switch else ""
        rows.append(
            (parent, bus, round(random.uniform(0.1, 1), 2), int(random.integers(1, 9)), protection, switch, remote)
        )
    free = [(a, b) for a in range(1, count) for b in range(a + 1, count + 1) if (a, b) not in [r[:2] for r in rows]]
    ties = [free[index] for index in random.choice(len(free), 3, replace=False)]
    rows += [(*tie, 0, 0, "", "both", random.choice(["", "yes"])) for tie in ties]
    return rows, ties, {bus: round(random.uniform(0.05, 0.5), 2) for bus in range(2, count + 1)}


def hours_without_supply(rows, ties, faulted, repair_hours, hours_by_means):
    """By bus. Branches and buses are the vertices of one graph, whose edges are where a device may stand."""
    graph = nx.Graph()
    for start, end, _, _, protection, switch, remote in rows:
        for bus, side in ((start, "from"), (end, "to")):
            guard = protection if side == "from" else ""
            means = {"hand"} if guard or switch in (side, "both") else set()
            if guard in ("breaker", "recloser") or (remote and switch in (side, "both")):
                means.add("remote")
            graph.add_edge(bus, (start, end), guard=guard, means=means, closed=(start, end) not in ties)

    def part(vertex, conducts):
        edges = nx.subgraph_view(graph, filter_edge=lambda one, other: conducts({one, other}, graph[one][other]))
        return nx.node_connected_component(edges, vertex)

    live = nx.subgraph_view(graph, filter_edge=lambda one, other: graph[one][other]["closed"])
    tripped = next(edge for edge in nx.utils.pairwise(nx.shortest_path(live, faulted, 1)) if graph.edges[edge]["guard"])
    still_fed = part(1, lambda ends, edge: edge["closed"] and ends != set(tripped))
    hours = {bus: repair_hours for bus in graph if isinstance(bus, int) and bus not in still_fed}
    for means, after in hours_by_means.items():
        graph.edges[tripped]["closed"] = False
        dead = part(faulted, lambda _, edge, means=means: edge["closed"] and means not in edge["means"])
        fed = part(1, lambda ends, edge, m=means, dead=dead: not ends & dead and (edge["closed"] or m in edge["means"]))
        hours |= {bus: min(hours[bus], after) for bus in fed & hours.keys()}
    return hours


@pytest.mark.parametrize("seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 40))])
def test_a_monte_carlo_simulation_agrees_on_a_random_feeder(tmp_path, seed):
    random = np.random.default_rng(seed)
    every, ties, loads_mw = random_feeder(random)
    net = net_of([row[:2] for row in every if row[:2] not in ties], loads_mw, ties)
    found = Study(
        keys_of(tmp_path, net, every, shape=EVENING, switching_hours=1.5, remote_switching_hours=0.2)
    ).outages()
    rows = [row for row in every if row[2]]
    hours_out = pd.DataFrame(
        [hours_without_supply(every, ties, row[:2], row[3], {"hand": 1.5, "remote": 0.2}) for row in rows],
        columns=loads_mw,
    ).fillna(0.0)
    rates = np.array([row[2] for row in rows])
    by_bus = found.buses.set_index("bus").loc[hours_out.columns]
    assert by_bus.saifi.to_numpy() == pytest.approx(rates @ (hours_out > 0))
    assert by_bus.saidi.to_numpy() == pytest.approx(rates @ hours_out)

    # Faults come one after another, each on a branch and at a time of day that chance gives.
    times_years = random.exponential(1 / rates.sum(), 200_000).cumsum()
    out = hours_out.to_numpy()[random.choice(len(rows), len(times_years), p=rates / rates.sum())]
    start = (8760 * times_years % 24)[:, None]
    drawn = np.r_[0, np.tile(EVENING, 2).cumsum()]
    lost_mwh = (np.interp(start + out, range(49), drawn) - np.interp(start, range(49), drawn)) @ list(loads_mw.values())
    simulated = [(out > 0).mean(axis=1).sum(), out.mean(axis=1).sum(), lost_mwh.sum()]
    assert indices(found) == pytest.approx(np.array(simulated) / times_years[-1], rel=0.02)


def test_remote_switches_work_behind_a_fuse(tmp_path):
    rows = [(1, 2, 1, 5, "fuse"), (2, 3, 0, 5, "", "from", "yes"), (3, 1, 0, 0, "", "both", "yes")]
    found = Study(keys_of(tmp_path, net_of([(1, 2), (2, 3)], {2: 1, 3: 1}, [(3, 1)]), rows)).outages()
    assert found.buses.saidi.tolist() == pytest.approx([0, 5, 0.1])


def test_an_open_line_on_the_busbar_has_a_breaker_and_a_given_fuse_replaces_the_files(tmp_path):
    net = net_of([(1, 2), (2, 3), (3, 4)], {3: 1, 4: 1})
    net.line = net.line.drop(0)
    net.bus.loc[1, "vn_kv"] = 110
    pp.create_transformer(net, 1, 2, "25 MVA 110/20 kV")
    pp.create_switch(net, 4, pp.create_line(net, 2, 4, 1, "NA2XS2Y 1x240 RM/25 12/20 kV"), "l", closed=False)
    pp.create_switch(net, 2, 1, "l", type="CB")
    open_line = Study(keys_of(tmp_path, net)).outages().backfeed.iloc[-1]
    assert (open_line.trips, open_line.unsupplied_mwh) == ("breaker on 2-4", 0)
    assert Study(keys_of(tmp_path, net, [(2, 3, 1, 5, "fuse")])).outages().backfeed.trips[1] == "fuse on 2-3"


def test_without_a_table_the_rates_are_by_km_and_the_switches_are_the_files(tmp_path):
    net = net_of([(1, 2), (2, 3), (3, 4)], {2: 1, 3: 1, 4: 1})
    net.line["length_km"] = [2.0, 3.0, 5.0]
    net.line["type"] = ["cs", "ol", "ol"]
    pp.create_switch(net, 2, 1, "l", type="LBS")
    pp.create_switch(net, 3, 2, "l", type="CB")
    study = Study(keys_of(tmp_path, net))
    by_bus = study.outages().buses.set_index("bus")
    cable, near, far = 2 * 0.04, 3 * 0.065, 5 * 0.065
    assert by_bus.saifi[[2, 3, 4]].tolist() == pytest.approx([cable + near, cable + near, cable + near + far])
    assert by_bus.saidi[[2, 4]].tolist() == pytest.approx([30 * cable + near, 30 * cable + 5 * (near + far)])
    said = " ".join(study.warnings)
    assert "failures of 3 branches are assumed, at the Roy Billinton" in said and "A breaker is assumed" in said
    assert "every line is assumed" not in said


def test_a_reserve_carries_its_own_bus_for_as_long_as_it_lasts(tmp_path):
    keys = keys_of(tmp_path, net_of([(1, 2)], {2: 0.1}), [(1, 2, 0.5, 2, "breaker"), (1, 2, 0.1, 10)])
    battery = {"efficiency": 0.9, "min_soc": 0.1, "power_ratio": 0.5}
    study = Study(keys, {"technologies.storage": battery})
    lasts = 500 * 0.9 * 0.9 / 100
    found = study.outages(plan=Plan(measures=[Measure("outage_reserve", 2, None, 500)]))
    assert indices(found) == pytest.approx([0.1, 0.1 * (10 - lasts), 0.1 * (10 - lasts) * 0.1])
    too_weak = study.outages(plan=Plan(measures=[Measure("outage_reserve", 2, None, 150)]))
    assert indices(too_weak) == pytest.approx(indices(study.outages()))
