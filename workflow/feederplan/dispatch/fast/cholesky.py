"""Cholesky factors: a dense one for all hours at once, and a banded one for the chain of hours.

Both keep the inverse of the diagonal, and raise a pivot that rounding has used up.
"""

from feederplan.arrays import Floats
from feederplan.dispatch.fast.jit import compiled
from feederplan.dispatch.fast.lanes import Table, maximum, sqrt

PIVOT_FLOOR = 1e-14


@compiled
def factorise(matrix: Table, size: int) -> None:
    """Replace the lower triangle of `matrix[size * row + column]` by its factor L."""
    for i in range(size):
        for j in range(i + 1):
            rest = matrix[size * i + j]
            for k in range(j):
                rest -= matrix[size * i + k] * matrix[size * j + k]
            if j < i:
                matrix[size * i + j] = rest * matrix[size * j + j]
            else:
                matrix[size * i + i] = 1.0 / sqrt(maximum(rest, PIVOT_FLOOR * matrix[size * i + i]))


@compiled
def solve_lower(matrix: Table, size: int, vector: Table, at: int, start: int) -> None:
    """Divide `vector[at : at + size]` by L; its entries before `start` are 0."""
    for i in range(start, size):
        rest = vector[at + i]
        for k in range(start, i):
            rest -= matrix[size * i + k] * vector[at + k]
        vector[at + i] = rest * matrix[size * i + i]


@compiled
def solve_upper(matrix: Table, size: int, vector: Table) -> None:
    """Divide `vector` by the transpose of L."""
    for i in range(size - 1, -1, -1):
        solved = vector[i] * matrix[size * i + i]
        vector[i] = solved
        for k in range(i):
            vector[k] -= matrix[size * i + k] * solved


@compiled
def factorise_band(band: Floats, size: int, width: int) -> None:
    """Replace `band[row, row - column]`, which reaches `width` below the diagonal, by L and D of L D L'.

    Each row waits for the one before it, so this form keeps square roots and scaling out of that wait.
    """
    for i in range(size):
        reach = min(width, i)
        for back in range(reach - 1, 0, -1):
            rest = band[i, back]
            for further in range(reach, back, -1):
                rest -= band[i, further] * band[i - back, further - back]
            band[i, back] = rest
        diagonal = band[i, 0]
        for back in range(reach, 0, -1):
            factor = band[i, back] * band[i - back, 0]
            diagonal -= factor * band[i, back]
            band[i, back] = factor
        band[i, 0] = 1 / max(diagonal, PIVOT_FLOOR * band[i, 0])


@compiled
def solve_band(band: Floats, size: int, width: int, vector: Floats) -> None:
    for i in range(size):
        rest = vector[i]
        for back in range(min(width, i), 0, -1):
            rest -= band[i, back] * vector[i - back]
        vector[i] = rest
    for i in range(size - 1, -1, -1):
        rest = vector[i] * band[i, 0]
        for ahead in range(min(width, size - 1 - i), 0, -1):
            rest -= band[i + ahead, ahead] * vector[i + ahead]
        vector[i] = rest
