"""The distribution of one hour's output: a Gaussian kernel density, kept within [0, 1] (Eq. 2)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from feederplan.arrays import Floats

GRID = np.linspace(0, 1, 1001)
REACH = 3
"""A kernel near a bound is narrowed, so that this many bandwidths fit on either side of its point."""
BLOCK = 512  # kernels at a time, which bounds the memory for many years


@dataclass(frozen=True, eq=False)
class Margin:
    """The inverse of the distribution function, as a table."""

    probability: Floats
    value: Floats

    def quantile(self, probability: Floats) -> Floats:
        return np.interp(probability, self.probability, self.value)


def fit_margin(values: Floats, bandwidth: float) -> Margin:
    """Each kernel stays symmetric about its point, so the mean is the data's. Zeros and ones keep their exact share."""
    if np.ptp(values) == 0:
        return Margin(np.array([0.0, 1.0]), np.full(2, values[0]))
    zeros, ones = np.mean(values <= 0), np.mean(values >= 1)
    inside = values[(values > 0) & (values < 1)]
    width = np.minimum(bandwidth, np.minimum(inside, 1 - inside) / REACH)
    # The second grid follows the data, for hours such as dawn in which all of it is tiny.
    grid = np.union1d(GRID, GRID * min(2 * values.max(), 1.0))
    below = sum(
        (_kernels_below(grid, inside[at : at + BLOCK], width[at : at + BLOCK]) for at in range(0, len(inside), BLOCK)),
        np.zeros(len(grid)),
    )
    cumulative = np.clip(zeros + below / len(values), zeros, 1 - ones)
    return Margin(np.r_[0.0, cumulative, 1.0], np.r_[0.0, grid, 1.0])


def _kernels_below(grid: Floats, centres: Floats, widths: Floats) -> Floats:
    """`(grid,)`: the sum of the kernels' distribution functions, each of which is computed only within its reach."""
    first = np.searchsorted(grid, centres - REACH * widths)
    beyond = np.searchsorted(grid, centres + REACH * widths)
    counts = beyond - first
    point = np.arange(counts.sum()) + np.repeat(first - (counts.cumsum() - counts), counts)
    score = (grid[point] - np.repeat(centres, counts)) / np.repeat(widths, counts)
    partly = (ndtr(score) - ndtr(-REACH)) / (1 - 2 * ndtr(-REACH))
    wholly = np.bincount(beyond, minlength=len(grid) + 1)[:-1].cumsum()
    return np.bincount(point, partly, len(grid)) + wholly
