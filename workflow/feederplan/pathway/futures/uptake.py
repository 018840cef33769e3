"""The vehicles or heat pumps that futures add. They arrive in one order, so no future or year loses another's."""

import math

import numpy as np
import pandas as pd

from feederplan.arrays import HOURS, Floats
from feederplan.config.flexible import HeatPumpsConfig, HomesConfig, VehiclesConfig
from feederplan.flexible.heat_pumps import heating_of
from feederplan.flexible.placement import buses_for
from feederplan.flexible.series import series_of_heat_pumps, stays_of_vehicles
from feederplan.flexible.stays import pool_series
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.own import POOL_SERIES, Pool
from feederplan.profiles.pairing.matching import day_numbers

GOLDEN = (math.sqrt(5) - 1) / 2  # Its multiples spread evenly, however many are taken.
COUNTED_ONE_BY_ONE = 4  # devices at a bus. Beyond that, series are kept for each doubling, which bounds the memory.


class Uptake:
    def __init__(self, name: str, load: HomesConfig, today: Feeder, profiles: pd.DataFrame) -> None:
        assert isinstance(load, VehiclesConfig | HeatPumpsConfig)
        self.name = name
        self.load = load
        self._buses, self._running_share = buses_for(today, load, f"flexible_loads.{name}")
        self._today = {pool.bus: pool.devices for pool in today.pools if pool.name == name}
        self._dates = day_numbers(pd.DatetimeIndex(profiles.time[::HOURS]))
        if isinstance(load, HeatPumpsConfig):
            self._heating = heating_of(name, load, profiles.temperature.to_numpy().reshape(-1, HOURS))
        self._series: dict[tuple[int, int], np.ndarray] = {}

    def pools(self, count: int) -> list[Pool]:
        """Of the first `count` devices."""
        place = np.searchsorted(self._running_share, (0.5 + GOLDEN * np.arange(count)) % 1, side="right")
        counts = np.bincount(place, minlength=len(self._buses)).tolist()
        return [self._pool(int(bus), devices) for bus, devices in zip(self._buses, counts, strict=True) if devices]

    def series(self, pool: Pool, parts: slice, days: np.ndarray | slice) -> Floats:
        """`(POOL_SERIES, day, hour)`, cut to these. Between two kept numbers, the further devices count in part."""
        upper = _kept_from(pool.devices)
        of_upper = self._of_first(pool.bus, upper)[parts, days]
        if upper == pool.devices:
            return of_upper
        lower = _kept_before(upper)
        share = (pool.devices - lower) / (upper - lower)
        return share * of_upper + (1 - share) * self._of_first(pool.bus, lower)[parts, days]

    def _pool(self, bus: int, devices: int) -> Pool:
        return Pool(self.name, bus, devices * self.load.max_kw, devices)

    def _of_first(self, bus: int, devices: int) -> np.ndarray:
        if not devices:
            return np.zeros((POOL_SERIES, len(self._dates), HOURS), np.float32)
        if (bus, devices) not in self._series:
            earlier = _kept_before(devices)
            further = self._drawn(self._pool(bus, devices - earlier), self._today.get(bus, 0) + earlier)
            by_day = further.reshape(POOL_SERIES, -1, HOURS).astype(np.float32)
            self._series[bus, devices] = self._of_first(bus, earlier) + by_day
        return self._series[bus, devices]

    def _drawn(self, pool: Pool, first_device: int) -> Floats:
        if isinstance(self.load, HeatPumpsConfig):
            return series_of_heat_pumps(self.load, pool, self._heating, first_device)
        return pool_series(stays_of_vehicles(self.load, pool, self._dates, first_device), len(self._dates))


def _kept_from(devices: int) -> int:
    return devices if devices <= COUNTED_ONE_BY_ONE else 1 << (devices - 1).bit_length()


def _kept_before(kept: int) -> int:
    return kept - 1 if kept <= COUNTED_ONE_BY_ONE else kept // 2
