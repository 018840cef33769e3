"""What each unit does in each hour."""

import math
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from feederplan.arrays import HOURS, Floats
from feederplan.config.case import Case
from feederplan.dispatch.plan import Fleet, Plan

if TYPE_CHECKING:
    import pandas as pd

OVERLAP = 1e-4
"""Charging and discharging both above this fraction of the rating count as doing both at once."""
IDLE = 1e-3
"""When directions are fixed, an hour is one of discharging if its net discharge exceeds this fraction."""


class Equipment(NamedTuple):
    """The limits of the units, as both solvers take them."""

    power_ratio: float
    efficiency: float
    min_soc: float
    initial_soc: float
    q_per_rating: float
    """The most reactive power, as a fraction of the rating; 0 without reactive support."""
    q_per_output: float
    """If above 0, wind and PV give at most this times their active power instead."""

    def reactive_range(self, battery: Any, output: Floats) -> Floats:
        """The most reactive power at a given output, both as fractions of the rating."""
        limit = np.where(np.logical_or(battery, self.q_per_output == 0), self.q_per_rating, self.q_per_output * output)
        return np.minimum(limit, np.sqrt(np.maximum(1 - output**2, 0)))


def equipment_of(case: Case) -> Equipment:
    storage, operation = case.technologies.storage, case.operation
    angle = math.acos(operation.power_factor) if operation.reactive_support else 0.0
    reactive = math.sin(angle), math.tan(angle) if operation.power_factor_at == "output" else 0.0
    if "storage" not in case.technologies:
        return Equipment(1.0, 1.0, 0.0, 0.0, *reactive)
    return Equipment(storage.power_ratio, storage.efficiency, storage.min_soc, storage.initial_soc, *reactive)


@dataclass(frozen=True, eq=False)
class Dispatch:
    """Arrays are `(day, unit, hour)`."""

    p_kw: Floats
    """Net, into the network."""
    q_kvar: Floats
    curtailed_kw: Floats
    charge_kw: Floats
    discharge_kw: Floats
    soc_kwh: Floats
    """At the hour's end."""

    def stacked(self) -> Floats:
        """`(day, field, unit, hour)`; `unstack` is the inverse."""
        return np.stack([getattr(self, name) for name in FIELDS], axis=1)

    def take(self, days: Any) -> "Dispatch":
        return Dispatch(*(getattr(self, name)[days] for name in FIELDS))

    def injections(self, fleet: Fleet, nodes: int) -> tuple[Floats, Floats]:
        """MW and Mvar `(node, day x hour)`."""
        p, q = np.zeros((2, nodes, len(self.p_kw), HOURS))
        np.add.at(p, fleet.node, self.p_kw.swapaxes(0, 1) / 1000)
        np.add.at(q, fleet.node, self.q_kvar.swapaxes(0, 1) / 1000)
        return p.reshape(nodes, -1), q.reshape(nodes, -1)

    def table(self, plan: Plan) -> "pd.DataFrame":
        import pandas as pd  # slow to import, and the bound's job writes no table

        day, hour, unit = np.indices((len(self.p_kw), HOURS, len(plan.units))).reshape(3, -1)
        units = plan.table().iloc[unit]
        keys = {"scenario": day, "hour": hour, "technology": units.technology.to_numpy(), "bus": units.bus.to_numpy()}
        return pd.DataFrame(keys | {name: getattr(self, name)[day, unit, hour] + 0.0 for name in FIELDS})


FIELDS = tuple(item.name for item in fields(Dispatch))


def unstack(stacked: Floats) -> Dispatch:
    return Dispatch(*stacked.swapaxes(0, 1))


def dispatch_in(table: "pd.DataFrame", days: int) -> Dispatch:
    """The inverse of `Dispatch.table`."""
    shape = (days, HOURS, len(table) // (days * HOURS))
    return Dispatch(*(table[name].to_numpy(float).reshape(shape).swapaxes(1, 2) for name in FIELDS))
