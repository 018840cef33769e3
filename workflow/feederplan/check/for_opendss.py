"""A case's plan and its year, as the scripts of `network/formats/opendss/export.py`."""

import numpy as np
import pandas as pd

from feederplan.config.case import Case
from feederplan.dispatch.plan import Plan
from feederplan.dispatch.schedule import EXISTING
from feederplan.network.formats.opendss.export import Schedule, ScriptFile, plan_script, year_script
from feederplan.network.network import Network
from feederplan.network.phases.flow import series_of
from feederplan.scenarios.days import Days, hour_names


def scripts_of(
    network: Network, case: Case, plan: Plan, days: Days, year_dispatch: pd.DataFrame
) -> tuple[ScriptFile, ScriptFile]:
    """`plan.dss` and `plan_year.dss`."""
    feeder = network.feeder
    assert feeder.circuit is not None
    times = hour_names(days)
    sizes = {(unit.technology, unit.bus): unit.size for unit in plan.units if unit.technology not in case.controls()}
    schedules = []
    for _, rows in year_dispatch.astype({"technology": str}).groupby(["technology", "bus"], sort=False):
        technology, bus = rows.technology.iloc[0], int(rows.bus.iloc[0])
        hourly = rows.set_index("time").reindex(times).select_dtypes("number").fillna(0.0)
        schedule = Schedule(technology, bus, "", hourly.p_kw.to_numpy(), hourly.q_kvar.to_numpy())
        if (technology, bus) in sizes:
            is_reservoir = technology in case.reservoirs()
            size = sizes[technology, bus]
            about = f"{size:,.1f} {'kWh' if is_reservoir else 'kW'} of {technology}"
            schedules.append(schedule._replace(about=about, snapshot_kw=0.0 if is_reservoir else size))
        elif technology == EXISTING:
            schedules.append(schedule._replace(about="The dispatch of the model's own Storage"))
        elif hourly.controlled_kw.any():
            schedules.append(schedule._replace(about=f"Control of {technology}", kw=hourly.controlled_kw.to_numpy()))
    flexible_kw = 1000 * feeder.flexible_mw(days.drivers()[3])
    added = [
        Schedule(
            "flexible",
            int(feeder.buses[node]),
            "Flexible loads, uncontrolled",
            -flexible_kw[node],
            np.zeros(len(times)),
        )
        for node in np.flatnonzero(flexible_kw.any(axis=1))
    ]
    return (
        plan_script(feeder, schedules, days.label[0], case.measures.capacitors.constant_power),
        year_script(network.net, feeder.circuit, series_of(*days.drivers()), added),
    )
