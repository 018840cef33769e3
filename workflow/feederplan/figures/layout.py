"""A tidy one-line diagram of any radial feeder."""

from dataclasses import dataclass

import numpy as np

from feederplan.arrays import Ints


@dataclass(frozen=True, eq=False)
class Layout:
    """Places `(node,)` on a grid, from 0. A branch runs along its parent's column, then along its own node's row."""

    column: Ints
    row: Ints

    @property
    def columns(self) -> int:
        return int(self.column.max()) + 1

    @property
    def rows(self) -> int:
        return int(self.row.max()) + 1


def tidy_layout(parent: Ints) -> Layout:
    """The longest path from each node runs straight on, and each lateral takes the nearest free row above or below.

    Subtrees are packed by their outlines, as in Reingold and Tilford's method, so nothing crosses. An outline holds
    the lowest and highest row in each column, last column first: a merge then costs only the shorter one's length.
    """
    count = len(parent)
    outlines: list[list[tuple[int, list[tuple[int, int]]]]] = [[] for _ in range(count)]  # of each node's children
    shift = np.zeros(count, dtype=np.int64)
    for node in reversed(range(count)):
        children = sorted(outlines[node], key=lambda child: (-len(child[1]), child[0]))
        outline = children[0][1] if children else []
        for child, lateral in children[1:]:
            shift[child] = _attach(outline, lateral)
        rows = [0, *(int(shift[child]) for child, _ in children)]
        outline.append((min(rows), max(rows)))
        outlines[node] = []
        if node:
            outlines[parent[node]].append((node, outline))
    column, row = np.zeros((2, count), dtype=np.int64)
    for node in range(1, count):
        column[node], row[node] = column[parent[node]] + 1, row[parent[node]] + shift[node]
    return Layout(column, row - row.min())


def _attach(outline: list[tuple[int, int]], lateral: list[tuple[int, int]]) -> int:
    """Widen the outline by a lateral that starts in the same column, and return the lateral's row."""
    pairs = list(zip(outline[-len(lateral) :], lateral, strict=True))
    above = max(taken[1] - wanted[0] for taken, wanted in pairs) + 1
    below = min(taken[0] - wanted[1] for taken, wanted in pairs) - 1
    row = above if above <= -below else below
    outline[-len(lateral) :] = [
        (min(taken[0], wanted[0] + row), max(taken[1], wanted[1] + row)) for taken, wanted in pairs
    ]
    return row
