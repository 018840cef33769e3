"""Move the regulators' taps, as `flow.settle_taps` does, and with them their branches."""

from feederplan.arrays import HOURS
from feederplan.dispatch.fast import grid as row
from feederplan.dispatch.fast.grid import Grid
from feederplan.dispatch.fast.jit import compiled
from feederplan.dispatch.fast.lanes import Lanes, Table, minimum, spread, where_above
from feederplan.dispatch.fast.memory import Tree, V
from feederplan.dispatch.fast.sweep import sweep

TOLERANCE = 1e-9
EDGE = 1e-5  # squared p.u.


@compiled
def _apply(grid: Grid) -> None:
    """Always from the values at rest, so that no rounding passes from one day to the next."""
    taps, rest = grid.taps, grid.taps.rest
    for i in taps.node:
        for node in (i, grid.parent[i]):
            grid.drawn_mw[node], grid.drawn_mvar[node] = rest[row.DRAWN_MW, node], rest[row.DRAWN_MVAR, node]
            grid.lost_mw[node] = rest[row.LOST_MW, node]
    for k, i in enumerate(taps.node):
        for hour in range(HOURS):
            taps.factor[k, hour] = taps.factors[k, int(taps.step[k, hour])]
        before, after = (taps.factor[k], spread(1.0)) if taps.upstream[k] else (spread(1.0), taps.factor[k])
        grid.r_pu[i], grid.x_pu[i] = rest[row.R, i] * after, rest[row.X, i] * after
        grid.ratio[i] = rest[row.RATIO, i] * before * after
        grid.head_mw[i], grid.head_mvar[i] = rest[row.HEAD_MW, i] * before, rest[row.HEAD_MVAR, i] * before
        grid.tail_mw[i], grid.tail_mvar[i] = rest[row.TAIL_MW, i] / after, rest[row.TAIL_MVAR, i] / after
        for node, mw, mvar in (
            (grid.parent[i], grid.head_mw[i] - rest[row.HEAD_MW, i], grid.head_mvar[i] - rest[row.HEAD_MVAR, i]),
            (i, grid.tail_mw[i] - rest[row.TAIL_MW, i], grid.tail_mvar[i] - rest[row.TAIL_MVAR, i]),
        ):
            grid.drawn_mw[node] += mw
            grid.drawn_mvar[node] += mvar
            grid.lost_mw[node] += mw


@compiled
def reset_taps(grid: Grid) -> None:
    for k in range(len(grid.taps.node)):
        grid.taps.step[k] = float(grid.taps.start[k])
    _apply(grid)


@compiled
def regulate(grid: Grid, tree: Tree, point: Table) -> bool:
    """Step until the voltages under `tree.demand` are within their bands. Return whether any tap moved."""
    taps, rounds = grid.taps, 0
    while rounds < taps.factors.size and sweep(grid, tree, point, TOLERANCE):
        moved = False
        for k, i in enumerate(taps.node):
            for hour in range(HOURS):
                step, v = taps.step[k, hour], point[3 * i + V, hour]
                move = int(v < taps.lower_v[k] and step < taps.last[k]) - int(v > taps.upper_v[k] and step > 0)
                taps.step[k, hour] = step + move
                moved |= move != 0
        if not moved:
            break
        _apply(grid)
        rounds += 1
    return rounds > 0


@compiled
def at_band_edge(grid: Grid, point: Table) -> Lanes:
    """1 in the hours in which some regulator is about to step."""
    found = spread(0.0)
    for k, i in enumerate(grid.taps.node):
        room = minimum(point[3 * i + V] - grid.taps.lower_v[k], grid.taps.upper_v[k] - point[3 * i + V])
        found = where_above(EDGE, abs(room), 1.0, found)
    return found
