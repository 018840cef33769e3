"""The network, eliminated: how its power flow responds to demand. Each function is linear in the buses.

The equations that are derived here stand in `network/model/sweep/equations.py`.
"""

from feederplan.dispatch.fast.grid import Grid
from feederplan.dispatch.fast.jit import compiled
from feederplan.dispatch.fast.lanes import Table
from feederplan.dispatch.fast.memory import P, Q, Tree, V


@compiled
def linearise(grid: Grid, tree: Tree, point: Table) -> None:
    """Factorise the Jacobian of the power flow, from the leaves up."""
    nodes = len(grid.parent)
    for i in range(nodes):
        tree.follow[3 * i + P] = grid.drawn_mw[i]
        tree.follow[3 * i + Q] = grid.drawn_mvar[i]
    for i in range(nodes - 1, 0, -1):
        r, x = grid.r_pu[i], grid.x_pu[i]
        z2 = r * r + x * x
        inverse_v = 1.0 / point[3 * i + V]
        by_p, by_q = 2 * point[3 * i + P] * inverse_v, 2 * point[3 * i + Q] * inverse_v
        by_v = -tree.current[i] * inverse_v
        tree.dcurrent[3 * i + P] = by_p
        tree.dcurrent[3 * i + Q] = by_q
        tree.dcurrent[3 * i + V] = by_v
        p, q = tree.follow[3 * i + P], tree.follow[3 * i + Q]
        current = by_p * p + by_q * q + by_v
        pivot = 1.0 / (1 + 2 * r * p + 2 * x * q + z2 * current)
        tree.follow[3 * i + V] = grid.ratio[i] * pivot
        tree.drop[3 * i + P] = pivot * (2 * r + z2 * by_p)
        tree.drop[3 * i + Q] = pivot * (2 * x + z2 * by_q)
        tree.drop[3 * i + V] = pivot * z2
        tree.sent[2 * i + P], tree.sent[2 * i + Q] = p + r * current, q + x * current
        tree.follow[3 * grid.parent[i] + P] += tree.sent[2 * i + P] * tree.follow[3 * i + V]
        tree.follow[3 * grid.parent[i] + Q] += tree.sent[2 * i + Q] * tree.follow[3 * i + V]


@compiled
def sensitivities(grid: Grid, tree: Tree, change: Table) -> None:
    """Turn a change of demand (P and Q of `change`) into the change of state that follows from it."""
    nodes = len(grid.parent)
    for i in range(nodes - 1, 0, -1):
        p, q = change[3 * i + P], change[3 * i + Q]
        v = -(tree.drop[3 * i + P] * p + tree.drop[3 * i + Q] * q)
        current = tree.dcurrent[3 * i + P] * p + tree.dcurrent[3 * i + Q] * q
        change[3 * i + V] = v
        change[3 * grid.parent[i] + P] += p + grid.r_pu[i] * current + tree.sent[2 * i + P] * v
        change[3 * grid.parent[i] + Q] += q + grid.x_pu[i] * current + tree.sent[2 * i + Q] * v
    change[V] = 0.0
    for i in range(1, nodes):
        v = change[3 * i + V] + tree.follow[3 * i + V] * change[3 * grid.parent[i] + V]
        change[3 * i + V] = v
        change[3 * i + P] += tree.follow[3 * i + P] * v
        change[3 * i + Q] += tree.follow[3 * i + Q] * v


@compiled
def nodal_prices(grid: Grid, tree: Tree, gradient: Table) -> None:
    """The transpose of `sensitivities`: from a gradient by state to the gradient by demand, in `tree.price`."""
    nodes = len(grid.parent)
    price = tree.price
    for i in range(1, nodes):
        through_flow = tree.follow[3 * i + P] * gradient[3 * i + P] + tree.follow[3 * i + Q] * gradient[3 * i + Q]
        price[3 * i + V] = gradient[3 * i + V] + through_flow
    for i in range(nodes - 1, 0, -1):
        if grid.parent[i] > 0:
            price[3 * grid.parent[i] + V] += tree.follow[3 * i + V] * price[3 * i + V]
    price[P], price[Q] = gradient[P], gradient[Q]
    for i in range(1, nodes):
        p, q = price[3 * grid.parent[i] + P], price[3 * grid.parent[i] + Q]
        v = price[3 * i + V] + tree.sent[2 * i + P] * p + tree.sent[2 * i + Q] * q
        current = grid.r_pu[i] * p + grid.x_pu[i] * q
        price[3 * i + P] = gradient[3 * i + P] + p + tree.dcurrent[3 * i + P] * current - tree.drop[3 * i + P] * v
        price[3 * i + Q] = gradient[3 * i + Q] + q + tree.dcurrent[3 * i + Q] * current - tree.drop[3 * i + Q] * v
        tree.current_price[i] = current - tree.drop[3 * i + V] * v
