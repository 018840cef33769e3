"""Choose the hours that stand for a year, where solving them all for every size and bus would take too long."""

import numpy as np

from feederplan.arrays import Floats, Ints

DIRECTIONS = 32
"""In the plane of the grid's demand and a connection's own. The limits bind at the edge of the hours' cloud there."""


def sampled_hours(net_mw: Floats, powers: Floats, shapes: Floats, most: int) -> tuple[Ints, Ints]:
    """Some hours in order, and for every hour the place of the nearest among them.

    `powers (row, hour)` are the MW that make the grid's demand, and `shapes (connection, hour)` are per unit. After the
    extreme hours, the one that is furthest from all chosen is added, until none differs or there are `most`.
    """
    scale_mw = np.abs(net_mw).max() or 1.0
    points = np.nan_to_num(np.vstack([powers / scale_mw, shapes]).T)
    distinct, first, alike = np.unique(points.round(9), axis=0, return_index=True, return_inverse=True)
    if len(distinct) <= most:
        return np.sort(first), np.argsort(np.argsort(first))[alike.ravel()]
    angles = np.linspace(0, 2 * np.pi, DIRECTIONS, endpoint=False)[:, None]
    along = [np.cos(angles) * net_mw / scale_mw + np.sin(angles) * shape for shape in shapes]
    # Where a connection draws or feeds little, a limit that is broken already may still get worse.
    along += [np.where(shape != 0, sign * net_mw, -np.inf)[None] for shape in shapes for sign in (1, -1)]
    largest = powers[np.argsort(-np.ptp(powers, axis=1), kind="stable")[: most // 8]]
    waiting = list(dict.fromkeys(np.vstack([*along, largest, -largest]).argmax(axis=1).tolist()))

    chosen: list[int] = []
    nearest = np.zeros(len(points), np.int64)
    distance = np.full(len(points), np.inf)
    while waiting or len(chosen) < most:
        hour = waiting.pop() if waiting else int(distance.argmax())
        to_it = np.square(points - points[hour]).sum(axis=1)
        nearest[to_it < distance] = hour
        distance = np.minimum(distance, to_it)
        chosen.append(hour)
    hours = np.unique(chosen)
    return hours, np.searchsorted(hours, nearest)
