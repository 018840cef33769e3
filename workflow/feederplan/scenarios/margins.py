"""The distribution of one hour's output: a Gaussian kernel density, kept within [0, 1] (Eq. 2)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from feederplan.arrays import Floats

GRID = np.linspace(0, 1, 1001)
REACH = 3
"""A kernel near a bound is narrowed, so that this many bandwidths fit on either side of its point."""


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
    below = np.zeros(len(grid))
    for start in range(0, len(inside), 512):
        part = slice(start, start + 512)
        kernels = ndtr(np.clip((grid[:, None] - inside[part]) / width[part], -REACH, REACH))
        below += ((kernels - ndtr(-REACH)) / (1 - 2 * ndtr(-REACH))).sum(axis=1)
    cumulative = np.clip(zeros + below / len(values), zeros, 1 - ones)
    return Margin(np.r_[0.0, cumulative, 1.0], np.r_[0.0, grid, 1.0])
