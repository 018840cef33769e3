"""Choose the buses that the search keeps. Each other bus is merged into one of them."""

import heapq
from typing import NamedTuple

import numpy as np

from feederplan.arrays import Bools, Floats, Ints
from feederplan.network.phases.circuit import OUT_OF_REACH

SERVICE_SHARE = 0.2  # of all load: a transformer to low voltage that carries less serves customers, not a grid
NEARLY_FULL = 0.95  # of its rating: such a branch stays, even in a service, so that a measure can reach it
SHARE_FOR_FULL = 0.25  # of the buses that are kept, at most
HALF_FULL = 0.5
ALIKE = 1.25  # the ratio of two loadings; beyond it, only one of two such lines would need a measure


class BusFacts(NamedTuple):
    """Arrays are `(bus,)`, and of the branch into each where they are of a branch."""

    parent: Ints
    z_pu: Floats
    load_mva: Floats
    """With generation, whatever its sign."""
    loading: Floats
    phases: Ints
    is_transformer: Bools
    steps_to_low_voltage: Bools


class Merged(NamedTuple):
    """Arrays are `(bus,)`, and hold places in the tree."""

    into: Ints
    """The kept bus that takes its load; for one that is kept, itself."""
    part_of: Ints
    """The kept bus whose branch includes the one into it; or `OUT_OF_REACH`."""


def merge_buses(tree: BusFacts, must_keep: Bools, most: int) -> Merged:
    """Services go first. Then, one at a time, the end or the bus along a line whose removal moves voltages least."""
    must_keep = must_keep.copy()
    fullest = np.argsort(-tree.loading, kind="stable")[: int(SHARE_FOR_FULL * most)]
    must_keep[fullest[tree.loading[fullest] > NEARLY_FULL]] = True
    merger = _Merger(tree, must_keep)
    if len(tree.parent) > most:
        merger.merge_services()
        merger.merge_least(most)
    return merger.result()


class _Merger:
    def __init__(self, tree: BusFacts, must_keep: Bools) -> None:
        count = len(tree.parent)
        self.tree = tree
        self.must_keep = must_keep | (np.arange(count) == 0)
        self.parent = tree.parent.copy()
        self.children: list[set[int]] = [set() for _ in range(count)]
        for bus in range(1, count):
            self.children[tree.parent[bus]].add(bus)
        self.z_pu = tree.z_pu.copy()
        self.load_mva = tree.load_mva + tree.load_mva.sum() / (10 * count)  # so that a bare line counts too
        self.loading = tree.loading.copy()
        self.hidden_drop = np.zeros(count)
        """The largest along what has been merged into each bus from its ends."""
        self.into = np.arange(count)
        self.part_of = np.arange(count)
        self.kept = count

    def merge_services(self) -> None:
        tree = self.tree
        below_mva = tree.load_mva.copy()
        keeps_any = self.must_keep.copy()
        for bus in range(len(below_mva) - 1, 0, -1):
            below_mva[tree.parent[bus]] += below_mva[bus]
            keeps_any[tree.parent[bus]] |= keeps_any[bus]
        is_service = tree.steps_to_low_voltage & (below_mva < SERVICE_SHARE * below_mva[0])
        for bus in range(1, len(below_mva)):
            is_service[bus] |= is_service[tree.parent[bus]]
        is_service &= ~keeps_any
        for bus in np.flatnonzero(is_service)[::-1].tolist():
            self._merge_end(bus)
        self.hidden_drop[:] = 0  # No choice of buses can show the drop in a service.

    def merge_least(self, most: int) -> None:
        queue = [(self._error(bus), bus) for bus in range(len(self.into)) if self.into[bus] == bus]
        heapq.heapify(queue)
        while self.kept > most and queue and queue[0][0] < np.inf:
            error, bus = heapq.heappop(queue)
            if self.into[bus] != bus or error != self._error(bus):  # It is in the queue again, with its new error.
                continue
            neighbours = [int(self.parent[bus]), *self.children[bus]]
            if self.children[bus]:
                self._merge_along(bus)
            else:
                self._merge_end(bus)
            for changed in {*neighbours, *self.children[neighbours[0]]}:
                heapq.heappush(queue, (self._error(changed), changed))

    def _error(self, bus: int) -> float:
        """About the change of voltage, in p.u.; infinite for a bus that must stay."""
        if self.must_keep[bus] or len(self.children[bus]) > 1:
            return np.inf
        if not self.children[bus]:
            return self._drop_to(bus)
        (child,) = self.children[bus]
        less, more = sorted(self.loading[[bus, child]])
        differ = self.tree.phases[bus] != self.tree.phases[child] or (more > HALF_FULL and more > ALIKE * less > 0)
        if differ or self.tree.is_transformer[[bus, child]].any():
            return np.inf
        return float(self.load_mva[bus] * self.z_pu[[bus, child]].min())

    def _drop_to(self, bus: int) -> float:
        return float(self.hidden_drop[bus] + self.load_mva[bus] * self.z_pu[bus])

    def _merge_end(self, bus: int) -> None:
        parent = self.parent[bus]
        self.hidden_drop[parent] = max(self.hidden_drop[parent], self._drop_to(bus))
        self.part_of[bus] = OUT_OF_REACH
        self._hand_over(bus, parent)

    def _merge_along(self, bus: int) -> None:
        (child,) = self.children[bus]
        parent = self.parent[bus]
        is_nearer_to_child = self.z_pu[child] <= self.z_pu[bus] or parent == 0  # The slack's voltage has no limit.
        self.z_pu[child] += self.z_pu[bus]
        self.loading[child] = self.loading[[bus, child]].max()
        self.parent[child] = parent
        self.children[parent].add(child)
        self.part_of[bus] = child
        self._hand_over(bus, child if is_nearer_to_child else parent)

    def _hand_over(self, bus: int, taker: int) -> None:
        self.children[self.parent[bus]].remove(bus)
        self.load_mva[taker] += self.load_mva[bus]
        self.into[bus] = taker
        self.kept -= 1

    def result(self) -> Merged:
        """A bus may have gone into one that went later."""
        into = self.into
        while (into != into[into]).any():
            into = into[into]
        part_of = self.part_of.copy()
        for bus in range(len(part_of) - 1, 0, -1):
            if part_of[bus] != OUT_OF_REACH:
                part_of[bus] = part_of[part_of[bus]]
        return Merged(into, part_of)
