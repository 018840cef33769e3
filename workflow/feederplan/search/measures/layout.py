"""The tree that a feeder's links form once some are switched."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from feederplan.arrays import Ints
from feederplan.dispatch.fast.wires import Topology
from feederplan.network.measures.links import Link


class Layout(NamedTuple):
    """Arrays are by place in the order of `topology`; entry 0, the slack's, is unused."""

    topology: Topology
    link: Ints
    """The link that feeds each place."""
    backward: Ints
    """1 where power enters that link at its second node."""
    place_fed_by: dict[int, int]
    """For each closed link."""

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
    leaving: list[list[tuple[int, _Feed]]] = [[] for _ in range(nodes)]
    for number in closed:
        start, end = links[number].nodes
        leaving[start].append((end, _Feed(start, number, backward=0)))
        if links[number].table == "line":
            leaving[end].append((start, _Feed(end, number, backward=1)))
    order = [0]
    feeds = {0: _Feed(0, 0, 0)}
    for node in order:  # breadth first: the list grows as it is read
        for other, feed in leaving[node]:
            if other not in feeds:
                feeds[other] = feed
                order.append(other)
    if len(order) != nodes or len(closed) != nodes - 1:
        return None
    parent, link, backward = map(np.array, zip(*feeds.values(), strict=True))
    place = np.argsort(order)
    place_fed_by = dict(zip(link[1:].tolist(), range(1, nodes), strict=True))
    return Layout(Topology(np.array(order), place, place[parent]), link, backward, place_fed_by)
