"""A named critical load, the units that carry it while the grid is down, and the reserve that makes it last."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from feederplan.arrays import Bools, Floats
from feederplan.config.measures import ReserveBattery
from feederplan.config.outages import IslandConfig
from feederplan.dispatch.devices import Hourly
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.problem import Problem
from feederplan.errors import InputError
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.measure import OUTAGE_RESERVE, Measure
from feederplan.outages.demand import demand_of
from feederplan.outages.survival import Store, chance_of_lasting, lasting_hours, reserve_store

BISECTIONS = 40  # of a reserve's size: far below the kWh to which it is rounded


class Island(NamedTuple):
    name: str
    bus: int
    """Where its reserve stands."""
    hours: float
    """That it must last."""
    is_inside: Bools
    """`(node,)`"""
    critical_kw: Floats
    """`(hour,)`, like the next."""
    generation_kw: Floats


def nodes_inside(feeder: Feeder, islands: Mapping[str, IslandConfig]) -> dict[str, Bools]:
    """`(node,)` for each. No battery may count twice, so none may lie within another."""
    found: dict[str, Bools] = {}
    for name, island in islands.items():
        is_inside = np.zeros(len(feeder), bool)
        is_inside[0 if island.bus is None else feeder.nodes([island.bus], f"outages.islands.{name}.bus")] = True
        for node in range(1, len(feeder)):
            is_inside[node] |= is_inside[feeder.parent[node]]
        for other, of_other in found.items():
            if (is_inside & of_other).any():
                raise InputError(
                    f"outages.islands: {other} and {name} share buses, so their batteries would count twice. "
                    "Give each a bus on a branch of its own, or make them one."
                )
        found[name] = is_inside
    return found


def islands_of(problem: Problem, islands: Mapping[str, IslandConfig], fleet: Fleet) -> list[Island]:
    """Their generation is all that the weather gives the fleet's generators, and the existing wind and PV."""
    feeder, _, days = problem
    devices = problem.devices
    load_kw = 1000 * demand_of(feeder, days).load_mw
    generation_kw = 1000 * (feeder.by_node_mw("wind", *days.drivers()) + feeder.by_node_mw("pv", *days.drivers()))
    for device, node, size_kw in zip(*fleet.take(~devices.is_reservoir[fleet.device]), strict=True):
        generation_kw[node] += size_kw * days.output(devices.series[device]).ravel()
    found = []
    for name, is_inside in nodes_inside(feeder, islands).items():
        keys = islands[name]
        critical_kw = (
            np.full(days.load.size, keys.kw) if keys.kw else load_kw[is_inside].sum(axis=0) * (keys.share or 0)
        )
        if not critical_kw.any():
            raise InputError(f"outages.islands.{name} has no load to take a share of. Check its bus, or give kw.")
        bus = int(feeder.buses[_busbar(feeder) if keys.bus is None else is_inside.argmax()])
        found.append(Island(name, bus, keys.hours, is_inside, critical_kw, generation_kw[is_inside].sum(axis=0)))
    return found


def _busbar(feeder: Feeder) -> int:
    """The first node that has load or several branches, so that a reserve stands behind a site's transformer."""
    node = 0
    while not feeder.load_mw[node] and np.count_nonzero(feeder.parent[1:] == node) == 1:
        node = 1 + int(np.argmax(feeder.parent[1:] == node))
    return node


def dispatched_stores(problem: Problem, island: Island, fleet: Fleet, soc_kwh: Floats) -> list[Store]:
    """`soc_kwh (day, unit, hour)` is at the hour's end. A reservoir that must run for its own purpose is none."""
    devices = problem.devices
    lowest_level = Hourly(*devices.daily.swapaxes(0, 1)).lowest_level.min(axis=1, initial=1.0)
    is_store = (devices.is_battery & devices.may_idle)[fleet.device] & island.is_inside[fleet.node]
    stores = []
    for unit in np.flatnonzero(is_store):
        device = fleet.device[unit]
        size_kwh = fleet.size[unit]
        at_start_kwh = np.roll(np.nan_to_num(soc_kwh[:, unit]).ravel(), 1)
        store = Store(
            usable_kwh=size_kwh * devices.usable_share[device],
            kw=size_kwh * devices.power_ratio[device],
            efficiency=devices.efficiency[device],
            level_kwh=(at_start_kwh - size_kwh * lowest_level[device]).clip(0),
        )
        stores.append(store)
    return stores


def reserves_in(island: Island, measures: Iterable[Measure], feeder: Feeder) -> list[Measure]:
    reserves = (each for each in measures if each.technology == OUTAGE_RESERVE)
    return [each for each in reserves if island.is_inside[feeder.node_of[each.bus]]]


def least_reserve_kwh(island: Island, battery: ReserveBattery) -> int:
    """That carries it for its hours from any start, with no help from a battery that is dispatched."""
    need_kw = island.critical_kw - island.generation_kw
    evenly = np.ones(len(need_kw))
    peak_kw = island.critical_kw.max()
    too_little = 0.0
    enough = max(peak_kw / battery.kw, island.hours * peak_kw / (battery.usable_kwh * battery.efficiency))
    for _ in range(BISECTIONS):
        middle = (too_little + enough) / 2
        lasted = lasting_hours(need_kw, reserve_store(battery, middle), island.hours)
        if chance_of_lasting(lasted, evenly, island.hours) == 1:
            enough = middle
        else:
            too_little = middle
    return max(math.ceil(round(enough, 4)), 1)
