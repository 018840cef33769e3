"""What a year in three phases adds to the results."""

from typing import Any

import numpy as np
import pandas as pd

from feederplan.arrays import Floats
from feederplan.check.booked import Booked
from feederplan.errors import listing
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.flow import NOISE, Flows
from feederplan.network.phases.circuit import OUT_OF_REACH
from feederplan.network.phases.whole import whole_of

UNBALANCE = "max_unbalance_percent"
LEAST_SHOWN_PU = 1e-4
AT_EDGES = ("min_voltage_at_band_edge_pu", "max_voltage_at_band_edge_pu")


def by_hour(flows: Flows) -> dict[str, Floats]:
    """Columns of `year_hourly.csv`. A tap counts its steps from the ratio of 1, as OpenDSS does."""
    if flows.phases is None:
        return {}
    measured = flows.phases.measured
    columns = {} if measured.circuit.is_balanced else {UNBALANCE: 100 * flows.phases.unbalance.max(axis=0)}
    for regulator, steps in zip(measured.circuit.regulators, measured.positions.taps, strict=True):
        columns[f"tap_pos_{_short(regulator.name)}"] = steps - np.abs(regulator.taps - 1).argmin()
    for bank, stages in zip(measured.circuit.banks, measured.positions.stages, strict=True):
        columns[f"stages_on_{_short(bank.name)}"] = stages
    return columns


def by_bus(booked: Booked) -> dict[str, Floats]:
    """Columns of `year_buses.csv`."""
    phases = booked.flows.phases
    if phases is None or phases.measured.circuit.is_balanced:
        return {}
    columns = {UNBALANCE: 100 * phases.unbalance.max(axis=1)}
    if booked.at_band_edges_pu and phases.measured.circuit.regulators:
        columns |= dict(zip(AT_EDGES, booked.at_band_edges_pu, strict=True))
    return columns


def _short(name: str) -> str:
    return name.partition(".")[2] or name


def figures_of(buses: pd.DataFrame) -> dict[str, Any]:
    """Keys of `year.json`, from `year_buses.csv`."""
    if UNBALANCE not in buses:
        return {}
    worst = buses[UNBALANCE].argmax()
    return {
        "three_phase": True,
        UNBALANCE: buses[UNBALANCE].iloc[worst],
        "max_unbalance_bus": buses.bus.iloc[worst],
    }


def warnings_of(feeder: Feeder, buses: pd.DataFrame, hunting_hours: int) -> list[str]:
    """`buses` is `year_buses.csv`."""
    hunting = f"In {hunting_hours:,} hours the controls come to no rest. Widen their bands." if hunting_hours else ""
    return list(filter(None, [_out_of_reach(feeder, buses), _at_band_edges(feeder, buses), hunting]))


def _at_band_edges(feeder: Feeder, buses: pd.DataFrame) -> str:
    """The worst voltage that is outside its limit only where taps rest at the far edge of their bands."""
    if AT_EDGES[0] not in buses:
        return ""
    whole = whole_of(feeder)
    rows = buses.set_index("bus").loc[whole.buses[1:]]
    lowest_pu, highest_pu = whole.voltage_limits_pu[:, 1:]
    at_edges_pu = rows[list(AT_EDGES)].to_numpy().T
    holds = np.array([rows.min_voltage_pu >= lowest_pu - NOISE, rows.max_voltage_pu <= highest_pu + NOISE])
    beyond = np.array([lowest_pu - at_edges_pu[0], at_edges_pu[1] - highest_pu]) * holds.all(axis=1, keepdims=True)
    side, row = np.unravel_index(beyond.argmax(), beyond.shape)
    if beyond[side, row] < LEAST_SHOWN_PU:
        return ""
    return (
        "Each hour's taps set out from the script's. Where they carry over, as in OpenDSS's yearly mode, they may rest "
        f"elsewhere in their bands, and give {at_edges_pu[side, row]:.4f} p.u. at bus {rows.index[row]}."
    )


def _out_of_reach(feeder: Feeder, buses: pd.DataFrame) -> str:
    """The overloaded branches that the search does not see."""
    circuit = feeder.circuit
    assert circuit is not None and circuit.limits is not None
    hidden = circuit.buses.numbers[circuit.limits.part_of == OUT_OF_REACH]
    overloaded = buses[buses.bus.isin(hidden) & (buses.max_loading_percent > 100 * (1 + NOISE))]
    if overloaded.empty:
        return ""
    worst_first = overloaded.sort_values("max_loading_percent", ascending=False, kind="stable").bus
    return (
        f"The branch into bus {listing(worst_first, 4)} is overloaded, in a part that the search merges, such as a "
        "customer's service. To let a measure reach one, name its bus in network.keep_buses."
    )
