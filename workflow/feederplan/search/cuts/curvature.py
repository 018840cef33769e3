"""How loss bends the cost: two units add to each other's loss on the resistance that their paths share."""

from functools import cached_property

import numpy as np
from scipy import sparse

from feederplan.arrays import HOURS, Floats, Ints
from feederplan.dispatch import ledger
from feederplan.dispatch.devices import Devices
from feederplan.dispatch.fleet import Fleet
from feederplan.network.model.feeder import Feeder
from feederplan.scenarios.days import Days


class Paths:
    def __init__(self, feeder: Feeder) -> None:
        self.feeder = feeder
        self.resistance = feeder.r_pu + 1e-3 * np.hypot(feeder.r_pu, feeder.x_pu)  # no two buses are alike

    @cached_property
    def branches(self) -> sparse.csr_array:
        """`(node, branch)`: 1 on the node's path to the slack."""
        rows, columns, node = [], [], np.arange(1, len(self.feeder))
        above = node
        while len(node):
            rows.append(node)
            columns.append(above)
            above = self.feeder.parent[above]
            node, above = node[above > 0], above[above > 0]
        row, column = np.concatenate(rows), np.concatenate(columns)
        return sparse.csr_array((np.ones(len(row)), (row, column)), (len(self.feeder),) * 2)

    @cached_property
    def own(self) -> Floats:
        return self.branches @ self.resistance

    def times(self, power: Floats) -> Floats:
        """The shared resistances times `(node, any)`."""
        return self.branches @ (self.resistance[:, None] * (self.branches.T @ power))

    def shared(self, nodes: Ints) -> Floats:
        """`(node, given node)`"""
        return self.branches @ (self.resistance * self.branches[nodes].toarray()).T

    def distances(self, nodes: Ints) -> Floats:
        return self.own[:, None] + self.own[nodes] - 2 * self.shared(nodes)


def overlap_of(devices: Devices, days: Days, fleet: Fleet, book: Floats, price: Floats) -> Floats:
    """`(day, device, device)`: the cost's second derivative by two sizes, per p.u. of shared resistance.

    An hour with curtailment has none, since more generation is curtailed too.
    """
    price = price.reshape(-1, HOURS).clip(0)
    generated = book[:, ledger.FED][:, ~devices.is_reservoir].sum(axis=1)
    free = book[:, ledger.CURTAILED] <= 1e-3 * generated + 1e-9
    size = fleet.totals(devices)
    as_dispatched = (book[:, ledger.FED] - book[:, ledger.DRAWN]) / np.where(size > 0, size, 1.0)[:, None]
    uncurtailed = free[:, None] * devices.hourly(days).most_fed / 1000
    mw_per_size = np.where(devices.is_reservoir[:, None], as_dispatched, uncurtailed)
    overlap = 2 * np.einsum("dah,dbh,dh->dab", mw_per_size, mw_per_size, price)
    for device in np.flatnonzero(devices.is_reservoir & (size == 0)):  # taken to run at half its power
        overlap[:, device, device] = 2 * (0.5 * devices.power_ratio[device] / 1000) ** 2 * price.sum(axis=1)
    return overlap


class Curvature:
    """The second derivatives between places."""

    def __init__(self, paths: Paths, overlap: Floats) -> None:
        """`overlap` is `(device, device)`."""
        self.paths, self.nodes = paths, len(paths.feeder)
        self.overlap = overlap + np.eye(len(overlap)) * (1e-3 * overlap.diagonal() + 1e-6 * overlap.trace() + 1e-18)
        self.diagonal = np.outer(self.overlap.diagonal(), paths.own).ravel()

    def scaled(self, factor: float) -> "Curvature":
        return Curvature(self.paths, factor * self.overlap)

    def columns(self, places: Ints) -> Floats:
        """`(place, given place)`"""
        device, node = np.divmod(places, self.nodes)
        return (self.overlap[:, None, device] * self.paths.shared(node)).reshape(len(self.diagonal), len(places))

    def times(self, change: Floats) -> Floats:
        return (self.overlap @ self.paths.times(change.reshape(-1, self.nodes).T).T).ravel()
