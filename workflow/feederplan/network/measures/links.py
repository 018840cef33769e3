"""A network's branches as the places where measures go."""

from dataclasses import dataclass, replace
from typing import Any

from pandapower import pandapowerNet

from feederplan.network.model.feeder import Feeder
from feederplan.network.reduction.topology import read_wiring

Row = dict[str, Any]
"""An element's columns, and its `Index`."""


@dataclass(frozen=True, eq=False)
class Link:
    """All that joins two nodes: the branches into a node, or one open line."""

    nodes: tuple[int, int]
    """From the parent, unless it is open."""
    table: str | None
    """`line` or `trafo`; None for anything else, which takes no measure."""
    rows: list[Row]
    closed: bool
    switchable: bool
    stub: tuple[int, complex] | None = None
    """The node that an open line hangs on, and the admittance that it has there."""

    def own_buses(self, feeder: Feeder) -> tuple[int, int]:
        """At its `nodes`, as the source has them. A node's own bus may be another, which a switch joins to these."""
        ends = ("from_bus", "to_bus", "hv_bus", "lv_bus")
        own = {feeder.node_of[bus]: bus for row in self.rows[:1] for key, bus in row.items() if key in ends}
        start, end = (int(own.get(node, feeder.buses[node])) for node in self.nodes)
        return start, end

    def open_ends(self) -> list[int]:
        """The nodes at which it is open, and so surely has a switch."""
        return [node for node in self.nodes if not self.closed and not (self.stub and self.stub[0] == node)]

    def other_end(self, node: int) -> int:
        return self.nodes[1] if node == self.nodes[0] else self.nodes[0]


def links_of(net: pandapowerNet, feeder: Feeder) -> list[Link]:
    """Link `i` feeds node `i + 1`; the tie lines follow. Where closed lines have switches, only those open."""
    wiring, node = read_wiring(net), feeder.node_of
    rows = {
        name: {index: row | {"Index": index} for index, row in net[name].to_dict("index").items()}
        for name in ("line", "trafo")
    }
    switched = _closed_lines(net).intersection(net.switch.element[net.switch.et == "l"])
    between: dict[frozenset[int], list[tuple[str, int]]] = {}
    for branch in wiring.closed:
        between.setdefault(frozenset((node[branch.start], node[branch.end])), []).append((branch.table, branch.index))
    links = []
    for child, parent in enumerate(feeder.parent.tolist()[1:], start=1):
        parts = between[frozenset((parent, child))]
        table = parts[0][0] if {name for name, _ in parts} in ({"line"}, {"trafo"}) else None
        switchable = table == "line" and all(index in switched or not switched for _, index in parts)
        links.append(
            Link((parent, child), table, [rows[name][index] for name, index in parts if table], True, switchable)
        )
    if feeder.circuit:  # The phases on the two sides of another open point need not match.
        return [replace(link, switchable=False) for link in links]
    stubs = {each.index: (node[each.start], each.open_ended()) for each in wiring.open_ended if each.table == "line"}
    for index, row in rows["line"].items():
        ends = node.get(row["from_bus"], -1), node.get(row["to_bus"], -1)
        levels = net.bus.vn_kv[[row["from_bus"], row["to_bus"]]]
        real = abs(complex(row["r_ohm_per_km"], row["x_ohm_per_km"])) * row["length_km"] > 1e-6 * levels.max() ** 2
        if -1 not in ends and ends[0] != ends[1] and frozenset(ends) not in between and real and levels.nunique() == 1:
            between[frozenset(ends)] = []
            links.append(Link(ends, "line", [row], False, True, stubs.get(index)))
    return links


def open_couplers(net: pandapowerNet, feeder: Feeder, links: list[Link]) -> list[Link]:
    """The open switches between two buses that none of `links` joins, each as a line with no impedance."""
    node = feeder.node_of
    taken = {frozenset(link.nodes) for link in links}
    couplers = []
    for row in net.switch[(net.switch.et == "b") & ~net.switch.closed].to_dict("records"):
        ends = node.get(row["bus"], -1), node.get(row["element"], -1)
        if -1 not in ends and ends[0] != ends[1] and frozenset(ends) not in taken:
            taken.add(frozenset(ends))
            as_line = {"from_bus": row["bus"], "to_bus": row["element"], "parallel": 1, "is_coupler": True}
            couplers.append(Link(ends, "line", [as_line], closed=False, switchable=True))
    return couplers


def _closed_lines(net: pandapowerNet) -> set[int]:
    opened = net.switch.element[(net.switch.et == "l") & ~net.switch.closed]
    return set(net.line.index[net.line.in_service]).difference(opened)


def switch_notes(net: pandapowerNet) -> list[str]:
    """Which lines may become open points, in a network that has both open lines and line switches."""
    closed = _closed_lines(net)
    switched = set(net.switch.element[net.switch.et == "l"])
    if len(closed) == len(net.line) or not switched or closed <= switched:
        return []
    if closed.isdisjoint(switched):
        return ["Only open lines have a switch, so a study of open_points takes it that any line can be given one."]
    return [
        f"A study of open_points opens only lines with a switch, and {len(closed - switched)} of the {len(closed)} "
        "closed lines have none."
    ]


def has_lengths(net: pandapowerNet) -> bool:
    """A source with none gives every line 1 km."""
    return bool((net.line.length_km != 1).any())
