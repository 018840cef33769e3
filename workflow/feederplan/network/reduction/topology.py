"""Which buses a substation feeds, and the tree that they form."""

import heapq
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import networkx as nx
import pandas as pd
from pandapower import pandapowerNet

from feederplan.config.network import NetworkConfig
from feederplan.errors import InputError, listing
from feederplan.network.formats.schema import SWITCHED
from feederplan.network.reduction.branches import Branch, list_branches, rows_of
from feederplan.network.reduction.loops import closing_pairs, want_open
from feederplan.network.wanting import IncompleteError, Wanting


@dataclass(frozen=True)
class Wiring:
    """What conducts, given the switches and what is in service."""

    buses: list[int]
    couplers: list[tuple[int, int]]
    """Closed switches without impedance between two buses."""
    closed: list[Branch]
    open_ended: list[Branch]
    """Branches that are connected at `start` alone."""

    def fed_from(self, sources: Iterable[int]) -> set[int]:
        graph = nx.Graph(self.couplers + [(branch.start, branch.end) for branch in self.closed])
        graph.add_nodes_from(self.buses)
        wanted = set(sources)
        return {bus for part in nx.connected_components(graph) if not wanted.isdisjoint(part) for bus in part}

    def busbars(self, slack: int | None = None) -> dict[int, int]:
        """For each bus, the one that stands for all those coupled to it: the slack, or else the lowest."""
        busbar = {bus: bus for bus in self.buses}
        for group in nx.connected_components(nx.Graph(self.couplers)):
            busbar |= dict.fromkeys(group, slack if slack is not None and slack in group else min(group))
        return busbar


@dataclass(frozen=True)
class RadialPart:
    buses: list[int]
    """The bus that stands for each node; parents come first."""
    node_of: dict[int, int]
    parent: list[int]
    feeding: list[list[Branch]]
    """The parallel branches from each node's parent to it."""


def read_wiring(net: pandapowerNet) -> Wiring:
    buses = net.bus.index[net.bus.in_service].tolist()
    live = set(buses)
    switches = list(rows_of(net.switch))
    opened = {(SWITCHED.get(row.et), row.element, row.bus) for row in switches if not row.closed}
    coupling = [row for row in switches if row.et == "b" and row.closed and not row.z_ohm > 0]
    couplers = [(row.bus, row.element) for row in coupling if row.bus in live and row.element in live]
    closed, open_ended = [], []
    for branch in list_branches(net):
        ends = [bus for bus in (branch.start, branch.end) if (branch.table, branch.index, bus) not in opened]
        connected = [bus for bus in ends if bus in live]
        if len(connected) == 2:
            closed.append(branch)
        # As in pandapower, a bus out of service leaves its lines energised and takes its other branches with it.
        elif connected and (branch.table == "line" or connected == ends):
            open_ended.append(branch if connected[0] == branch.start else branch.reversed())
    return Wiring(buses, couplers, closed, open_ended)


def grow_tree(net: pandapowerNet, wiring: Wiring, slack: int, config: NetworkConfig) -> RadialPart:
    """Order the nodes from the slack outward, lowest bus number first, and refuse a loop."""
    busbar = wiring.busbars(slack)
    _require_distinct_ends(wiring, busbar, config)
    leaving: dict[int, dict[int, list[Branch]]] = defaultdict(lambda: defaultdict(list))
    for branch in wiring.closed:
        start, end = busbar[branch.start], busbar[branch.end]
        leaving[start][end].append(branch)
        leaving[end][start].append(branch.reversed())
    above: dict[int, int] = {slack: -1}
    node: dict[int, int] = {}
    frontier = [slack]
    while frontier:
        bus = heapq.heappop(frontier)
        node[bus] = len(node)
        for other in leaving[bus]:
            if other not in above:
                above[other] = bus
                heapq.heappush(frontier, other)
            elif other != above[bus]:
                wanting = Wanting([f"buses {name_buses(net, _loop(above, bus, other), most=40)} form a loop."])
                want_open(wanting, _closing_lines(wiring, busbar, slack), config)
                raise IncompleteError(wanting)
    order = list(node)
    return RadialPart(
        buses=order,
        node_of={bus: node[bar] for bus, bar in busbar.items() if bar in node},
        parent=[node.get(above[bus], -1) for bus in order],
        feeding=[[], *(leaving[above[bus]][bus] for bus in order[1:])],
    )


def _require_distinct_ends(wiring: Wiring, busbar: dict[int, int], config: NetworkConfig) -> None:
    shorted = [each for each in wiring.closed if busbar[each.start] == busbar[each.end]]
    if bridged := [each for each in shorted if each.table == "line" and each.start != each.end]:
        wanting = Wanting([f"{bridged[0]} makes a loop with closed switches, and carries no power."])
        want_open(wanting, list(dict.fromkeys((each.start, each.end) for each in bridged)), config)
        raise IncompleteError(wanting)
    if shorted:
        raise InputError(
            f"{shorted[0]} makes a loop: its ends are one bus, or closed switches join them. Set it out of service."
        )


def _closing_lines(wiring: Wiring, busbar: dict[int, int], slack: int) -> list[tuple[int, int]]:
    fed = wiring.fed_from([slack])
    ordered = sorted(wiring.closed, key=lambda branch: (branch.table == "line", branch.index))
    ends = {(busbar[each.start], busbar[each.end]): (each.start, each.end) for each in ordered if each.start in fed}
    return [ends[pair] for pair in closing_pairs(ends)]


def _loop(above: dict[int, int], one: int, other: int) -> list[int]:
    up = [one]
    while above[up[-1]] >= 0:
        up.append(above[up[-1]])
    place = {bus: position for position, bus in enumerate(up)}
    down = []
    while other not in place:
        down.append(other)
        other = above[other]
    return up[: place[other] + 1][::-1] + down


def name_buses(net: pandapowerNet, buses: Iterable[int], most: int = 12) -> str:
    """Bus numbers for a message, each with its name where that tells more."""
    names = net.bus["name"].to_dict()
    return listing((f"{bus} ({names[bus]})" if _is_text(names[bus]) else bus for bus in buses), most)


def _is_text(name: object) -> bool:
    return not pd.isna(name) and not str(name).replace(".", "").isdigit() and bool(str(name))
