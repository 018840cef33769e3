"""What a fault on each branch does before any tie is closed: which device trips, and what is isolated."""

from typing import NamedTuple

import numpy as np

from feederplan.arrays import Bools
from feederplan.dispatch.layout import Layout
from feederplan.outages.grid import SwitchedGrid
from feederplan.outages.scheme import BY_HAND, End, Failure, Scheme


class Fault(NamedTuple):
    link: int
    failures: list[Failure]
    """Of all its circuits together."""
    trips: End | None
    """None for one of several circuits, which its own breakers take out with no interruption."""
    interrupted: Bools
    """`(node,)`"""


class Isolation(NamedTuple):
    """What the nearest switches around a fault enclose. It waits for the repair."""

    nodes: frozenset[int]
    links: frozenset[int]
    """With all that touch those nodes."""
    weakened: int | None = None
    """In place of both: a link of which one circuit is taken out."""


class FaultFinder:
    def __init__(self, grid: SwitchedGrid) -> None:
        self.grid = grid
        self._touching: list[list[int]] = [[] for _ in range(len(grid.feeder))]
        for number, link in enumerate(grid.links):
            for node in link.nodes:
                self._touching[node].append(number)
        # A search for switchgear asks for these thousands of times.
        self._behind: dict[int, Bools] = {}
        self._links_at: dict[bytes, frozenset[int]] = {}

    def under(self, scheme: Scheme) -> list[Fault]:
        found = (self.on(number, scheme) for number in range(len(self.grid.links)))
        return [fault for fault in found if fault is not None]

    def on(self, number: int, scheme: Scheme) -> Fault | None:
        """None for an open line, unless it has failures and is live from one end."""
        link = self.grid.links[number]
        circuits = self.grid.circuits[number]
        of_one_circuit = scheme.failures.get(frozenset(link.nodes), [])
        if not (link.closed or (link.stub and of_one_circuit)):
            return None
        failures = [Failure(circuits * per_year, hours) for per_year, hours in of_one_circuit]
        has_own_breakers = link.table == "trafo" or {link.nodes, link.nodes[::-1]} <= scheme.protection.keys()
        if circuits > 1 and has_own_breakers:
            return Fault(number, failures, None, np.zeros(len(self.grid.feeder), bool))
        return Fault(number, failures, *self._tripped(scheme, number))

    def _tripped(self, scheme: Scheme, number: int) -> tuple[End, Bools]:
        """The first protection on the way to the source, and what lies behind it. The source has its own."""
        layout = self.grid.normal.layout
        link = self.grid.links[number]
        if link.closed:
            place = layout.place_fed_by[number]
        else:
            assert link.stub is not None
            near = link.stub[0]
            if near == 0 or (near, link.other_end(near)) in scheme.protection:
                return (near, link.other_end(near)), np.zeros(len(self.grid.feeder), bool)
            place = int(layout.topology.place[near])
        while True:
            parent = int(layout.topology.parent[place])
            upper, lower = layout.topology.node[[parent, place]].tolist()
            if (lower, upper) in scheme.protection and layout.link[place] != number:
                return (lower, upper), self._fed_through(layout, place)
            if (upper, lower) in scheme.protection or parent == 0:
                return (upper, lower), self._fed_through(layout, place)
            place = parent

    def _fed_through(self, layout: Layout, place: int) -> Bools:
        if place not in self._behind:
            self._behind[place] = layout.behind([place])[layout.topology.place]
        return self._behind[place]

    def links_at(self, is_chosen: Bools) -> frozenset[int]:
        """Those that touch any of these nodes."""
        key = is_chosen.tobytes()
        if key not in self._links_at:
            self._links_at[key] = frozenset(each for node in np.flatnonzero(is_chosen) for each in self._touching[node])
        return self._links_at[key]

    def isolation(self, fault: Fault, scheme: Scheme, means: int) -> Isolation:
        """By the switches that can be worked by these means. By hand, each of several circuits is taken out alone."""
        links = self.grid.links
        faulted = links[fault.link]
        has_own_switches = all(scheme.opens(end, means) for end in (faulted.nodes, faulted.nodes[::-1]))
        if faulted.closed and self.grid.circuits[fault.link] > 1 and (means == BY_HAND or has_own_switches):
            return Isolation(frozenset(), frozenset(), weakened=fault.link)

        def conducts(number: int, node: int) -> bool:
            """Whether the link stays connected to the node."""
            end = node, links[number].other_end(node)
            is_open = node in links[number].open_ends() or end == fault.trips
            return not is_open and not scheme.opens(end, means)

        nodes = [node for node in links[fault.link].nodes if conducts(fault.link, node)]
        for node in nodes:  # the list grows as it is read
            for number in self._touching[node]:
                other = links[number].other_end(node)
                if other not in nodes and conducts(number, node) and conducts(number, other):
                    nodes.append(other)
        touching = {number for node in nodes for number in self._touching[node]}
        if fault.trips and not scheme.opens(fault.trips, means):  # as a fuse, which is replaced by hand
            touching |= set(self._touching[fault.trips[0]]) & set(self._touching[fault.trips[1]])
        return Isolation(frozenset(nodes), frozenset({fault.link, *touching}))
