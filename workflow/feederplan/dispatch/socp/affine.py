"""Arrays that are affine in a program's variables, with NumPy's arithmetic, broadcasting and indexing."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from feederplan.arrays import Floats, Ints


class Affine:
    """`matrix @ x + constant`, with a row of `matrix` for each entry. Variables beyond its width do not count."""

    __array_ufunc__ = None  # NumPy then leaves `array + affine` to this class

    def __init__(self, matrix: sparse.csr_array, constant: Floats) -> None:
        self.matrix, self.constant, self.shape = matrix, constant, constant.shape

    def widened(self, width: int) -> sparse.csr_array:
        if self.matrix.shape[1] < width:
            self.matrix.resize((self.matrix.shape[0], width))
        return self.matrix

    def at(self, x: Floats) -> Floats:
        return (self.matrix @ x[: self.matrix.shape[1]]).reshape(self.shape) + self.constant

    def _places(self) -> Ints:
        return np.arange(self.constant.size).reshape(self.shape)

    def _take(self, places: Ints) -> "Affine":
        return Affine(self.matrix[places.ravel()], np.asarray(self.constant.ravel()[places]))

    def __getitem__(self, key: Any) -> "Affine":
        return self._take(self._places()[key])

    def broadcast(self, shape: tuple[int, ...]) -> "Affine":
        return self if shape == self.shape else self._take(np.broadcast_to(self._places(), shape))

    def __add__(self, other: Any) -> "Affine":
        shape = np.broadcast_shapes(self.shape, np.shape(other))
        own = self.broadcast(shape)
        if not isinstance(other, Affine):
            return Affine(own.matrix, own.constant + other)
        other = other.broadcast(shape)
        width = max(own.matrix.shape[1], other.matrix.shape[1])
        return Affine(own.widened(width) + other.widened(width), own.constant + other.constant)

    def __mul__(self, factors: Any) -> "Affine":
        """By numbers, entry by entry."""
        own = self.broadcast(np.broadcast_shapes(self.shape, np.shape(factors)))
        rows = own.matrix
        data = rows.data * np.repeat(np.broadcast_to(factors, own.shape).ravel(), np.diff(rows.indptr))
        return Affine(sparse.csr_array((data, rows.indices.copy(), rows.indptr), rows.shape), own.constant * factors)

    def __rmatmul__(self, left: Any) -> "Affine":
        """A vector or a matrix, dense or sparse, times the first axis."""
        rows, later = sparse.coo_array(left[None] if left.ndim == 1 else left), self.constant[0].size
        places = [np.add.outer(later * index.astype(np.int64), np.arange(later)).ravel() for index in rows.coords]
        spread = sparse.csr_array((np.repeat(rows.data, later), places), (later * rows.shape[0], self.constant.size))
        return Affine(spread @ self.matrix, np.asarray(left @ self.constant))

    def sum(self) -> "Affine":
        """Over the first axis."""
        return np.ones(self.shape[0]) @ self

    def __neg__(self) -> "Affine":
        return self * -1.0

    def __sub__(self, other: Any) -> "Affine":
        return self + -other

    def __rsub__(self, other: Any) -> "Affine":
        return -self + other

    def __truediv__(self, divisor: Any) -> "Affine":
        return self * (1 / divisor)

    __radd__, __rmul__ = __add__, __mul__


def affine(values: Any) -> Affine:
    """Numbers as an expression."""
    if isinstance(values, Affine):
        return values
    return Affine(sparse.csr_array((np.size(values), 1)), np.array(values, dtype=float))


def concatenate(parts: Sequence[Any]) -> Affine:
    """Along the first axis."""
    parts = [affine(part) for part in parts]
    width = max(part.matrix.shape[1] for part in parts)
    matrix = sparse.vstack([part.widened(width) for part in parts], format="csr")
    return Affine(matrix, np.concatenate([part.constant for part in parts]))
