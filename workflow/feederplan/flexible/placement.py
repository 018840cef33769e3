"""Put the config's flexible loads on the feeder, as a pool for each name and bus."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from feederplan.arrays import HOURS, Floats, Ints
from feederplan.config.flexible import (
    OF_THE_NETWORK,
    ChargingConfig,
    FlexibleLoadConfig,
    HeatPumpsConfig,
    HomesConfig,
    InterruptibleConfig,
    StaysConfig,
    VehiclesConfig,
)
from feederplan.errors import InputError
from feederplan.flexible.stays_file import read_stays
from feederplan.network.model.feeder import WARNING, Feeder
from feederplan.network.model.own import BOUND, FLEXIBLE, Pool
from feederplan.network.network import Network
from feederplan.network.pools import with_pools

PROFILE_OF_KIND = {
    "existing_charging": re.compile(r"(HLS|APLS)_"),
    "existing_heat_pumps": re.compile(r"(Air|Soil)_(Alternative|Parallel|Semi-Parallel)_"),
}
"""How SimBench names the profiles of chargers at home and at work, and of air- and ground-source heat pumps."""
_NOUNS = {"existing_charging": "chargers", "existing_heat_pumps": "heat pumps"}


def with_flexible_loads(network: Network, loads: Mapping[str, FlexibleLoadConfig], time_zone: str | None) -> Network:
    feeder = network.feeder
    pools: list[tuple[Pool, str | None]] = []
    interrupted_by: dict[int, str] = {}
    notes = _of_the_files_loads(network)
    for name, load in loads.items():
        if isinstance(load, InterruptibleConfig):
            pool = _interruptible(feeder, name, load)
            other = interrupted_by.setdefault(pool.bus, name)
            if other != name:
                raise InputError(f"flexible_loads.{name} and {other} both interrupt the load at one bus. Keep one.")
            pools.append((pool, None))
        elif load.kind in OF_THE_NETWORK:
            recognised = _recognised(network, name, load.kind)
            pools += [(pool, BOUND) for pool in recognised]
            if not recognised and load != type(load)(kind=name):
                notes.append(f"{WARNING}flexible_loads.{name} has no effect: the file has no {_NOUNS[load.kind]}.")
        else:
            pools += [(pool, FLEXIBLE) for pool in _added(feeder, name, load, time_zone)]
    feeder = with_pools(feeder, pools) if pools else feeder
    return replace(network, feeder=replace(feeder, notes=(*feeder.notes, *notes)))


def bus_of(feeder: Feeder, bus: int, key: str) -> int:
    """The one that stands for all that closed switches join to it."""
    return int(feeder.buses[feeder.nodes([bus], key)[0]])


def _added(feeder: Feeder, name: str, load: FlexibleLoadConfig, time_zone: str | None) -> list[Pool]:
    key = f"flexible_loads.{name}"
    if isinstance(load, ChargingConfig):
        return [Pool(name, bus_of(feeder, load.bus, f"{key}.bus"), load.max_kw, load.count)]
    if isinstance(load, StaysConfig):
        stays, recurs_daily, _ = read_stays(name, load, feeder, time_zone)
        if recurs_daily:  # A night's stay meets the next morning's.
            next_day = {column: stays[column] + HOURS for column in ("arrive_hour", "depart_hour")}
            stays = pd.concat([stays, stays.assign(**next_day)], ignore_index=True)
        return [_at_its_fullest(name, int(bus), stays[stays.bus == bus]) for bus in np.unique(stays.bus)]
    assert isinstance(load, VehiclesConfig | HeatPumpsConfig)
    return [Pool(name, bus, count * load.max_kw, count) for bus, count in _spread(feeder, load, key).items()]


def buses_for(feeder: Feeder, load: HomesConfig, key: str) -> tuple[Ints, Floats]:
    """The buses that take its devices, in order, and the running sum of their shares."""
    nodes = np.flatnonzero(feeder.load_mw > 0) if load.buses is None else feeder.nodes(load.buses, f"{key}.buses")
    nodes = np.unique(nodes)
    nodes = nodes[np.argsort(feeder.buses[nodes])]
    weights = feeder.load_mw[nodes].clip(0) if load.spread == "by_load" else np.ones(len(nodes))
    if not weights.any():
        raise InputError(f"{key}: no bus with load is left to take them. Set {key}.buses, and spread: evenly.")
    return feeder.buses[nodes], weights.cumsum() / weights.sum()


def _spread(feeder: Feeder, load: HomesConfig, key: str) -> dict[int, int]:
    """How many each bus gets. Rounding the running sum spreads a few over the whole list of buses."""
    buses, running_share = buses_for(feeder, load, key)
    counts = np.diff(np.floor(load.count * running_share + 0.5), prepend=0)
    return {int(bus): int(count) for bus, count in zip(buses, counts, strict=True) if count}


def _at_its_fullest(name: str, bus: int, stays: pd.DataFrame) -> Pool:
    """It has as many chargers, and as much power, as are ever in use at once."""
    order = np.argsort(np.r_[stays.depart_hour, stays.arrive_hour], kind="stable")
    most_kw = np.r_[-stays.max_kw, stays.max_kw][order].cumsum().max()
    most_stays = np.repeat([-1, 1], len(stays))[order].cumsum().max()
    return Pool(name, bus, round(float(most_kw), 6), int(most_stays))


def _interruptible(feeder: Feeder, name: str, load: InterruptibleConfig) -> Pool:
    key = f"flexible_loads.{name}"
    bus = bus_of(feeder, load.bus, f"{key}.bus")
    load_kw = 1000 * feeder.load_mw[feeder.node_of[bus]]
    if load.max_kw > load_kw * (1 + 1e-9):
        raise InputError(
            f"{key}: max_kw is {load.max_kw:g}, but it is a part of the load at bus {load.bus}, which is "
            f"{load_kw:.6g} kW. Lower it, or add the load to the network."
        )
    return Pool(name, bus, load.max_kw, devices=1)


def _loads_of_kind(network: Network, kind: str) -> pd.DataFrame:
    """The network's loads that follow such a profile."""
    load = network.net.load
    series = [number for number, name in enumerate(network.feeder.own.names) if PROFILE_OF_KIND[kind].match(name)]
    return load[load.in_service & load.p_series.isin(series) & (load.p_mw * load.scaling > 0)]


def _recognised(network: Network, name: str, kind: str) -> list[Pool]:
    feeder = network.feeder
    rows = _loads_of_kind(network, kind)
    kw = (1000 * rows.p_mw * rows.scaling).groupby(np.array([bus_of(feeder, bus, name) for bus in rows.bus]))
    return [Pool(name, int(bus), round(float(own.sum()), 6), len(own)) for bus, own in kw]


def _of_the_files_loads(network: Network) -> list[str]:
    counts = {kind: len(_loads_of_kind(network, kind)) for kind in OF_THE_NETWORK}
    return [
        f"{count} of the loads are {_NOUNS[kind]}, by their profiles. Under operation.flexibility: managed they are "
        f"controlled too, at no price unless flexible_loads has an entry of the kind {kind}."
        for kind, count in counts.items()
        if count
    ]
