"""What a branch carries at its two ends, and what its rating allows there (Eq. 29)."""

from feederplan.network.model.sweep.equations import Carried, P, Q, V
from feederplan.network.model.sweep.grid import Grid
from feederplan.network.model.sweep.rows import Row, Rows, maximum, spread, sqrt


def branch_ends(grid: Grid, tree: Carried, point: Rows, i: int) -> tuple[Row, Row, Row, Row]:
    """P and Q at the head of branch i, then at its tail."""
    p, q, v = point[3 * i + P], point[3 * i + Q], point[3 * i + V]
    upstream = point[3 * grid.parent[i] + V]
    head_p = p + grid.r_pu[i] * tree.current[i] + grid.head_mw[i] * upstream
    head_q = q + grid.x_pu[i] * tree.current[i] + grid.head_mvar[i] * upstream
    return head_p, head_q, p - grid.tail_mw[i] * v, q - grid.tail_mvar[i] * v


def carried_mva(grid: Grid, tree: Carried, point: Rows, i: int) -> tuple[Row, Row]:
    """At the head of branch i, and at its tail."""
    head_p, head_q, tail_p, tail_q = branch_ends(grid, tree, point, i)
    return sqrt(head_p * head_p + head_q * head_q), sqrt(tail_p * tail_p + tail_q * tail_q)


def allowed_mva(grid: Grid, point: Rows, i: int) -> tuple[Row, Row]:
    """At the head of branch i, and at its tail. A rated current carries more at a higher voltage."""
    limit = grid.limit_mva[i]
    if grid.rated_head[i] == 0:
        return spread(limit), spread(limit)
    upstream = maximum(point[3 * grid.parent[i] + V], 0.0)
    v = maximum(point[3 * i + V], 0.0)
    return limit * grid.rated_head[i] * sqrt(upstream), limit * grid.rated_tail[i] * sqrt(v)


def overload_mva(grid: Grid, tree: Carried, point: Rows, i: int) -> Row:
    """At the worse end of branch i; negative within its limit."""
    head, tail = carried_mva(grid, tree, point, i)
    allowed_head, allowed_tail = allowed_mva(grid, point, i)
    return maximum(head - allowed_head, tail - allowed_tail)
