"""The power flow of a circuit whose taps and capacitors stand still.

From the voltages, each device's law gives its current. From the currents, a sweep through the factors of the
admittance matrix gives the voltages: toward the nodes of the switched elements, across those, and back out.

Like `model/sweep/`, this uses only plain operators on rows of hours, so it runs as it stands and Numba compiles it.
A complex number takes two rows.
"""

from math import inf, nan
from typing import NamedTuple

from feederplan.arrays import Complexes, Floats, Ints
from feederplan.network.model.sweep.rows import Row, Rows, maximum, minimum, spread, sqrt, total, where_above
from feederplan.network.phases.circuit import GROUND, Devices

TOLERANCE_PU = 1e-7  # of the last sweep's change; what is then left is well below `flow.NOISE`
CHATTER_PU = 1e-4  # is left where a law jumps at the end of its range; it is OpenDSS's usual tolerance
DIVERGED_PU = 5.0
MAX_SWEEPS = 100  # eight are usual
HALF_ROOT_3 = 0.8660254037844386

FLOOR, LOWEST, HIGHEST, OF_P = range(4)
"""A law has the ends of its ranges, and then the terms of P and of Q."""
LOW_SLOPE, HIGH_ADMITTANCE, TERMS = range(4, 7)
"""Those terms follow the four of a cubic."""
OF_Q = OF_P + TERMS
LAW_SIZE = OF_Q + TERMS


class Sums(NamedTuple):
    """A sparse matrix by rows. Each row is a weighted sum over nodes, and belongs to its `target`."""

    target: Ints
    start: Ints
    """`(row + 1,)`"""
    node: Ints
    weight: Complexes


class System(NamedTuple):
    inward: Sums
    ports: Ints
    """The nodes of the switched elements."""
    outward: Sums
    source_nodes: Ints
    source_amps: Complexes
    currents: Sums
    """In each rated conductor, over its rating. The target is the bus that it feeds."""
    pairs: Ints
    pair_volts: Floats
    first_pair: Ints
    watched: Ints
    """The nodes whose voltages are handed back."""
    tolerance_pu: float = TOLERANCE_PU

    def for_controls(self) -> "System":
        """It hands back only the watched voltages, and as roughly as OpenDSS's own controls see them."""
        return self._replace(first_pair=self.first_pair[:1], tolerance_pu=CHATTER_PU)


class Scratch(NamedTuple):
    series: Rows
    """Given."""
    port_ohms: Rows
    """Given: the impedance matrix of the ports, at each hour's steps."""
    node: Rows
    """Currents on the way in, and voltages on the way out."""
    port: Rows
    across: Rows
    """Each device's voltage."""
    amps: Rows
    found: Rows
    """Four rows a bus: lowest and highest voltage, loading and unbalance. Then the watched voltages, and the W that all
    devices draw, which is NaN in an hour that has no power flow."""


def rows_of_scratch(system: System, devices: Devices, series: int, found: int) -> list[int]:
    """For each field of `Scratch`."""
    ports = len(system.ports)
    nodes = ports + len(system.outward.target) + 1
    return [series, 2 * ports**2, 2 * nodes, 2 * ports, 2 * len(devices.volts), 2 * len(devices.volts), found]


def solve_hours(system: System, devices: Devices, work: Scratch) -> None:
    for row in range(2 * len(devices.volts)):
        work.across[row] = 0.0
        work.amps[row] = 0.0
    change = spread(0.0)
    for _ in range(MAX_SWEEPS):
        _inject(system, devices, work)
        _apply(system.inward, work.node)
        _cross_ports(system, work)
        _apply(system.outward, work.node)
        change = _draw_currents(devices, work)
        # An hour that diverges cannot settle, so the others do not wait for it.
        unsettled = where_above(DIVERGED_PU**2, change, where_above(change, system.tolerance_pu**2, 1.0, 0.0), 0.0)
        if total(unsettled) == 0:
            break
    watts = spread(0.0)
    for row in range(2 * len(devices.volts)):
        watts += work.across[row] * work.amps[row]
    last = _observe(system, work)
    work.found[last] = where_above(change, CHATTER_PU**2, nan, watts)


def _inject(system: System, devices: Devices, work: Scratch) -> None:
    node = work.node
    for row in range(2 * (len(system.ports) + len(system.outward.target) + 1)):
        node[row] = 0.0
    for k, i in enumerate(system.source_nodes):
        node[2 * i] += system.source_amps[k].real
        node[2 * i + 1] += system.source_amps[k].imag
    for d in range(len(devices.volts)):
        for part in range(2):
            node[2 * devices.pairs[d, 0] + part] -= work.amps[2 * d + part]
            node[2 * devices.pairs[d, 1] + part] += work.amps[2 * d + part]
    node[2 * GROUND] = 0.0
    node[2 * GROUND + 1] = 0.0


def _sum(sums: Sums, row: int, node: Rows) -> tuple[Row, Row]:
    real = spread(0.0)
    imag = spread(0.0)
    for k in range(sums.start[row], sums.start[row + 1]):
        i = sums.node[k]
        weight = sums.weight[k]
        real = real + weight.real * node[2 * i] - weight.imag * node[2 * i + 1]
        imag = imag + weight.real * node[2 * i + 1] + weight.imag * node[2 * i]
    return real, imag


def _apply(sums: Sums, node: Rows) -> None:
    for row, i in enumerate(sums.target):
        node[2 * i], node[2 * i + 1] = _sum(sums, row, node)


def _cross_ports(system: System, work: Scratch) -> None:
    for k, i in enumerate(system.ports):
        work.port[2 * k] = work.node[2 * i]
        work.port[2 * k + 1] = work.node[2 * i + 1]
    count = len(system.ports)
    for k, i in enumerate(system.ports):
        real = spread(0.0)
        imag = spread(0.0)
        for j in range(count):
            r = work.port_ohms[2 * (count * k + j)]
            x = work.port_ohms[2 * (count * k + j) + 1]
            real = real + r * work.port[2 * j] - x * work.port[2 * j + 1]
            imag = imag + r * work.port[2 * j + 1] + x * work.port[2 * j]
        work.node[2 * i] = real
        work.node[2 * i + 1] = imag


def _between(node: Rows, pairs: Ints, k: int) -> tuple[Row, Row]:
    i = pairs[k, 0]
    j = pairs[k, 1]
    return node[2 * i] - node[2 * j], node[2 * i + 1] - node[2 * j + 1]


def _draw_currents(devices: Devices, work: Scratch) -> Row:
    """Returns the largest change of a device's voltage, in squared p.u."""
    change = spread(0.0)
    for d in range(len(devices.volts)):
        real, imag = _between(work.node, devices.pairs, d)
        per_square_volt = 1.0 / devices.volts[d] ** 2
        moved_real = real - work.across[2 * d]
        moved_imag = imag - work.across[2 * d + 1]
        change = maximum(change, (moved_real * moved_real + moved_imag * moved_imag) * per_square_volt)
        work.across[2 * d] = real
        work.across[2 * d + 1] = imag

        squared = (real * real + imag * imag) * per_square_volt
        v = sqrt(squared)
        to_siemens = per_square_volt / squared
        g = devices.power[d, 0] * work.series[devices.series[d, 0]] * _share(devices.law, d, OF_P, v) * to_siemens
        b = devices.power[d, 1] * work.series[devices.series[d, 1]] * _share(devices.law, d, OF_Q, v) * to_siemens
        work.amps[2 * d] = g * real + b * imag
        work.amps[2 * d + 1] = g * imag - b * real
    return change


def _share(law: Floats, d: int, of: int, v: Row) -> Row:
    """Of its nominal P or Q, as `laws` says."""
    within = law[d, of] + v * (law[d, of + 1] + v * (law[d, of + 2] + v * law[d, of + 3]))
    floor = law[d, FLOOR]
    below = v * where_above(v, floor, floor + law[d, of + LOW_SLOPE] * (v - floor), v)
    above = law[d, of + HIGH_ADMITTANCE] * v * v
    return where_above(v, law[d, HIGHEST], above, where_above(v, law[d, LOWEST], within, below))


def _observe(system: System, work: Scratch) -> int:
    """Returns the next row of `found`."""
    found = work.found
    buses = len(system.first_pair) - 1
    row = 0
    for bus in range(buses):
        lowest = spread(inf)
        highest = spread(0.0)
        first = system.first_pair[bus]
        phases = system.first_pair[bus + 1] - first
        for k in range(first, first + phases):
            real, imag = _between(work.node, system.pairs, k)
            squared = (real * real + imag * imag) * (1.0 / system.pair_volts[k] ** 2)
            lowest = minimum(lowest, squared)
            highest = maximum(highest, squared)
        found[bus] = sqrt(lowest)
        found[buses + bus] = found[bus] if phases == 1 else sqrt(highest)
        found[3 * buses + bus] = _unbalance(work.node, system.pairs, first) if phases == 3 else spread(0.0)

        loading = spread(0.0)
        while row < len(system.currents.target) and system.currents.target[row] == bus:
            real, imag = _sum(system.currents, row, work.node)
            loading = maximum(loading, real * real + imag * imag)
            row += 1
        found[2 * buses + bus] = sqrt(loading)
    for k, i in enumerate(system.watched):
        found[4 * buses + 2 * k] = work.node[2 * i]
        found[4 * buses + 2 * k + 1] = work.node[2 * i + 1]
    return 4 * buses + 2 * len(system.watched)


def _unbalance(node: Rows, pairs: Ints, first: int) -> Row:
    """The negative sequence over the positive, whichever way the three pairs turn."""
    a_real, a_imag = _between(node, pairs, first)
    b_real, b_imag = _between(node, pairs, first + 1)
    c_real, c_imag = _between(node, pairs, first + 2)
    real = a_real - 0.5 * (b_real + c_real)
    imag = a_imag - 0.5 * (b_imag + c_imag)
    turned_real = HALF_ROOT_3 * (c_imag - b_imag)
    turned_imag = HALF_ROOT_3 * (b_real - c_real)
    one_way = _squared(real + turned_real, imag + turned_imag)
    other_way = _squared(real - turned_real, imag - turned_imag)
    return sqrt(minimum(one_way, other_way) / maximum(one_way, other_way))


def _squared(real: Row, imag: Row) -> Row:
    return real * real + imag * imag
