"""The power flow of a radial feeder (Eq. 28), solved by sweeping backward and forward.

With P, Q and squared voltage v taken where branch i arrives at its node, and l = (P^2 + Q^2) / v:

    P = demand + shunt v + sum over children of (P + r l),  and Q likewise with x
    v = ratio v_parent - 2 (r P + x Q) - (r^2 + x^2) l

A `point` holds these as three rows a node: `point[3 * node + P]`, and likewise Q and V.
"""

from math import inf, nan
from typing import NamedTuple, Protocol

from feederplan.network.model.sweep.grid import Grid
from feederplan.network.model.sweep.rows import Row, Rows, minimum, spread, total, where_above

P, Q, V = range(3)
MAX_SWEEPS = 200  # ten are usual; close to a voltage collapse each sweep gains little


class Carried(Protocol):
    """What the feeder carries. The solver keeps more beside it."""

    @property
    def demand(self) -> Rows:
        """Net, two rows a node: P and Q."""

    @property
    def current(self) -> Rows:
        """Squared, a row a branch. The sweep writes it."""


class DemandAndCurrent(NamedTuple):
    """`Carried`, and no more."""

    demand: Rows
    current: Rows


def flat_start(grid: Grid, point: Rows) -> None:
    """The voltages with no load."""
    point[V] = grid.slack_voltage_pu**2
    for i in range(1, len(grid.parent)):
        point[3 * i + V] = grid.ratio[i] * point[3 * grid.parent[i] + V]


def sweep(grid: Grid, tree: Carried, point: Rows, tolerance: float) -> bool:
    """Solve the power flow of `tree.demand`, from the voltages in `point`. Return whether every hour has one.

    An hour that has none is NaN in `point`, and leaves the others as they would be without it. `tolerance` is the last
    sweep's change of a node's squared voltage, summed over the hours, in the mean over the nodes.
    """
    nodes = len(grid.parent)
    enough = tolerance * nodes
    lowest = spread(inf)  # of any node in any sweep; at 0 or below, the voltage has collapsed
    change = spread(0.0)
    for _ in range(MAX_SWEEPS):
        for i in range(nodes):
            point[3 * i + P] = tree.demand[2 * i + P] + grid.drawn_mw[i] * point[3 * i + V]
            point[3 * i + Q] = tree.demand[2 * i + Q] + grid.drawn_mvar[i] * point[3 * i + V]
        for i in range(nodes - 1, 0, -1):
            p, q = point[3 * i + P], point[3 * i + Q]
            current = (p * p + q * q) * (1.0 / point[3 * i + V])
            tree.current[i] = current
            point[3 * grid.parent[i] + P] += p + grid.r_pu[i] * current
            point[3 * grid.parent[i] + Q] += q + grid.x_pu[i] * current
        change = spread(0.0)
        for i in range(1, nodes):
            r, x = grid.r_pu[i], grid.x_pu[i]
            drop = 2 * r * point[3 * i + P] + 2 * x * point[3 * i + Q] + (r * r + x * x) * tree.current[i]
            v = grid.ratio[i] * point[3 * grid.parent[i] + V] - drop
            change += abs(v - point[3 * i + V])
            lowest = minimum(v, lowest)
            point[3 * i + V] = v
        lowest = where_above(inf, change, lowest, 0.0)  # an hour that came in as NaN counts as collapsed
        # A collapsed hour cannot settle, so the others do not wait for it.
        if total(where_above(lowest, 0.0, change, 0.0)) < enough:
            break
    failed = where_above(lowest, 0.0, where_above(enough, change, 0.0, 1.0), 1.0)
    if total(failed) == 0:
        return True
    for slot in range(3 * nodes):
        point[slot] = where_above(failed, 0.0, nan, point[slot])
    return False


def loss_mw(grid: Grid, tree: Carried, point: Rows) -> Row:
    """In the series impedances and the shunts."""
    loss = grid.lost_mw[0] * point[V]
    for i in range(1, len(grid.parent)):
        loss += grid.r_pu[i] * tree.current[i] + grid.lost_mw[i] * point[3 * i + V]
    return loss
