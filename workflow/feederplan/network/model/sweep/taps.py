"""Move the regulators' taps, and with them their branches."""

from feederplan.network.model.sweep import grid as row
from feederplan.network.model.sweep.equations import Carried, V, sweep
from feederplan.network.model.sweep.grid import Grid
from feederplan.network.model.sweep.rows import Row, Rows, minimum, spread, total, where_above

TOLERANCE = 1e-9  # of the sweeps between steps: far finer than any band
EDGE = 1e-5  # squared p.u.: this near the end of its band, a regulator is about to step


def reset_taps(grid: Grid) -> None:
    """To the source's own positions."""
    for k in range(len(grid.taps.node)):
        grid.taps.step[k] = float(grid.taps.start[k])
    apply_taps(grid)


def regulate(grid: Grid, tree: Carried, point: Rows) -> bool:
    """Sweep and step until the voltages are within their bands, or the taps at their ends. Return whether any moved."""
    rounds = 0
    while True:
        sweep(grid, tree, point, TOLERANCE)
        # Regulators in series may hunt, so no more rounds than all have steps.
        if rounds == grid.taps.factors.size or not _step_toward_bands(grid, point):
            return rounds > 0
        apply_taps(grid)
        rounds += 1


def _step_toward_bands(grid: Grid, point: Rows) -> bool:
    """One step, in the hours that are outside the band. Return whether any tap moved."""
    taps = grid.taps
    moves = 0.0
    for k, i in enumerate(taps.node):
        v = point[3 * i + V]
        up = where_above(taps.lower_v[k], v, where_above(taps.last[k], taps.step[k], 1.0, 0.0), 0.0)
        down = where_above(v, taps.upper_v[k], where_above(taps.step[k], 0.0, 1.0, 0.0), 0.0)
        taps.step[k] = taps.step[k] + up - down
        moves += total(up + down)
    return moves > 0


def apply_taps(grid: Grid) -> None:
    """Set the branches to `grid.taps.step`: always from rest, so that no rounding passes from one day to the next."""
    taps = grid.taps
    rest = taps.rest
    for i in taps.node:
        put_at_rest(grid, grid.parent[i])
        put_at_rest(grid, i)
    for k, i in enumerate(taps.node):
        factor = spread(taps.factors[k, 0])
        for step in range(taps.last[k]):
            factor = where_above(taps.step[k], step, taps.factors[k, step + 1], factor)
        before = factor if taps.upstream[k] else spread(1.0)
        after = spread(1.0) if taps.upstream[k] else factor
        grid.r_pu[i] = rest[row.R, i] * after
        grid.x_pu[i] = rest[row.X, i] * after
        grid.ratio[i] = rest[row.RATIO, i] * before * after
        grid.head_mw[i] = rest[row.HEAD_MW, i] * before
        grid.head_mvar[i] = rest[row.HEAD_MVAR, i] * before
        grid.tail_mw[i] = rest[row.TAIL_MW, i] / after
        grid.tail_mvar[i] = rest[row.TAIL_MVAR, i] / after
        for node, mw, mvar in (
            (grid.parent[i], grid.head_mw[i] - rest[row.HEAD_MW, i], grid.head_mvar[i] - rest[row.HEAD_MVAR, i]),
            (i, grid.tail_mw[i] - rest[row.TAIL_MW, i], grid.tail_mvar[i] - rest[row.TAIL_MVAR, i]),
        ):
            grid.drawn_mw[node] = grid.drawn_mw[node] + mw
            grid.drawn_mvar[node] = grid.drawn_mvar[node] + mvar
            grid.lost_mw[node] = grid.lost_mw[node] + mw


def put_at_rest(grid: Grid, i: int) -> None:
    """Node i and the branch into it, as at the source's own tap positions."""
    rest = grid.taps.rest
    grid.r_pu[i] = rest[row.R, i]
    grid.x_pu[i] = rest[row.X, i]
    grid.ratio[i] = rest[row.RATIO, i]
    grid.drawn_mw[i] = rest[row.DRAWN_MW, i]
    grid.drawn_mvar[i] = rest[row.DRAWN_MVAR, i]
    grid.lost_mw[i] = rest[row.LOST_MW, i]
    grid.head_mw[i] = rest[row.HEAD_MW, i]
    grid.head_mvar[i] = rest[row.HEAD_MVAR, i]
    grid.tail_mw[i] = rest[row.TAIL_MW, i]
    grid.tail_mvar[i] = rest[row.TAIL_MVAR, i]


def at_band_edge(grid: Grid, point: Rows) -> Row:
    """1 in the hours in which some regulator is about to step."""
    found = spread(0.0)
    for k, i in enumerate(grid.taps.node):
        room = minimum(point[3 * i + V] - grid.taps.lower_v[k], grid.taps.upper_v[k] - point[3 * i + V])
        found = where_above(EDGE, abs(room), 1.0, found)
    return found
