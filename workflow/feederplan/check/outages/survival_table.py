"""`survival.csv`: each island's chance of lasting 1 to 72 hours, over all hours in which an outage may begin."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from feederplan.arrays import HOURS, Floats
from feederplan.config.measures import ReserveBattery
from feederplan.config.outages import LONGEST_ISLAND_HOURS, IslandConfig
from feederplan.dispatch.annuity import annuity
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.problem import Problem
from feederplan.outages.islands import dispatched_stores, islands_of, reserves_in
from feederplan.outages.survival import chance_of_lasting, lasting_hours, pooled, reserve_store


class Survival(NamedTuple):
    table: pd.DataFrame
    facts: list[dict[str, Any]]
    """`islands` of `outages.json`."""


def survival_of(
    problem: Problem, islands: Mapping[str, IslandConfig], battery: ReserveBattery | None, fleet: Fleet, soc_kwh: Floats
) -> Survival:
    """`soc_kwh (day, unit, hour)` is that of the fleet's dispatch."""
    feeder, case, days = problem
    weight = days.probability.repeat(HOURS)
    work_of = {work.measure: work for work in feeder.works}
    rows = []
    facts = []
    for island in islands_of(problem, islands, fleet) if islands else ():
        reserves = [work_of[each] for each in reserves_in(island, work_of, feeder)]
        stores = dispatched_stores(problem, island, fleet, soc_kwh)
        stores += [reserve_store(battery, work.measure.size) for work in reserves if battery]
        store = pooled(stores)
        lasted = lasting_hours(island.critical_kw - island.generation_kw, store, LONGEST_ISLAND_HOURS)
        for hours in range(1, LONGEST_ISLAND_HOURS + 1):
            rows.append((island.name, hours, round(chance_of_lasting(lasted, weight, hours), 9)))
        rate = case.economics.discount_rate
        is_idle = case.operation.existing_storage == "idle"
        facts.append(
            {
                "island": island.name,
                "bus": island.bus,
                "critical_kw": float(island.critical_kw.max()),
                "usable_kwh": float(store.usable_kwh),
                "battery_kw": float(store.kw),
                "idle_kwh": float(is_idle * feeder.batteries.kwh[island.is_inside[feeder.batteries.node]].sum()),
                "least_hours": float(lasted.min()),
                "median_hours": float(np.median(lasted)),
                "wanted_hours": island.hours or None,
                "chance": chance_of_lasting(lasted, weight, island.hours) if island.hours else None,
                "reserve_kwh": sum((work.measure.size for work in reserves), 0.0),
                "reserve_outlay": sum((work.outlay for work in reserves), 0.0),
                "reserve_annual_cost": sum((work.outlay * annuity(rate, work.life_years) for work in reserves), 0.0),
            }
        )
    return Survival(pd.DataFrame(rows, columns=["island", "hours", "chance"]), facts)
