"""Confirm that the units can follow a dispatch, and that pandapower finds the same flows for it."""

from dataclasses import replace

import numpy as np

from feederplan.dispatch.ledger import flows_of
from feederplan.dispatch.plan import STORAGE, WIND, Fleet
from feederplan.dispatch.schedule import Dispatch, Equipment
from feederplan.errors import CheckError
from feederplan.network.model.flow import Flows
from feederplan.network.network import Network
from feederplan.network.replay import replay
from feederplan.scenarios.days import Days

UNIT_TOLERANCE = 1e-4  # of a unit's size
FLOW_TOLERANCE = 1e-5  # p.u. of voltage, and of the largest import


def require_followable(equipment: Equipment, days: Days, fleet: Fleet, dispatch: Dispatch) -> None:
    battery, wind = (fleet.kind == STORAGE)[:, None], (fleet.kind == WIND)[:, None]
    p, q, curtailed, charge, discharge, level = dispatch.stacked().swapaxes(0, 1) / fleet.size[:, None]
    rating = np.where(battery, equipment.power_ratio, 1.0)
    available = np.where(wind, days.wind[:, None], days.pv[:, None])
    gained = (equipment.efficiency * charge - discharge / equipment.efficiency).cumsum(axis=2)
    excess = {
        "charges and discharges a battery in one hour": np.minimum(charge, discharge),
        "has a charge level that does not add up": battery * np.abs(level - equipment.initial_soc - gained),
        "does not end the day at the initial charge level": np.abs(gained[..., -1:]),
        "has a charge level outside its limits": battery * np.maximum(level - 1, equipment.min_soc - level),
        "has a net power that does not add up": np.abs(
            p - np.where(battery, discharge - charge, available - curtailed)
        ),
        "generates more than is available, or less than nothing": ~battery * np.maximum(-curtailed, -p),
        "overloads an inverter": np.hypot(p, q) - rating,
        "breaks the power factor": np.abs(q) - rating * equipment.reactive_limit(battery, np.abs(p) / rating),
    }
    for fault, amount in excess.items():
        if not (amount <= UNIT_TOLERANCE).all():
            raise CheckError(f"The dispatch {fault}, by {amount.max():.2g} of the unit's size.")


def replayed_flows(network: Network, days: Days, fleet: Fleet, dispatch: Dispatch) -> Flows:
    """The flows of a dispatch, with pandapower's voltages, loss and import. They must match the feeder model's."""
    own = flows_of(network.feeder, days, fleet, dispatch)
    load, wind, pv, series = days.drivers()
    found = replay(network, load, wind, pv, *dispatch.injections(fleet, len(network.feeder)), series, own.taps)
    power = max(np.abs(own.p_mw).max(), 1e-3)
    differences = {
        "voltage": np.abs(found.voltage_pu - own.voltage_pu).max(),
        "loss": np.abs(found.loss_mw - own.loss_mw).max() / power,
        "import": np.abs(found.import_mw - own.import_mw).max() / power,
    }
    for name, difference in differences.items():
        if not difference <= FLOW_TOLERANCE:
            raise CheckError(
                f"Pandapower and the feeder model disagree on the {name} of this dispatch, by {difference:.2g} p.u."
            )
    return replace(
        own, voltage_pu=found.voltage_pu, loss_mw=found.loss_mw, p_mw=np.vstack([found.import_mw, own.p_mw[1:]])
    )
