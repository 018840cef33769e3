"""Weighted days of wind, PV and load: real, sampled or typical."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from feederplan.arrays import HOURS, Floats, Ints
from feederplan.files import StrPath, read_csv, write_csv


@dataclass(frozen=True, eq=False)
class Days:
    probability: Floats
    """`(day,)`, summing to 1."""
    wind: Floats
    """`(day, hour)`, per unit of size."""
    pv: Floats
    load: Floats
    """`(day, hour)`, times the network's nominal load."""
    month: Ints
    """`(day,)`, 1 to 12: the month whose tariff applies."""
    label: np.ndarray
    """`(day,)` text: the ISO date of a real day, else `sample` or `typical`."""

    def __len__(self) -> int:
        return len(self.probability)

    def take(self, index: Any) -> "Days":
        """Some of the days, with their probabilities unchanged."""
        return Days(*(getattr(self, item.name)[index] for item in fields(self)))

    def write(self, path: StrPath) -> None:
        table = {
            "scenario": np.repeat(np.arange(len(self)), HOURS),
            "probability": np.repeat(self.probability, HOURS),
            "hour": np.tile(np.arange(HOURS), len(self)),
            "wind": self.wind.ravel(),
            "pv": self.pv.ravel(),
            "load": self.load.ravel(),
            "month": np.repeat(self.month, HOURS),
            "label": np.repeat(self.label, HOURS),
        }
        write_csv(path, pd.DataFrame(table))


def read_days(path: StrPath) -> Days:
    table = read_csv(path)
    first = table[::HOURS]
    wind, pv, load = (table[name].to_numpy(float).reshape(-1, HOURS) for name in ("wind", "pv", "load"))
    return Days(first.probability.to_numpy(float), wind, pv, load, first.month.to_numpy(), first.label.to_numpy(str))


def join_days(parts: Sequence[Days]) -> Days:
    return Days(*(np.concatenate([getattr(part, item.name) for part in parts]) for item in fields(Days)))


def split_seasons(days: Days, seasons: Sequence[Sequence[int]]) -> list[Days]:
    """The days of each group of months that has any."""
    return [part for months in seasons if len(part := days.take(np.isin(days.month, months)))]


def apportion(total: int, weights: np.ndarray) -> Ints:
    """Whole numbers in proportion to the weights, each at least 1, by largest remainder."""
    exact = total * weights / weights.sum()
    counts = np.maximum(exact.astype(np.int64), 1)
    while counts.sum() < total:
        counts[np.argmax(exact - counts)] += 1
    while counts.sum() > max(total, len(counts)):
        counts[np.argmax(np.where(counts > 1, counts - exact, -np.inf))] -= 1
    return counts
