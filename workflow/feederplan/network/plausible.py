"""Signs that a network's numbers are in other units than they were read in."""

import numpy as np
from pandapower import pandapowerNet

from feederplan.errors import listing
from feederplan.network.model.feeder import WARNING, Feeder
from feederplan.network.model.flow import Flows

VOLTAGE_RANGE_PU = (0.8, 1.2)
"""The weakest of the published test feeders stay above 0.85 p.u."""
LEAST_DROP_PU = 1e-4
"""Real feeders drop some 1e-2 p.u., and a slip between kW and MW makes that a thousand times less."""
FEWEST_BUSES = 5
"""A smaller network may well be a site's single connection, with no drop to speak of."""
MOST_LOADING_PERCENT = 500
ROOM_ABOVE_SOURCE_PU = 1e-3
MOST_KV = 1200
WINDING_RANGE = (0.7, 1.4)
"""Of a winding's voltage over its bus's. A tap stays within it, and a slip of the square root of 3 does not."""


def misfit_windings(net: pandapowerNet) -> str:
    """A sentence on the transformers whose rated voltages are not those of their buses; empty if there are none."""
    trafo = net.trafo[net.trafo.in_service]
    fits = np.ones(len(trafo), bool)
    for side in ("hv", "lv"):
        ratio = trafo[f"vn_{side}_kv"] / net.bus.vn_kv[trafo[f"{side}_bus"]].to_numpy()
        fits &= ratio.between(*WINDING_RANGE).to_numpy()
    if fits.all():
        return ""
    return (
        f"The rated voltages of trafo {listing(trafo.index[~fits])} are far from those of its buses. "
        "Check both, and that hv_bus and lv_bus are not swapped."
    )


def is_at_the_limit(feeder: Feeder) -> bool:
    """The source of many published models is at exactly the highest voltage allowed."""
    return abs(feeder.slack_voltage_pu - feeder.max_voltage_pu) < ROOM_ABOVE_SOURCE_PU / 2


def doubts(net: pandapowerNet, feeder: Feeder, nominal: Flows) -> list[str]:
    """Warnings, from the power flow at nominal load."""
    found = []
    voltage_pu = nominal.voltage_pu[:, 0]
    worst = int(np.abs(voltage_pu - 1).argmax())
    if misfit := misfit_windings(net):
        found.append(misfit)
    elif not VOLTAGE_RANGE_PU[0] <= voltage_pu[worst] <= VOLTAGE_RANGE_PU[1]:
        found.append(
            f"At nominal load, bus {feeder.buses[worst]} has {voltage_pu[worst]:.3f} p.u., at which no feeder runs. "
            "Check the buses' kV, and the units of loads and impedances."
        )
    if len(feeder) >= FEWEST_BUSES and feeder.load_mw.any() and np.ptp(voltage_pu) < LEAST_DROP_PU:
        found.append(
            f"At nominal load, the voltage drops by only {np.ptp(voltage_pu):.1g} p.u. Check that loads are not in MW "
            "where kW are read, impedances in per unit where ohms are read, or voltages in V where kV are read."
        )
    # An assumed limit says nothing of the file.
    loading_percent = np.where(feeder.ratings.head > 0, nominal.loading_percent[:, 0], 0)
    if loading_percent.max() > MOST_LOADING_PERCENT:
        found.append(
            f"At nominal load, the branch into bus {feeder.buses[loading_percent.argmax()]} carries "
            f"{loading_percent.max():,.0f}% of its rating. Check the units of ratings and loads."
        )
    if net.bus.vn_kv.max() > MOST_KV:
        found.append(f"Bus {net.bus.vn_kv.idxmax()} has {net.bus.vn_kv.max():,g} kV. If volts are meant, give kV.")
    return [WARNING + sentence for sentence in found]
