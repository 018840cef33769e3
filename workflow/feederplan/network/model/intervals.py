"""Arithmetic on ranges. The first axis of a range has its least and its most."""

import numpy as np

from feederplan.arrays import Floats


def times(factor: Floats | float, interval: Floats) -> Floats:
    """A number times a range."""
    at_low = factor * interval[0]
    at_high = factor * interval[1]
    return np.stack([np.minimum(at_low, at_high), np.maximum(at_low, at_high)])


def least_times(factor: Floats | float, interval: Floats) -> Floats:
    return np.minimum(factor * interval[0], factor * interval[1])


def least_product(first: Floats, second: Floats) -> Floats:
    return np.minimum(least_times(first[0], second), least_times(first[1], second))


def any_times(factors: Floats, interval: Floats) -> Floats:
    """Any of these numbers times a range."""
    return hull(np.stack([times(factors.min(), interval), times(factors.max(), interval)], axis=1))


def hull(intervals: Floats) -> Floats:
    """The range that holds all of `(2, range, ...)`."""
    return np.stack([intervals[0].min(axis=0), intervals[1].max(axis=0)])


def squared(interval: Floats) -> Floats:
    return np.stack([np.clip(0, *interval), np.abs(interval).max(axis=0)]) ** 2
