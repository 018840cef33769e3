"""What each branch of a circuit is to power that is drawn evenly on the phases behind it."""

from typing import NamedTuple

import numpy as np

from feederplan.arrays import Bools, Complexes, Floats
from feederplan.network.phases.circuit import GROUND, Circuit, Element
from feederplan.network.phases.controls import Positions, factors_of
from feederplan.network.phases.survey import without_load


class Links(NamedTuple):
    """Of the branch into each bus, in per unit on 1 MVA. Arrays are `(bus,)`."""

    z_pu: Complexes
    """A single-phase line has three times its own, since one conductor carries all."""
    ratio: Floats
    idle_mva: Complexes
    """Drawn at 1 p.u. with no load, by the branch and by the shunts at the bus."""
    rated_mva: Floats
    """0: none."""
    nameplate_mva: Floats
    """Of its transformers."""
    length_km: Floats
    has_line: Bools


def links_of(circuit: Circuit, positions: Positions) -> Links:
    """Switched capacitors are at their first hour of `positions`, and taps where each hour sets out."""
    buses = circuit.buses
    count = len(buses.parent)
    volts = nominal_volts(circuit)
    links = Links(
        z_pu=np.zeros(count, complex),
        ratio=np.ones(count),
        idle_mva=np.zeros(count, complex),
        rated_mva=rated_mva_of(circuit, volts),
        nameplate_mva=np.zeros(count),
        length_km=np.zeros(count),
        has_line=np.zeros(count, bool),
    )
    for index, element in enumerate(circuit.elements[1:], 1):
        at = circuit.buses_of(element)
        if len(at) == 1:
            share = factors_of(circuit, index, positions)[0, 0] ** 2
            links.idle_mva[at[0]] += share * _drawn_mva(element.siemens, volts[element.nodes])
    for bus, elements in _feeding(circuit).items():
        links.z_pu[bus], links.ratio[bus], idle_mva = _two_port(circuit, bus, elements, volts)
        links.idle_mva[bus] += idle_mva
        links.nameplate_mva[bus] = sum(element.rated_kva[0] for element in elements if element.rated_kva) / 1000
        links.length_km[bus] = max(element.length_km for element in elements)
        links.has_line[bus] = any(element.kind == "line" for element in elements)
    return links


def _feeding(circuit: Circuit) -> dict[int, list[Element]]:
    """By bus: the elements from its parent."""
    found: dict[int, list[Element]] = {}
    for element in circuit.elements:
        at = circuit.buses_of(element)
        for bus in at[1:]:
            if circuit.buses.parent[bus] == at[0]:
                found.setdefault(bus, []).append(element)
    return found


def rated_mva_of(circuit: Circuit, volts: Complexes) -> Floats:
    """`Links.rated_mva`, at the `nominal_volts`."""
    found = np.zeros(len(circuit.buses.parent))
    for bus, elements in _feeding(circuit).items():
        found[bus] = sum(_rated_mva(element, volts) for element in elements)
    return found


def nominal_volts(circuit: Circuit) -> Complexes:
    """`(node,)`: with no load, and scaled so that each bus is at 1 p.u."""
    buses = circuit.buses
    volts, _ = without_load(circuit.elements, circuit.source_amps, len(buses.of_node))
    pu = np.abs(volts[buses.pairs[:, 0]] - volts[buses.pairs[:, 1]]) / buses.pair_volts
    mean_pu = np.add.reduceat(pu, buses.first_pair[:-1]) / np.diff(buses.first_pair)
    return volts / mean_pu[buses.of_node]


def _drawn_mva(siemens: Complexes, volts: Complexes) -> complex:
    return complex(volts @ (siemens @ volts).conj()) / 1e6


def _rated_mva(element: Element, volts: Complexes) -> float:
    if element.rated_kva:
        return element.limit_share * element.rated_kva[0] / 1000
    return element.rated_amps * float(np.abs(volts[element.nodes[: element.phases]]).sum()) / 1e6


def _two_port(circuit: Circuit, bus: int, elements: list[Element], volts: Complexes) -> tuple[complex, float, complex]:
    """The impedance, the ratio and the power with no load, while the parent's voltages are held."""
    buses = circuit.buses
    pairs = buses.pairs[buses.pairs_at(bus)]
    nodes = np.unique(np.concatenate([[GROUND], pairs.ravel(), *(element.nodes for element in elements)]))
    siemens = np.zeros((len(nodes), len(nodes)), complex)
    for element in elements:
        spread = element.nodes[:, None] == nodes
        siemens += spread.T @ element.siemens @ spread
    is_free = (nodes != GROUND) & (buses.of_node[nodes] != buses.parent[bus])
    ohms = np.linalg.pinv(siemens[is_free][:, is_free])
    idle = np.where(is_free, 0, volts[nodes])
    idle[is_free] = -ohms @ (siemens[is_free] @ idle)

    across = (pairs[:, :1] == nodes).astype(float) - (pairs[:, 1:] == nodes)
    idle_pu = np.abs(across @ idle) / buses.pair_volts[buses.pairs_at(bus)]
    amps = (across.T @ (1e6 / len(pairs) / (across @ volts[nodes])).conj())[is_free]
    is_fed = idle_pu > idle_pu.max() / 2  # Another branch may bring the other phases.
    return complex(amps.conj() @ ohms @ amps) / 1e6, float(idle_pu[is_fed].mean()), _drawn_mva(siemens, idle)
