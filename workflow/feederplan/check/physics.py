"""Confirm that the units can follow a dispatch, and that pandapower finds the same flows for it."""

from dataclasses import replace

import numpy as np

from feederplan.arrays import Floats
from feederplan.dispatch.bounds import bounds_of
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.ledger import flows_of
from feederplan.dispatch.problem import Problem
from feederplan.dispatch.schedule import Dispatch
from feederplan.errors import CheckError
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.flow import Flows
from feederplan.network.network import Network
from feederplan.network.replay import Replay, replay
from feederplan.scenarios.days import Days

UNIT_TOLERANCE = 1e-4  # of a unit's size
FLOW_TOLERANCE = 1e-5  # p.u. of voltage, and of the largest import


def require_followable(problem: Problem, fleet: Fleet, dispatch: Dispatch, start_kwh: Floats | None = None) -> None:
    """A battery's day starts and ends at its initial level; with `start_kwh (unit,)`, where the last one ended.

    Arrays are `(day, unit, hour)`, in fractions of each unit's size.
    """
    p, q, curtailed, charge, discharge, level = dispatch.stacked().swapaxes(0, 1) / fleet.size[:, None]
    devices = problem.devices
    hourly = bounds_of(problem).of(fleet.device, fleet.node)
    device = fleet.device[:, None]
    reservoir = devices.is_reservoir[device]
    rating = devices.power_ratio[device]
    efficiency = devices.efficiency[device]
    if start_kwh is None:
        initial = final = np.broadcast_to(devices.initial_level[device], level[..., :1].shape)
    else:
        final = level[..., -1:]
        initial = np.concatenate([(start_kwh / fleet.size)[None, :, None], final[:-1]])
    before = np.concatenate([initial, level[..., :-1]], axis=2)
    after = devices.retention[device] * before + efficiency * charge - discharge / efficiency + hourly.inflow
    net = np.where(reservoir, discharge - charge, hourly.most_fed - curtailed)
    excess = {
        "charges and discharges a battery in one hour": np.minimum(charge, discharge),
        "has a charge level that does not add up": np.abs((level - after).cumsum(axis=2)),
        "does not end the day at the initial charge level": devices.is_battery[device]
        * np.abs(level[..., -1:] - final),
        "has a charge level outside its limits": np.maximum(level - hourly.highest_level, hourly.lowest_level - level),
        "has a net power that does not add up": np.abs(p - net),
        "generates more than is available, or less than nothing": ~reservoir * np.maximum(-curtailed, -p),
        "overloads an inverter": np.hypot(p, q) - rating,
        "has more power than its hour allows": np.maximum(
            p - rating * hourly.most_fed, -p - rating * hourly.most_drawn
        ),
        "breaks the power factor": np.abs(q) - rating * devices.reactive_limit(device, np.abs(p) / rating),
    }
    for fault, amount in excess.items():
        if not (amount <= UNIT_TOLERANCE).all():
            raise CheckError(f"The dispatch {fault}, by {amount.max():.2g} of the unit's size.")


def replayed_flows(network: Network, days: Days, fleet: Fleet, dispatch: Dispatch) -> Flows:
    """The flows of a dispatch, with pandapower's voltages, loss and import. They must match the feeder model's."""
    own = flows_of(network.feeder, days, fleet, dispatch)
    load, wind, pv, series = days.drivers()
    found = replay(network, load, wind, pv, *dispatch.injections(fleet, len(network.feeder)), series, own.taps)
    require_same_flows(own, found)
    return replace(
        own, voltage_pu=found.voltage_pu, loss_mw=found.loss_mw, p_mw=np.vstack([found.import_mw, own.p_mw[1:]])
    )


def require_same_flows(own: Flows, found: Replay) -> None:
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


def tap_positions(feeder: Feeder, flows: Flows) -> dict[str, Floats]:
    """The columns `tap_pos_<bus>`, in pandapower's numbering."""
    steps = zip(feeder.regulators, () if flows.taps is None else flows.taps, strict=False)
    return {f"tap_pos_{feeder.buses[regulator.node]}": regulator.positions[step] for regulator, step in steps}
