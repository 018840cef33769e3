"""A network as conductors and devices, in volts, amperes and siemens.

A *node* is here one conductor at one bus, and node 0 is the ground. A *pair* is two nodes, and stands for the voltage
between them.
"""

from typing import NamedTuple

import numpy as np

from feederplan.arrays import Complexes, Floats, Ints

GROUND = 0
CONSTANT, WIND, PV, LOAD, CLOCK, FIRST_OWN = range(6)
"""The rows of the series that drive a circuit. `CLOCK` is the end of the hour, from 1 to 24."""
OUT_OF_REACH = -1


class Element(NamedTuple):
    """A line, a transformer, a capacitor or anything else whose currents are linear in its voltages."""

    name: str
    """As its source calls it, such as `Line.l12`."""
    kind: str
    """`line`, `transformer`, or `other`."""
    nodes: Ints
    """`(conductor,)`: those of the first terminal, then of the second, and so on."""
    siemens: Complexes
    """`(conductor, conductor)`: the currents into it, from the voltages."""
    phases: int
    """So many of the first conductors are held to the rating."""
    rated_amps: float = 0.0
    """0: it has no rating."""
    rated_kva: tuple[float, ...] = ()
    """The nameplate of each winding of a transformer."""
    taps: tuple[float, ...] = ()
    """Of those windings, where the source gives them."""
    limit_share: float = 1.0
    """Its rating, over that of the nameplate."""
    length_km: float = 0.0


class Devices(NamedTuple):
    """A row for each phase of each load and generator."""

    pairs: Ints
    """`(device, 2)`"""
    volts: Floats
    """`(device,)`: nominal."""
    power: Floats
    """`(device, 2)`: the W and var that it draws at that voltage, while its series are 1."""
    series: Ints
    """`(device, 2)`: the row that each of the two follows."""
    law: Floats
    """`(device, LAW_SIZE)`"""

    def joined(self, others: "Devices") -> "Devices":
        return Devices._make(map(np.concatenate, zip(self, others, strict=True)))


class Target(NamedTuple):
    """What a regulator holds, in volts behind its voltage transformer."""

    volts: float
    band: float
    """Its whole width."""
    drop_r: float = 0.0
    """The line drop that it compensates, at the current `ct_amps`."""
    drop_x: float = 0.0
    drop_z: float = 0.0
    """Takes the place of those two, whatever the current's angle."""


class TapControl(NamedTuple):
    name: str
    element: int
    tapped: Ints
    """The conductors of the winding that has the tap."""
    taps: Floats
    """`(step,)`: that winding's turns, rising."""
    start: int
    """The step that the element has, and from which each hour sets out."""
    direction: int
    """1 if a higher step raises the voltage that it holds; else -1."""
    winding: Ints
    """The conductors of the winding that it watches."""
    sensed: Ints
    """`(phase, 2)`: the pairs that it measures, there or at a far bus."""
    sensed_conductors: Ints
    """`(phase,)`: whose currents go with them."""
    pick: str
    """Among several phases: `max`, `min` or `mean`."""
    pt_ratio: float
    step_volts: float
    """What one step adds to the measured voltage."""
    forward: Target
    ct_amps: float = 1.0
    most_steps: int = 1
    """At a time."""
    delay: float = 0.0
    """Of all controls that want to act, those with the least do so."""
    inverse_time: bool = False
    limit_volts: float = 0.0
    """The most at its own terminals; 0: none."""
    on_reverse: str = ""
    """Under reverse power it holds the source's side (`reverse`), has other settings (`cogen`), or goes `neutral`."""
    reverse: Target = Target(0.0, 0.0)
    reverse_watts: float = 0.0
    reverse_delay: float = 0.0


class BankControl(NamedTuple):
    """It switches a capacitor, whose element has all its stages on."""

    name: str
    element: int
    stages: int
    start: int
    """The stages that are on as each hour sets out."""
    by: str
    """`voltage`, `current`, `kvar`, `power_factor` or `time`."""
    on: float
    """In volts and amperes as measured, in kvar, from 0 to 2 with leading above 1, or in hours."""
    off: float
    watched: int
    """An element."""
    conductors: Ints
    """Of the terminal that it watches."""
    sensed: Ints
    """`(phase, 2)`"""
    pick_volts: str
    sensed_conductors: Ints
    pick_amps: str
    pt_ratio: float
    ct_ratio: float
    lowest_volts: float
    """Below this it switches on, whatever else it measures."""
    highest_volts: float
    """0: there is none."""
    least_kvar: float
    """For switching on by the power factor."""
    on_delay: float
    off_delay: float
    dead_time: float


class Buses(NamedTuple):
    """A tree, with the source first and parents before their children. Arrays are `(bus,)` unless stated."""

    names: tuple[str, ...]
    numbers: Ints
    parent: Ints
    kv: Floats
    """Nominal, line to line."""
    of_node: Ints
    """`(node,)`: its bus; -1 for the ground."""
    node_numbers: Ints
    """`(node,)`: as in `ridge.2`."""
    pairs: Ints
    """`(pair, 2)`: the phases of all buses, in their order. Their voltages are limited, and a unit connects to them."""
    pair_volts: Floats
    """`(pair,)`: nominal."""
    first_pair: Ints
    """`(bus + 1,)`"""
    joined: tuple[tuple[int, ...], ...] = ()
    """As in `Feeder`, like their names."""
    joined_names: tuple[str, ...] = ()

    def pairs_at(self, bus: int) -> slice:
        return slice(self.first_pair[bus], self.first_pair[bus + 1])


class Limits(NamedTuple):
    """Arrays are `(bus,)` unless stated."""

    voltage_pu: Floats
    """`(2, bus)`"""
    rated_mva: Floats
    """Of all phases of the branch into each, at nominal voltage; 0: none."""
    r_pu: Floats
    """Of that branch, on 1 MVA."""
    merged_into: Ints
    """The number of the bus that stands for each in the search."""
    part_of: Ints
    """The number of the bus whose branch, in the search, includes the one into each; or `OUT_OF_REACH`."""


class Circuit(NamedTuple):
    buses: Buses
    elements: tuple[Element, ...]
    """The first is the source's own impedance."""
    source_amps: Complexes
    """`(conductor,)`: what the source drives through that, when it is shorted."""
    devices: Devices
    regulators: tuple[TapControl, ...] = ()
    banks: tuple[BankControl, ...] = ()
    hertz: float = 60.0
    is_balanced: bool = False
    """Its phases are alike: it is a circuit only so that the search can have fewer buses."""
    is_opendss: bool = False
    """Its source has only names for its buses, and takes a plan as a script."""
    limits: Limits | None = None
    """None until it has an equivalent."""

    def controls(self) -> list[TapControl | BankControl]:
        return [*self.regulators, *self.banks]

    def buses_of(self, element: Element) -> list[int]:
        """In their order, so that a branch feeds all but the first."""
        return sorted(set(self.buses.of_node[element.nodes].tolist()) - {-1})

    def branches_by_bus(self) -> dict[int, list[int]]:
        """The elements that feed each bus, and any that close a loop there."""
        found: dict[int, list[int]] = {}
        for index, element in enumerate(self.elements):
            for bus in self.buses_of(element)[1:]:
                found.setdefault(bus, []).append(index)
        return found
