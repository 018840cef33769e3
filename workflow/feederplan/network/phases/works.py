"""Grid measures, made to a circuit. Each acts on all the branches that its own stands for in the equivalent."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from feederplan.arrays import Complexes
from feederplan.network.model.measure import Measure
from feederplan.network.phases.circuit import CONSTANT, Circuit, Element, TapControl, Target
from feederplan.network.phases.flow import devices_at
from feederplan.network.phases.links import nominal_volts, rated_mva_of
from feederplan.network.reduction.tap_marks import TAP_STEP, TAP_STEPS
from feederplan.network.reduction.taps import NARROWEST

ZERO_SEQUENCE = 3.0
"""Assumed of a new conductor, over its positive-sequence impedance, as for a cable whose screen returns the current."""
BAND = NARROWEST * TAP_STEP / (1 - TAP_STEPS * TAP_STEP)
"""A step moves the voltage most at the lowest tap, and a narrower band would let it hunt there."""
LATER_SECONDS = 15.0  # than the controls that are there
METER_VOLTS = 120.0
NEW = "feederplan_"
"""Starts the name of each element that a plan adds."""


def bus_at(circuit: Circuit, number: int) -> int:
    return int(np.flatnonzero(circuit.buses.numbers == number)[0])


def elements_under(circuit: Circuit, fed_bus: int) -> Iterator[int]:
    """Those of the equivalent's branch into the bus with this number."""
    assert circuit.limits is not None
    by_bus = circuit.branches_by_bus()
    for bus in np.flatnonzero(circuit.limits.part_of == fed_bus):
        yield from (
            index for index in by_bus[bus] if circuit.buses.parent[bus] in circuit.buses_of(circuit.elements[index])
        )


def with_stronger_branch(circuit: Circuit, measure: Measure, fed_bus: int, conductor: Mapping[str, Any]) -> Circuit:
    """`conductor` is the catalogue's row, for a measure that has one. A switch in a line only gets its rating."""
    elements = list(circuit.elements)
    under = list(elements_under(circuit, fed_bus))
    nameplate_kva = sum(elements[index].rated_kva[0] for index in under if elements[index].rated_kva)
    for index in under:
        element = elements[index]
        if measure.technology == "conductor":
            amps = 1000 * conductor["max_i_ka"] * measure.size
            if element.kind == "line":
                siemens = measure.size * _line(conductor, element, circuit.hertz)
                elements[index] = element._replace(siemens=siemens, rated_amps=amps)
            elif element.rated_amps:
                elements[index] = element._replace(rated_amps=max(amps, element.rated_amps))
            continue
        factor = measure.size / nameplate_kva if measure.technology == "transformer" else 1 + measure.size
        elements[index] = element._replace(
            siemens=element.siemens * (1 if element.kind == "other" else factor),
            rated_amps=element.rated_amps * factor,
            rated_kva=tuple(factor * kva for kva in element.rated_kva),
        )
    return circuit._replace(elements=tuple(elements))


def with_new_ratings(circuit: Circuit) -> Circuit:
    assert circuit.limits is not None
    return circuit._replace(limits=circuit.limits._replace(rated_mva=rated_mva_of(circuit, nominal_volts(circuit))))


def _line(conductor: Mapping[str, Any], old: Element, hertz: float) -> Complexes:
    """With as many conductors as the old one."""
    count = len(old.nodes) // 2
    ohms = complex(conductor["r_ohm_per_km"], conductor["x_ohm_per_km"]) * old.length_km
    series = np.linalg.inv(ohms * (np.eye(count) + (ZERO_SEQUENCE - 1) / 3))
    charging = 1j * math.pi * hertz * conductor["c_nf_per_km"] * 1e-9 * old.length_km * np.eye(count)
    return np.block([[series + charging, -series], [-series, series + charging]])


def with_capacitor(circuit: Circuit, number: int, kvar: float, constant_power: bool) -> Circuit:
    """Evenly on the phases of the bus."""
    bus = bus_at(circuit, number)
    bank = devices_at(circuit.buses, np.array([bus]), np.array([[0.0, -1000 * kvar]]), np.full((1, 2), CONSTANT))
    if constant_power:
        return circuit._replace(devices=circuit.devices.joined(bank))
    siemens = np.kron(np.diag(-1j * bank.power[:, 1] / bank.volts**2), [[1, -1], [-1, 1]])
    element = Element(f"Capacitor.{NEW}{number}", "other", bank.pairs.ravel(), siemens, len(bank.volts))
    return circuit._replace(elements=(*circuit.elements, element))


def with_tap_changer(circuit: Circuit, fed_bus: int, setpoint_pu: float, present_pu: float) -> Circuit:
    """Regulators that are there keep their compensation, and their target moves as the equivalent's set point does."""
    volts = nominal_volts(circuit)
    regulators = {regulator.element: regulator for regulator in circuit.regulators}
    under = [index for index in elements_under(circuit, fed_bus) if circuit.elements[index].kind == "transformer"]
    for index in [index for index in under if index in regulators] or under:
        if index not in regulators:
            regulators[index] = _new_regulator(circuit, index, bus_at(circuit, fed_bus), setpoint_pu)
            continue
        old = regulators[index]
        nominal = abs(volts[old.sensed[0, 0]] - volts[old.sensed[0, 1]]) / old.pt_ratio
        target = round(old.forward.volts + (setpoint_pu - present_pu) * nominal, 2)
        regulators[index] = old._replace(forward=old.forward._replace(volts=target))
    return circuit._replace(regulators=tuple(regulators.values()))


def _new_regulator(circuit: Circuit, index: int, bus: int, setpoint_pu: float) -> TapControl:
    """The tap is on the source's side, and it watches the first phase of the other."""
    element = circuit.elements[index]
    buses = circuit.buses
    at = buses.of_node[element.nodes]
    behind = np.flatnonzero(at == bus)
    pairs = buses.pairs[buses.pairs_at(bus)]
    phase = int(np.argmax(pairs[:, 0] == element.nodes[behind[0]]))
    return TapControl(
        name=f"RegControl.{NEW}{element.name.partition('.')[2]}",
        element=index,
        tapped=np.flatnonzero(at == buses.parent[bus]),
        taps=1 + TAP_STEP * np.arange(-TAP_STEPS, TAP_STEPS + 1),
        start=TAP_STEPS,
        direction=-1,
        winding=behind,
        sensed=pairs[[phase]],
        sensed_conductors=behind[:1],
        pick="max",
        pt_ratio=float(buses.pair_volts[buses.pairs_at(bus)][phase]) / METER_VOLTS,
        step_volts=TAP_STEP * METER_VOLTS,
        forward=Target(setpoint_pu * METER_VOLTS, BAND * setpoint_pu * METER_VOLTS),
        delay=LATER_SECONDS + max((each.delay for each in circuit.regulators), default=0.0),
    )
