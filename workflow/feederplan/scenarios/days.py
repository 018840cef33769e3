"""Weighted days of wind, PV and load: real, sampled or typical."""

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
