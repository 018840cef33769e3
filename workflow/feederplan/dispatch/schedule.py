"""What each unit does in each hour."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from feederplan.arrays import HOURS, Floats, Ints
from feederplan.config.case import Case
from feederplan.dispatch.plan import Fleet, Plan

if TYPE_CHECKING:
    import pandas as pd

EXISTING = "existing_storage"
TAP_ROUNDS = 4
"""Most times that a day is solved again because its dispatch has moved a tap."""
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
    clearance: float = 0.0
    """1 where limits are held: the solvers then keep clear of them by a little more than their tolerance."""

    def reactive_limit(self, battery: Any, output: Floats) -> Floats:
        """What the power factor allows at a given output, both as fractions of the rating."""
        return np.where(np.logical_or(battery, self.q_per_output == 0), self.q_per_rating, self.q_per_output * output)

    def reactive_range(self, battery: Any, output: Floats) -> Floats:
        """Likewise, within the inverter's rating too."""
        return np.minimum(self.reactive_limit(battery, output), np.sqrt(np.maximum(1 - output**2, 0)))


def equipment_of(case: Case) -> Equipment:
    storage, operation = case.technologies.storage, case.operation
    angle = math.acos(operation.power_factor) if operation.reactive_support else 0.0
    reactive = math.sin(angle), math.tan(angle) if operation.power_factor_at == "output" else 0.0
    clearance = float(operation.limits == "held")
    if "storage" not in case.technologies:
        return Equipment(1.0, 1.0, 0.0, 0.0, *reactive, clearance)
    return Equipment(
        storage.power_ratio, storage.efficiency, storage.min_soc, storage.initial_soc, *reactive, clearance
    )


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
    taps: Ints | None = None
    """`(day, regulator, hour)`: steps. None: wherever the regulators settle under this dispatch."""

    def stacked(self) -> Floats:
        """`(day, field, unit, hour)`; `unstack` is the inverse."""
        return np.stack([getattr(self, name) for name in FIELDS], axis=1)

    def take(self, days: Any) -> "Dispatch":
        return unstack(self.stacked()[days], None if self.taps is None else self.taps[days])

    def steps(self) -> Ints | None:
        """The taps `(regulator, day x hour)`."""
        return None if self.taps is None or not self.taps.size else np.hstack(list(self.taps))

    def injections(self, fleet: Fleet, nodes: int) -> tuple[Floats, Floats]:
        """MW and Mvar `(node, day x hour)`."""
        p, q = np.zeros((2, nodes, len(self.p_kw), HOURS))
        np.add.at(p, fleet.node, self.p_kw.swapaxes(0, 1) / 1000)
        np.add.at(q, fleet.node, self.q_kvar.swapaxes(0, 1) / 1000)
        return p.reshape(nodes, -1), q.reshape(nodes, -1)

    def table(self, plan: Plan, existing_buses: Sequence[int] = (), with_taps: bool = False) -> "pd.DataFrame":
        import pandas as pd  # slow to import, and the bound's job writes no table

        units = [unit[:2] for unit in plan.units] + [(EXISTING, bus) for bus in existing_buses]
        day, hour, unit = np.indices((len(self.p_kw), HOURS, len(units))).reshape(3, -1)
        rows = pd.DataFrame(units, columns=["technology", "bus"]).iloc[unit]
        keys = {"scenario": day, "hour": hour, "technology": rows.technology.to_numpy(), "bus": rows.bus.to_numpy()}
        taps = self.taps[day, :, hour].T if with_taps and self.taps is not None else ()
        values = {name: getattr(self, name)[day, unit, hour] + 0.0 for name in FIELDS}
        return pd.DataFrame(keys | values | {f"tap_step_{number}": steps for number, steps in enumerate(taps, 1)})


FIELDS = tuple(item.name for item in fields(Dispatch) if item.name != "taps")


def unstack(stacked: Floats, taps: Ints | None = None) -> Dispatch:
    p, q, curtailed, charge, discharge, level = stacked.swapaxes(0, 1)
    return Dispatch(p, q, curtailed, charge, discharge, level, taps)


def dispatch_in(table: "pd.DataFrame", days: int) -> Dispatch:
    """The inverse of `Dispatch.table`."""
    units = len(table) // (days * HOURS)
    stacked = table[list(FIELDS)].to_numpy(float).reshape(days, HOURS, units, len(FIELDS)).transpose(0, 3, 2, 1)
    steps = table.filter(like="tap_step_").to_numpy(np.int64)
    return unstack(stacked, steps[::units].reshape(days, HOURS, -1).swapaxes(1, 2) if steps.size else None)
