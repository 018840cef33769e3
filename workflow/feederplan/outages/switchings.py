"""The ways in which ties can feed what a fault has cut off. Each feeds all that any can."""

from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from feederplan.dispatch.layout import Layout, fed_over
from feederplan.network.model.reach import below
from feederplan.network.model.sweep.grid import R, X
from feederplan.outages.faults import Isolation
from feederplan.outages.grid import SwitchedGrid, Switching

MOST_SIMPLE = 8  # switchings in which each part that is cut off hangs on one tie
MOST_SHARED = 16  # further ones, in which two ties share a part
SHARING_TIES = 3  # the strongest of a part's
SHARES = (0.5, 0.25, 0.75)  # of its load, that the first of two ties takes


class SwitchingCandidates:
    """Of one fault. `switchable` are the links that can be opened or closed."""

    def __init__(self, grid: SwitchedGrid, isolation: Isolation, switchable: frozenset[int]) -> None:
        self.grid = grid
        self.switchable = switchable
        self.isolated = grid.switched(grid.normal.closed - isolation.links, isolation.weakened)
        """With the fault isolated, and no tie closed."""
        self._ties = sorted(switchable - grid.normal.closed - isolation.links)

    def __iter__(self) -> Iterator[Switching]:
        """The simplest first, over the strongest ties."""
        simple = []
        for switching in islice(self._completions(self.isolated, shared=False), MOST_SIMPLE):
            simple.append(switching.closed)
            yield switching
        further: Iterator[Switching]
        if self.isolated.weakened is None:
            further = (each for each in self._completions(self.isolated, shared=True) if each.closed not in simple)
        else:
            further = self._transfers(self.isolated.weakened)
        yield from islice(further, MOST_SHARED)

    def _transfers(self, weakened: int) -> Iterator[Switching]:
        """A tie takes all that the remaining circuits feed, or else a part."""
        links = self.grid.links
        layout = self.isolated.layout
        without = self.grid.switched(self.isolated.closed - {weakened})
        for switching in self._completions(without, shared=False):
            if switching.layout.is_fed.all():
                yield switching
        part = self._reached_from(int(layout.topology.node[layout.place_fed_by[weakened]]), without)
        for tie in self._ties:
            inside = [node for node in links[tie].nodes if part.is_fed[node]]
            for cut in self._cuts(part, inside[0]) if len(inside) == 1 else ():
                yield self.grid.switched(self.isolated.closed - {cut} | {tie}, weakened)

    def _completions(self, so_far: Switching, shared: bool) -> Iterator[Switching]:
        """Feed one part that is cut off, in each way, and then the others."""
        links = self.grid.links
        is_fed = so_far.layout.is_fed
        dead_end = {}
        for tie in self._ties:
            start, end = links[tie].nodes
            if is_fed[start] != is_fed[end]:
                dead_end[tie] = end if is_fed[start] else start
        if not dead_end:
            yield so_far
            return
        ranked = sorted(dead_end, key=lambda tie: self._impedance_pu(so_far.layout, tie, dead_end[tie]))
        part = self._reached_from(dead_end[ranked[0]], so_far)
        ties = [tie for tie in ranked if part.is_fed[dead_end[tie]]]
        for tie in ties:
            closed = self._without_backward(so_far, dead_end[tie]) | {tie}
            yield from self._completions(self.grid.switched(closed, so_far.weakened), shared)
        for one, other in combinations(ties[:SHARING_TIES], 2) if shared else ():
            for cut in self._cuts(self._reached_from(dead_end[one], so_far), dead_end[other]):
                closed = self._without_backward(so_far, dead_end[one]) - {cut} | {one, other}
                yield from self._completions(self.grid.switched(closed, so_far.weakened), shared)

    def _reached_from(self, node: int, switching: Switching) -> Layout:
        return fed_over(self.grid.links, len(self.grid.feeder), sorted(switching.closed), source=node)

    def _without_backward(self, switching: Switching, node: int) -> frozenset[int]:
        """The closed links, less the transformer that a tie to this node would feed from behind."""
        links = self.grid.links
        others = [number for number in switching.closed if links[number].table != "line"]
        is_fed = switching.layout.is_fed
        if all(is_fed[links[number].nodes[1]] for number in others):
            return switching.closed
        reached = self._reached_from(node, switching).is_fed
        ends = {number: links[number].nodes for number in others}
        return switching.closed - {number for number, (high, low) in ends.items() if reached[low] and not reached[high]}

    def _impedance_pu(self, layout: Layout, tie: int, dead_end: int) -> float:
        """From the source to the end of the tie."""
        path = [tie, *layout.links_between((0, self.grid.links[tie].other_end(dead_end)))]
        return float(np.hypot(*self.grid.branches[sorted(path), 0][:, [R, X]].sum(axis=0)))

    def _cuts(self, part: Layout, far_node: int) -> list[int]:
        """Lines on the way from the part's source to this node, at which its nominal load is split into `SHARES`."""
        topology = part.topology
        if not part.is_fed[far_node]:
            return []
        path = sorted(part.links_between((int(topology.node[0]), far_node)))
        if any(self.grid.links[number].table != "line" for number in path):
            return []
        behind_mw = below(topology.parent, self.grid.feeder.load_mw[topology.node])
        kept_mw = {each: behind_mw[0] - behind_mw[part.place_fed_by[each]] for each in path if each in self.switchable}
        if not kept_mw:
            return []
        nearest = (min(kept_mw, key=lambda each: abs(kept_mw[each] - share * behind_mw[0])) for share in SHARES)
        return list(dict.fromkeys(nearest))
