"""The series of every pool on the study's days, and the stays behind those of charging."""

import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from feederplan.arrays import HOURS, Floats, Ints
from feederplan.config.flexible import (
    ChargingConfig,
    ExistingChargingConfig,
    ExistingHeatPumpsConfig,
    FlexibleLoadConfig,
    HeatPumpsConfig,
    HomesConfig,
    StaysConfig,
    VehiclesConfig,
)
from feederplan.config.series import ProfilesConfig
from feederplan.flexible.charging import depot_stays, vehicle_stays
from feederplan.flexible.heat_pumps import WHOLE_YEAR_DAYS, Heating, heating_of, home_kw, reserve_kwh
from feederplan.flexible.placement import PROFILE_OF_KIND
from feederplan.flexible.stays import COLUMNS, Stays, as_table, joined, pool_series
from feederplan.flexible.stays_file import on_days, read_stays
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.own import Pool, column_of
from feederplan.profiles.pairing.matching import day_numbers
from feederplan.profiles.profiles import Profiles
from feederplan.profiles.temperature import temperature_on

DECIMALS = 6  # of a kW


class WithFlexibleLoads(NamedTuple):
    profiles: Profiles
    stays: pd.DataFrame


def with_flexible_series(
    profiles: Profiles, feeder: Feeder, loads: Mapping[str, FlexibleLoadConfig], config: ProfilesConfig
) -> WithFlexibleLoads:
    """They follow the feeder's other own series, as further columns."""
    days = day_numbers(pd.DatetimeIndex(profiles.table.time[::HOURS]))
    if any(isinstance(load, HeatPumpsConfig) for load in loads.values()):
        profiles = _with_temperature(profiles, days, config)
    series: dict[Pool, Floats] = {}
    stays: dict[Pool, Stays] = {}
    for name, load in loads.items():
        pools = [pool for pool in feeder.pools if pool.name == name]
        if isinstance(load, ChargingConfig):
            stays[pools[0]] = depot_stays(load, days)
        elif isinstance(load, VehiclesConfig):
            stays |= {pool: stays_of_vehicles(load, pool, days) for pool in pools}
        elif isinstance(load, StaysConfig):
            file = read_stays(name, load, feeder, config.time_zone)
            table = on_days(file, days)
            profiles = _with_words(profiles, file.source.warnings, file.source.notes)
            for pool in pools:
                stays[pool] = Stays._make(table[table.bus == pool.bus][list(Stays._fields)].to_numpy(float).T)
        elif isinstance(load, HeatPumpsConfig):
            heating = heating_of(name, load, profiles.table.temperature.to_numpy().reshape(-1, HOURS))
            series |= {pool: series_of_heat_pumps(load, pool, heating) for pool in pools}
        elif isinstance(load, ExistingChargingConfig | ExistingHeatPumpsConfig):
            series |= {pool: series_of_the_networks_pool(load, pool, feeder, profiles.table) for pool in pools}
    series |= {pool: pool_series(its_stays, len(days)) for pool, its_stays in stays.items()}

    columns = {}
    for pool in sorted(series, key=lambda pool: pool.series):
        for part, values in enumerate(series[pool]):
            columns[column_of(pool.series + part)] = values.round(DECIMALS) + 0.0  # never -0.0
    table = pd.concat([profiles.table, pd.DataFrame(columns, profiles.table.index)], axis=1)
    profiles = _with_words(replace(profiles, table=table), [], _notes(loads, series, len(days)))
    dates = days.astype("datetime64[D]")
    tables = [as_table(pool.name, pool.bus, its_stays, dates) for pool, its_stays in stays.items()]
    return WithFlexibleLoads(profiles, pd.concat(tables, ignore_index=True) if tables else no_stays())


def no_stays() -> pd.DataFrame:
    return pd.DataFrame(columns=COLUMNS)


def _with_words(profiles: Profiles, warnings: list[str], notes: list[str]) -> Profiles:
    return replace(profiles, warnings=(*profiles.warnings, *warnings), notes=(*profiles.notes, *notes))


def _with_temperature(profiles: Profiles, days: Ints, config: ProfilesConfig) -> Profiles:
    found = temperature_on(days, config)
    profiles = replace(profiles, table=profiles.table.assign(temperature=found.celsius.ravel()))
    profiles = profiles.with_quality(found.quality) if found.quality else profiles
    return _with_words(profiles, found.warnings, found.notes)


def _randoms(load: HomesConfig, pool: Pool, first_device: int) -> list[np.random.Generator]:
    """Each device has a stream of its own, so adding one changes no other."""
    assert load.seed is not None
    place = zlib.crc32(f"{pool.name} {pool.bus}".encode())
    return [np.random.default_rng([load.seed, place, first_device + device]) for device in range(pool.devices)]


def stays_of_vehicles(load: VehiclesConfig, pool: Pool, days: Ints, first_device: int = 0) -> Stays:
    return joined([vehicle_stays(load, days, random) for random in _randoms(load, pool, first_device)])


def series_of_heat_pumps(load: HeatPumpsConfig, pool: Pool, heating: Heating, first_device: int = 0) -> Floats:
    """`(POOL_SERIES, hour)`"""
    homes_kw = [home_kw(load, heating, random) for random in _randoms(load, pool, first_device)]
    baseline_kw = np.sum(homes_kw, axis=0).ravel()
    reserve = pool.devices * reserve_kwh(load.storage_hours, heating).ravel()
    return np.array([baseline_kw, (pool.kw - baseline_kw).clip(0), reserve])


def series_of_the_networks_pool(
    load: ExistingChargingConfig | ExistingHeatPumpsConfig, pool: Pool, feeder: Feeder, table: pd.DataFrame
) -> Floats:
    """The file knows neither stays nor heat, so the reserve is assumed from the series alone."""
    own = feeder.own
    baseline_kw = np.zeros(len(table))
    for term in np.flatnonzero(own.node == feeder.node_of[pool.bus]):
        series = own.series[term]
        if own.kinds[series] == "load" and PROFILE_OF_KIND[load.kind].match(own.names[series]):
            baseline_kw += 1000 * own.mw[term] * table[column_of(series)].to_numpy(float).clip(0)
    if isinstance(load, ExistingChargingConfig):
        reserve = np.sum([np.roll(baseline_kw, hours) for hours in range(load.delay_hours)], axis=0)
    else:
        coldest_day_kw = baseline_kw.reshape(-1, HOURS).mean(axis=1).max()
        reserve = np.full(len(table), load.storage_hours * coldest_day_kw / 2)
    return np.array([baseline_kw, (pool.kw - baseline_kw).clip(0), reserve])


def _notes(loads: Mapping[str, FlexibleLoadConfig], series: dict[Pool, Floats], days: int) -> list[str]:
    """What each load that the config adds comes to."""
    notes = []
    for name, load in loads.items():
        pools = [pool for pool in series if pool.name == name]
        if not isinstance(load, ChargingConfig | StaysConfig | HomesConfig):
            continue
        total_kw = np.sum([series[pool][0] for pool in pools], axis=0)
        where = f"bus {pools[0].bus}" if len(pools) == 1 else f"{len(pools)} buses"
        note = (
            f"{name}: uncontrolled, a mean of {total_kw.mean():.4g} kW and a peak of {total_kw.max():.4g} at {where}."
        )
        if isinstance(load, HomesConfig):
            note += " Their hours are synthetic."
        if isinstance(load, HeatPumpsConfig) and days < WHOLE_YEAR_DAYS:
            note += " With less than a year of days, heat_kwh is taken to be for the climate of Potsdam."
        notes.append(note)
    return notes
