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

ADDED_RESISTANCE = 1e-3  # of a branch's impedance, so that no two buses are alike
CURTAILING = 1e-3  # of an hour's generation: less curtailment is a solver's tolerance
UNBUILT_USE = 0.5  # of its power: a guess at how a reservoir would run of which none is built
OWN_RIDGE = 1e-3  # of each device's curvature, added so that two devices with one profile differ
SHARED_RIDGE = 1e-6  # of all devices' curvature, added so that one that never runs has some


class Paths:
    """From each node to the slack."""

    def __init__(self, feeder: Feeder) -> None:
        self.feeder = feeder
        self.resistance = feeder.r_pu + ADDED_RESISTANCE * np.hypot(feeder.r_pu, feeder.x_pu)

    @cached_property
    def branches(self) -> sparse.csr_array:
        """`(node, branch)`: 1 on the node's path."""
        rows, columns = [], []
        node = above = np.arange(1, len(self.feeder))
        while len(node):
            rows.append(node)
            columns.append(above)
            above = self.feeder.parent[above]
            node = node[above > 0]
            above = above[above > 0]
        row = np.concatenate(rows)
        return sparse.csr_array((np.ones(len(row)), (row, np.concatenate(columns))), (len(self.feeder),) * 2)

    @cached_property
    def own(self) -> Floats:
        """`(node,)`: the resistance of its whole path."""
        return self.branches @ self.resistance

    def times(self, power: Floats) -> Floats:
        """The shared resistances times `(node, any)`."""
        return self.branches @ (self.resistance[:, None] * (self.branches.T @ power))

    def shared(self, nodes: Ints) -> Floats:
        """`(node, given node)`: the resistance that two paths share."""
        return self.branches @ (self.resistance * self.branches[nodes].toarray()).T

    def distances(self, nodes: Ints) -> Floats:
        """`(node, given node)`: the resistance between them."""
        return self.own[:, None] + self.own[nodes] - 2 * self.shared(nodes)


def overlap_of(devices: Devices, days: Days, fleet: Fleet, book: Floats, loss_price: Floats) -> Floats:
    """`(day, device, device)`: the cost's second derivative by two sizes, per p.u. of shared resistance.

    A loss of r P² gives 2 Σ price x MW per size x MW per size, over the hours. A generator adds nothing in an hour with
    curtailment, since more generation is curtailed too.
    """
    loss_price = loss_price.reshape(-1, HOURS).clip(0)
    generated_mw = book[:, ledger.FED][:, ~devices.is_reservoir].sum(axis=1)
    uncurtailed = book[:, ledger.CURTAILED] <= CURTAILING * generated_mw + 1e-9
    size = fleet.totals(devices)
    of_reservoir = (book[:, ledger.FED] - book[:, ledger.DRAWN]) / np.where(size > 0, size, 1.0)[:, None]
    of_generator = uncurtailed[:, None] * devices.hourly(days).most_fed / 1000
    mw_per_size = np.where(devices.is_reservoir[:, None], of_reservoir, of_generator)
    overlap = 2 * np.einsum("dah,dbh,dh->dab", mw_per_size, mw_per_size, loss_price)
    for device in np.flatnonzero(devices.is_reservoir & (size == 0)):
        guessed_mw = UNBUILT_USE * devices.power_ratio[device] / 1000
        overlap[:, device, device] = 2 * guessed_mw**2 * loss_price.sum(axis=1)
    return overlap


class Curvature:
    """The second derivatives between places: the devices' overlap times the nodes' shared resistance."""

    def __init__(self, paths: Paths, overlap: Floats) -> None:
        """`overlap` is `(device, device)`."""
        self.paths = paths
        self.nodes = len(paths.feeder)
        ridge = OWN_RIDGE * overlap.diagonal() + SHARED_RIDGE * overlap.trace() + 1e-18
        self.overlap = overlap + np.eye(len(overlap)) * ridge
        self.diagonal = np.outer(self.overlap.diagonal(), paths.own).ravel()

    def scaled(self, factor: float) -> "Curvature":
        return Curvature(self.paths, factor * self.overlap)

    def columns(self, places: Ints) -> Floats:
        """`(place, given place)`"""
        device, node = np.divmod(places, self.nodes)
        return (self.overlap[:, None, device] * self.paths.shared(node)).reshape(len(self.diagonal), len(places))

    def times(self, change: Floats) -> Floats:
        return (self.overlap @ self.paths.times(change.reshape(-1, self.nodes).T).T).ravel()
