"""Give a pandapower network its circuit, where it has power by phase or is to be reduced for the search."""

from dataclasses import replace

import numpy as np

from feederplan.config.network import NetworkConfig
from feederplan.errors import InputError, listing
from feederplan.network.formats.schema import clean
from feederplan.network.formats.unread import Unread
from feederplan.network.measures.links import has_lengths
from feederplan.network.model.feeder import WARNING
from feederplan.network.network import Network
from feederplan.network.phases.circuit import Circuit
from feederplan.network.phases.flow import PhaseFlows
from feederplan.network.phases.from_pandapower import ZERO_SEQUENCE_DATA, NoCircuitError, circuit_of
from feederplan.network.phases.reduced import notes_on_search, reduced
from feederplan.network.reduction.approximate import names_by_phase
from feederplan.network.reduction.reduce import build_feeder
from feederplan.network.reduction.series import terms_of
from feederplan.network.reduction.tap_marks import take_tap_controllers
from feederplan.network.reduction.topology import grow_tree, read_wiring


def with_circuit(network: Network, config: NetworkConfig, unread: Unread) -> Network:
    found, notes = _in_three_phases(network, config, unread)
    if config.search_buses and len(network.feeder) > config.search_buses:
        if not has_lengths(network.net):
            raise InputError("network.search_buses merges lines by their lengths, which this file lacks. Take it out.")
        try:
            network = _for_search(network, *(found or circuit_of(network, is_balanced=True)), config)
        except NoCircuitError as error:
            raise InputError(f"it cannot be reduced, since {error}. Take out network.search_buses.") from None
    elif found:
        network = replace(network, feeder=replace(network.feeder, circuit=found[0]))
    return replace(network, feeder=replace(network.feeder, notes=(*network.feeder.notes, *notes)))


def _in_three_phases(
    network: Network, config: NetworkConfig, unread: Unread
) -> tuple[tuple[Circuit, PhaseFlows] | None, list[str]]:
    by_phase = listing(names_by_phase(network.net), 4)
    if not by_phase and not config.three_phase:
        return None, []
    try:
        if config.three_phase is False:
            raise NoCircuitError("network.three_phase is false")
        found = circuit_of(network, is_balanced=False)
    except NoCircuitError as error:
        if config.three_phase:
            raise InputError(f"it has no three-phase flow, since {error}. Take out network.three_phase.") from None
        return None, [f"{WARNING}{by_phase}: taken as balanced, since {error}. The voltage of one phase can be worse."]
    unread.are_read("column", [column for columns in ZERO_SEQUENCE_DATA.values() for column in columns])
    note = "The year, hosting and connections are checked in three phases, as in pandapower's runpp_3ph."
    if not config.surely_has_circuit():
        note += " To correct the search's limits from that in every case, set network.three_phase: true."
    return found, [note]


def _for_search(network: Network, circuit: Circuit, solved: PhaseFlows, config: NetworkConfig) -> Network:
    """Loads, plant and batteries keep their rows, at the buses that theirs are merged into."""
    whole = network.feeder
    kept = np.r_[whole.nodes(config.keep_buses, "network.keep_buses"), whole.batteries.node]
    places = np.full((len(whole), 2), np.nan) if whole.places is None else whole.places.T
    net, circuit = reduced(circuit, solved, whole.voltage_limits_pu, places, kept, config.search_buses or len(whole))
    assert circuit.limits is not None
    net["name"] = network.net.name
    merged_into = {bus: circuit.limits.merged_into[node] for bus, node in whole.node_of.items()}
    for name in ("load", "sgen", "storage"):
        table = network.net[name]
        net[name] = table.assign(bus=table.bus.map(merged_into)).drop(columns="held_vm_pu", errors="ignore")
    clean(net)
    take_tap_controllers(net)
    wiring = read_wiring(net)
    tree = grow_tree(net, wiring, int(whole.buses[0]), config)
    series, node, mw, mvar = terms_of(net, tree)
    own = replace(whole.own, series=series, node=node, mw=mw, mvar=mvar)
    feeder = build_feeder(net, wiring, tree, config, own, [])
    notes = (*whole.notes, *notes_on_search(circuit, len(feeder)))
    return Network(replace(feeder, circuit=circuit, notes=notes), net, network.series)
