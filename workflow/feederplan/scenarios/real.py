"""The cleaned hourly series, as real days."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from feederplan.arrays import HOURS
from feederplan.config.series import profile_column, profiled_technologies
from feederplan.files import StrPath, read_csv
from feederplan.scenarios.days import MARKET, Days


def real_days(table: pd.DataFrame) -> Days:
    """Every day of a `profiles.csv`, equally likely. Load is per unit of its peak, and 1 where there is no series."""
    dates = pd.DatetimeIndex(table.time[::HOURS])
    wind, pv = (table[name].to_numpy(float).reshape(-1, HOURS) for name in ("wind", "pv"))
    load = table.load.to_numpy(float).reshape(-1, HOURS) if "load" in table else np.ones_like(wind)
    labels = dates.strftime("%Y-%m-%d").to_numpy(str)
    own = table.filter(regex="^own_").to_numpy(float)
    own = own.reshape(len(dates), HOURS, own.shape[1]).swapaxes(1, 2).copy()
    market = {name: table[name].to_numpy(float).reshape(-1, HOURS) for name in MARKET if name in table}
    profiles = {
        name: table[profile_column(name)].to_numpy(float).reshape(-1, HOURS)
        for name in profiled_technologies(table.columns)
    }
    month = dates.month.to_numpy(np.int64)
    return Days(np.full(len(dates), 1 / len(dates)), wind, pv, load, month, labels, own, market, profiles)


def real_year(table: pd.DataFrame, load_factors: Sequence[float]) -> Days:
    """The real days, with their load as the study has it."""
    return scale_load(real_days(table), load_factors)


def read_real_days(path: StrPath) -> Days:
    return real_days(read_csv(path))


def scale_load(days: Days, factors: Sequence[float]) -> Days:
    return replace(days, load=days.load * np.array(factors))
