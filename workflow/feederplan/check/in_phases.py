"""What a year in three phases adds to the results."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from feederplan.arrays import Floats
from feederplan.errors import listing
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.flow import NOISE, Flows
from feederplan.network.phases.circuit import OUT_OF_REACH

UNBALANCE = "max_unbalance_percent"
ON_THE_EQUIVALENT = (
    "The gap is that of the balanced equivalent, under limits corrected from the flows of the whole network. "
    "It covers no bus that the search merges, and no unit that is uneven on the phases of its bus."
)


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


def by_bus(flows: Flows) -> dict[str, Floats]:
    """Columns of `year_buses.csv`."""
    if flows.phases is None or flows.phases.measured.circuit.is_balanced:
        return {}
    return {UNBALANCE: 100 * flows.phases.unbalance.max(axis=1)}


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


def unbalance_in_words(year: Mapping[str, Any]) -> str:
    """Empty for a balanced feeder."""
    if not year.get("three_phase"):
        return ""
    return (
        "Voltages and loadings are those of the worst phase. The voltage's unbalance reaches "
        f"{year[UNBALANCE]:.2f}%, at bus {year['max_unbalance_bus']}."
    )


def out_of_reach(feeder: Feeder, buses: pd.DataFrame) -> str:
    """A sentence on the overloaded branches that the search does not see; empty if there are none."""
    circuit = feeder.circuit
    assert circuit is not None and circuit.limits is not None
    hidden = circuit.buses.numbers[circuit.limits.part_of == OUT_OF_REACH]
    overloaded = buses[buses.bus.isin(hidden) & (buses.max_loading_percent > 100 * (1 + NOISE))]
    if overloaded.empty:
        return ""
    worst_first = overloaded.sort_values("max_loading_percent", ascending=False, kind="stable").bus
    return (
        f" The branch into bus {listing(worst_first, 4)} is overloaded, in a part that the search merges, such as a "
        "customer's service. To let a measure reach one, name its bus in network.keep_buses."
    )
