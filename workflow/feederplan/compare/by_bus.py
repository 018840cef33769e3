"""What a map shows of a case, for each node of the feeder as it is."""

import numpy as np
import pandas as pd

from feederplan.arrays import Floats
from feederplan.compare.results import CaseResults, Results
from feederplan.network.model.feeder import Feeder


def by_bus(results: Results, case: CaseResults) -> pd.DataFrame:
    """`year_buses.csv` in the nodes' order, with `voltage_pu` (the nearer to a limit), hosting and `saidi`."""
    feeder = results.feeder
    if case.year_buses is None:  # An older run has only its typical days.
        voltages = {
            "min_voltage_pu": case.voltage_pu.min(axis=(0, 1)),
            "max_voltage_pu": case.voltage_pu.max(axis=(0, 1)),
        }
        table = pd.DataFrame(voltages | {"fed_from": feeder.buses[feeder.parent]}, feeder.buses)
    else:
        table = _on_equivalent(feeder, case.year_buses) if feeder.circuit else case.year_buses.set_index("bus")
        table = table.drop(columns=["bus_name", "fed_from_name"], errors="ignore").reindex(feeder.buses)
    table["voltage_pu"] = worst_voltage_pu(feeder, table.min_voltage_pu.to_numpy(), table.max_voltage_pu.to_numpy())
    table["parent"] = [0, *(feeder.node_of.get(bus, 0) for bus in table.fed_from[1:])]
    for technology, rows in case.hosting.groupby("technology", sort=False) if case.hosting is not None else ():
        table[f"hosting_{technology}_kw"] = rows.set_index("bus").capacity_kw
    if case.outages is not None:
        table["saidi"] = case.outages.buses.set_index("bus").saidi
    return table.rename_axis("bus").reset_index()


def _on_equivalent(feeder: Feeder, year_buses: pd.DataFrame) -> pd.DataFrame:
    """Each bus has the worst of those that are merged into it."""
    assert feeder.circuit is not None and feeder.circuit.limits is not None
    limits = feeder.circuit.limits
    every = year_buses.set_index("bus").reindex(feeder.circuit.buses.numbers)
    table = every.filter(["violation_hours", "max_voltage_pu"]).groupby(limits.merged_into).max()
    table["min_voltage_pu"] = every.min_voltage_pu.groupby(limits.merged_into).min()
    table["max_loading_percent"] = every.max_loading_percent.groupby(limits.part_of).max()
    return table.assign(fed_from=pd.Series(feeder.buses[feeder.parent], feeder.buses))


def worst_voltage_pu(feeder: Feeder, lowest_pu: Floats, highest_pu: Floats) -> Floats:
    """`(node,)`: the one that is nearer to its limit."""
    low, high = feeder.voltage_limits_pu
    return np.where(low - lowest_pu >= highest_pu - high, lowest_pu, highest_pu)
