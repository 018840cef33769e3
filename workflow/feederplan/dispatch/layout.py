"""The tree that a feeder's links form once some are switched."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from feederplan.arrays import Bools, Floats, Ints
from feederplan.dispatch.fast.wires import SHUNT_LOSS_MW, SHUNT_MVAR, SHUNT_MW, Topology
from feederplan.network.measures.links import Link

NOT_FED = -1
"""The place of such a node."""


class Layout(NamedTuple):
    """Arrays are by place in the order of `topology`; entry 0, the slack's, is unused."""

    topology: Topology
    link: Ints
    """The link that feeds each place."""
    backward: Ints
    """1 where power enters that link at its second node."""
    place_fed_by: dict[int, int]
    """For each closed link."""

    @property
    def is_fed(self) -> Bools:
        """`(node,)`"""
        return self.topology.place != NOT_FED

    def behind(self, places: Iterable[int]) -> Bools:
        """`(place,)`: these, and all that they feed."""
        found = [False] * len(self.link)
        for place in places:
            found[place] = True
        for place, parent in enumerate(self.topology.parent.tolist()):
            found[place] |= found[parent]
        return np.array(found)

    def on_the_way_to(self, places: Iterable[int]) -> Bools:
        """`(place,)`: these, and all that feeds them."""
        found = np.zeros(len(self.link), bool)
        for place in places:
            while not found[place]:
                found[place] = True
                place = self.topology.parent[place]
        return found

    def links_between(self, nodes: tuple[int, int]) -> set[int]:
        """Those on the path from one node to the other."""
        found: set[int] = set()
        for node in nodes:
            place = self.topology.place[node]
            while place:
                found ^= {int(self.link[place])}  # The part that both paths to the slack share drops out.
                place = self.topology.parent[place]
        return found


class _Feed(NamedTuple):
    parent: int
    link: int
    backward: int


def layout_of(links: Sequence[Link], nodes: int, switched: frozenset[int]) -> Layout | None:
    """None unless it is radial, whole, and feeds no transformer from behind."""
    closed = [number for number, link in enumerate(links) if link.closed != (number in switched)]
    layout = fed_over(links, nodes, closed)
    return layout if len(layout.link) == nodes == len(closed) + 1 else None


def fed_over(links: Sequence[Link], nodes: int, closed: Iterable[int], source: int = 0) -> Layout:
    """All that the source reaches over these links, and over no transformer from behind. The rest is `NOT_FED`."""
    leaving: list[list[tuple[int, _Feed]]] = [[] for _ in range(nodes)]
    for number in closed:
        start, end = links[number].nodes
        leaving[start].append((end, _Feed(start, number, backward=0)))
        if links[number].table == "line":
            leaving[end].append((start, _Feed(end, number, backward=1)))
    order = [source]
    feeds = {source: _Feed(source, 0, 0)}
    for node in order:  # breadth first: the list grows as it is read
        for other, feed in leaving[node]:
            if other not in feeds:
                feeds[other] = feed
                order.append(other)
    parent, link, backward = map(np.array, zip(*feeds.values(), strict=True))
    place = np.full(nodes, NOT_FED)
    place[order] = np.arange(len(order))
    place_fed_by = dict(zip(link[1:].tolist(), range(1, len(order)), strict=True))
    return Layout(Topology(np.array(order), place, place[parent]), link, backward, place_fed_by)


def without_stub(shunts: Floats, closed_line: Link) -> Floats:
    """While it was open at one end, the line counted as a shunt at the other."""
    if closed_line.stub is None:
        return shunts
    node, admittance = closed_line.stub
    shunts = shunts.copy()
    shunts[SHUNT_MW, node] -= admittance.real
    shunts[SHUNT_MVAR, node] += admittance.imag
    shunts[SHUNT_LOSS_MW, node] -= admittance.real
    return shunts
