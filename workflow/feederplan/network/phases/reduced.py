"""A circuit's network for the search: fewer buses, balanced, and with the circuit's limits tied to its own."""

import numpy as np
from pandapower import pandapowerNet

from feederplan.arrays import Floats, Ints
from feederplan.network.phases.circuit import OUT_OF_REACH, Circuit, Limits
from feederplan.network.phases.equivalent import balanced_net, merged_for_search
from feederplan.network.phases.flow import PhaseFlows
from feederplan.network.phases.links import links_of


def reduced(
    circuit: Circuit, solved: PhaseFlows, voltage_limits_pu: Floats, places: Floats, kept: Ints, most: int
) -> tuple[pandapowerNet, Circuit]:
    """The network has no loads or plant yet. Each belongs at the bus that `Limits.merged_into` gives.

    `solved` is one hour at nominal load, and `kept` are places in the circuit. The other arrays are by bus:
    `(2, bus)` and `(bus, 2)`.
    """
    numbers = circuit.buses.numbers
    links = links_of(circuit, solved.measured.positions)
    merged = merged_for_search(circuit, links, solved, kept, most)
    net = balanced_net(circuit, links, merged, solved, places)
    net.bus[["min_vm_pu", "max_vm_pu"]] = voltage_limits_pu.T[np.unique(merged.into)]
    limits = Limits(
        voltage_pu=voltage_limits_pu,
        rated_mva=links.rated_mva,
        r_pu=links.z_pu.real,
        merged_into=numbers[merged.into],
        part_of=np.where(merged.part_of == OUT_OF_REACH, OUT_OF_REACH, numbers[merged.part_of]),
    )
    return net, circuit._replace(limits=limits)


def notes_on_search(circuit: Circuit, kept: int) -> list[str]:
    count = len(circuit.buses.parent)
    if kept == count:
        return []
    return [
        f"The search keeps {kept} of the {count:,} buses, and merges the others into those. Limits are checked at all. "
        "To let units and measures reach another, name it in network.keep_buses."
    ]
