"""The generator of the embedded year. It is synthetic: no value in it was measured or taken from a data set.

Its constants are tuned to the statistics of Inner Mongolia in Lyu's China Renewable Profiles (2020): mean wind 0.299,
spread of daily mean wind 0.161, wind autocorrelation 0.987 after an hour and 0.48 after a day, and mean PV 0.169.
"""

import sys

import numpy as np
import pandas as pd
from scipy import signal, stats

from feederplan.arrays import DAYS_A_YEAR, HOURS, Floats
from feederplan.files import write_csv

LATITUDE = np.radians(42.0)
SOLAR_NOON = 12.8  # on the clock


def _weather(random: np.random.Generator, memory_hours: float, smoothing_hours: float) -> Floats:
    """A smooth random series with uniform values, which forgets over about `memory_hours`."""
    series = random.standard_normal((DAYS_A_YEAR + 30) * HOURS)
    for hours in (memory_hours, smoothing_hours):
        series = signal.lfilter([1.0], [1.0, -np.exp(-1 / hours)], series)
    return stats.rankdata(series[30 * HOURS :]) / (DAYS_A_YEAR * HOURS + 1)


def synthetic_year(seed: int = 2022) -> pd.DataFrame:
    random = np.random.default_rng(seed)
    day, hour = np.divmod(np.arange(DAYS_A_YEAR * HOURS), HOURS)
    season = 2 * np.pi * day / DAYS_A_YEAR

    wind = stats.beta.ppf(_weather(random, 34, 1.1), 1.65, 3.87)
    wind *= (1 + 0.12 * np.cos(season - 1.0)) * (1 + 0.1 * np.cos(2 * np.pi * hour / HOURS))

    declination = np.radians(23.44) * np.sin(season - 2 * np.pi * 80 / DAYS_A_YEAR)
    angle = 2 * np.pi * (hour - SOLAR_NOON) / HOURS
    height, on_panel = (
        np.maximum(np.sin(tilt) * np.sin(declination) + np.cos(tilt) * np.cos(declination) * np.cos(angle), 0)
        for tilt in (LATITUDE, LATITUDE - np.radians(35))
    )
    clear_sky = on_panel * (1 - np.exp(-5 * height))
    pv = 0.793 * clear_sky * stats.beta.ppf(_weather(random, 20, 2), 6.0, 1.5)

    time = pd.date_range("2022-01-01", periods=len(day), freq="h").strftime("%Y-%m-%d %H:%M")
    return pd.DataFrame({"time": time, "wind": wind.clip(0, 1).round(4), "pv": pv.round(4)})


if __name__ == "__main__":
    write_csv(sys.argv[1], synthetic_year())
