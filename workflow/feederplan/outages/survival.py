"""How long a battery carries a load while the grid is down, from each hour in which that may begin."""

import math
from typing import NamedTuple

import numpy as np

from feederplan.arrays import Floats
from feederplan.config.measures import ReserveBattery

ROUNDING = 1e-9  # of an hour, or of a battery's power


class Store(NamedTuple):
    """Batteries that run as one."""

    usable_kwh: float
    kw: float
    efficiency: float
    """Of charging, and again of discharging."""
    level_kwh: Floats | float
    """`(hour,)`: what is usable at the hour's start."""


def reserve_store(battery: ReserveBattery, size_kwh: float) -> Store:
    """It is never cycled, and so is always full."""
    usable_kwh = battery.usable_kwh * size_kwh
    return Store(usable_kwh, battery.kw * size_kwh, battery.efficiency, usable_kwh)


def pooled(stores: list[Store]) -> Store:
    usable_kwh = sum(each.usable_kwh for each in stores)
    efficiency = sum(each.usable_kwh * each.efficiency for each in stores) / usable_kwh if usable_kwh else 1.0
    return Store(usable_kwh, sum(each.kw for each in stores), efficiency, sum(each.level_kwh for each in stores))


def lasting_hours(need_kw: Floats, store: Store, most_hours: float) -> Floats:
    """`(hour,)`, up to `most_hours`. `need_kw (hour,)` is the load less the generation; after its end comes its start.

    It ends when the store is empty, or the need is above its power. With no battery, nothing forms a grid.
    """
    lasted = np.zeros(len(need_kw))
    starts = np.arange(len(need_kw) if store.kw else 0)
    level_kwh = np.broadcast_to(store.level_kwh, need_kw.shape)[starts]
    for passed in range(math.ceil(most_hours)):
        if not len(starts):
            break
        kw = need_kw[(starts + passed) % len(need_kw)]
        drawn_kwh = np.where(kw > 0, kw / store.efficiency, np.maximum(kw, -store.kw) * store.efficiency)
        share = np.divide(level_kwh, drawn_kwh, out=np.ones(len(starts)), where=drawn_kwh > level_kwh)
        share[kw > store.kw * (1 + ROUNDING)] = 0.0
        lasted[starts] += share
        goes_on = share >= 1 - ROUNDING
        starts = starts[goes_on]
        level_kwh = (level_kwh - drawn_kwh).clip(0, store.usable_kwh)[goes_on]
    return np.minimum(lasted, most_hours)


def chance_of_lasting(lasted_hours: Floats, weight: Floats, hours: float) -> float:
    return float(weight[lasted_hours >= hours - math.ceil(hours) * ROUNDING].sum() / weight.sum())
