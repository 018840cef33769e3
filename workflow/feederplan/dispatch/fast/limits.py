"""Limits at the present point: voltages, a branch's rating (Eq. 29) and an inverter's."""

from feederplan.dispatch.fast.grid import Grid
from feederplan.dispatch.fast.jit import compiled
from feederplan.dispatch.fast.lanes import Lanes, Table, maximum, spread, sqrt, where_above
from feederplan.dispatch.fast.memory import DRAW, FEED, PP, QP, QQ, REACTIVE, DayProblem, Newton, P, Q, Tree, V
from feederplan.network.model.sweep.loading import allowed_mva, branch_ends


@compiled
def voltage_excess(grid: Grid, point: Table) -> Lanes:
    """The ledger's line."""
    excess = spread(0.0)
    for i in range(1, len(grid.parent)):
        v = point[3 * i + V]
        excess += 0.5 * maximum(maximum(grid.lowest_v[i] - v, v - grid.highest_v[i]), 0.0)
    return excess


@compiled
def _worse_end(grid: Grid, tree: Tree, point: Table, i: int) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """At the worse end of branch i: P, Q and apparent power, 1 where that end is the head, and its overload."""
    head_p, head_q, tail_p, tail_q = branch_ends(grid, tree, point, i)
    head, tail = head_p * head_p + head_q * head_q, tail_p * tail_p + tail_q * tail_q
    at_head, at_tail = allowed_mva(grid, point, i)
    if grid.rated_head[i] > 0:
        head, tail = sqrt(head) - at_head, sqrt(tail) - at_tail
    p, q = where_above(head, tail, head_p, tail_p), where_above(head, tail, head_q, tail_q)
    apparent = sqrt(p * p + q * q + 1e-24)
    return p, q, apparent, where_above(head, tail, 1.0, 0.0), apparent - where_above(head, tail, at_head, at_tail)


@compiled
def branch_row(grid: Grid, tree: Tree, problem: DayProblem, newton: Newton, row: int) -> None:
    """The row's value and slopes at the current point. Its offset is a margin."""
    i = problem.first[row] // 3
    r, x = grid.r_pu[i], grid.x_pu[i]
    p, q, apparent, at_head, overload = _worse_end(grid, tree, newton.point, i)
    p, q = p / apparent, q / apparent
    newton.value[row] = overload + problem.offset[row]
    eased = spread(0.0)  # a current carries more power at a higher voltage
    if grid.rated_head[i] > 0:
        v = where_above(at_head, 0.0, newton.point[3 * grid.parent[i] + V], newton.point[3 * i + V])
        eased = 0.5 * (apparent - overload) / v
    # The head's shunt sees the parent's voltage, which the branch equation gives from this node's state.
    by_upstream = at_head * (p * grid.head_mw[i] + q * grid.head_mvar[i] - eased) / grid.ratio[i]
    by_current = at_head * (r * p + x * q) + (r * r + x * x) * by_upstream
    by_v = by_upstream - (1 - at_head) * (p * grid.tail_mw[i] + q * grid.tail_mvar[i] + eased)
    problem.slope[3 * row + P] = p + 2 * r * by_upstream + by_current * tree.dcurrent[3 * i + P]
    problem.slope[3 * row + Q] = q + 2 * x * by_upstream + by_current * tree.dcurrent[3 * i + Q]
    problem.slope[3 * row + V] = by_v + by_current * tree.dcurrent[3 * i + V]


@compiled
def branch_curvature(grid: Grid, tree: Tree, problem: DayProblem, newton: Newton, row: int) -> None:
    i = problem.first[row] // 3
    p, q, apparent, at_head, _ = _worse_end(grid, tree, newton.point, i)
    along = newton.pairs.dual[row] / apparent
    across = along / (apparent * apparent)
    newton.block[9 * i + PP] += across * q * q
    newton.block[9 * i + QP] -= across * p * q
    newton.block[9 * i + QQ] += across * p * p
    tree.current_price[i] += along * at_head * (grid.r_pu[i] * p + grid.x_pu[i] * q)


@compiled
def inverter_row(problem: DayProblem, newton: Newton, row: int) -> None:
    """(p^2 + q^2 - 1) / 2 in fractions of the rating; the row's offset is p with all decisions at 0."""
    first = problem.first[row]
    draw = first + DRAW
    feed = first + FEED
    reactive = first + REACTIVE
    p = problem.offset[row] + problem.loading[draw] * newton.point[draw] + problem.loading[feed] * newton.point[feed]
    q = problem.loading[reactive] * newton.point[reactive]
    newton.value[row] = 0.5 * (p * p + q * q - 1)
    problem.slope[3 * row + DRAW] = p * problem.loading[draw]
    problem.slope[3 * row + FEED] = p * problem.loading[feed]
    problem.slope[3 * row + REACTIVE] = q * problem.loading[reactive]


@compiled
def inverter_curvature(problem: DayProblem, newton: Newton, row: int) -> None:
    first = problem.first[row]
    for a, b in ((DRAW, DRAW), (FEED, DRAW), (FEED, FEED), (REACTIVE, REACTIVE)):
        newton.block[3 * (first + a) + b] += (
            newton.pairs.dual[row] * problem.loading[first + a] * problem.loading[first + b]
        )
