"""The power flow of a circuit for any number of hours, with its controls acting.

Each hour sets out from the positions that the source gives, so hours are independent.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from feederplan.arrays import HOURS, Complexes, Floats, Ints
from feederplan.network.phases.circuit import CLOCK, GROUND, Buses, Circuit, Devices
from feederplan.network.phases.controls import (
    Measured,
    Positions,
    factors_of,
    next_positions,
    starting_positions,
    watched_nodes,
)
from feederplan.network.phases.laws import CONSTANT_POWER
from feederplan.network.phases.sweep import Scratch, System, rows_of_scratch, solve_hours
from feederplan.network.phases.system import factorise, switched_elements

MAX_ROUNDS = 40  # of the controls; a few are usual, and more mean that they hunt
KEPT_NUMBERS = 4_000_000  # of the ports' impedances at the positions that were met

Runner = Callable[[System, Devices, Floats, Floats, Floats], None]
"""Runs `solve_hours` on the series and the ports' impedances, and fills in what is found. All are `(row, hour)`."""


class Units(NamedTuple):
    """What is added to the circuit, at constant power and evenly on the phases of its bus."""

    bus: Ints
    """`(unit,)`"""
    mw: Floats
    """`(unit, hour)`: drawn."""
    mvar: Floats

    def take(self, hours: Ints | slice) -> "Units":
        return Units(self.bus, self.mw[:, hours], self.mvar[:, hours])


class PhaseFlows(NamedTuple):
    """Arrays are `(bus, hour)` unless stated, and NaN in an hour that has no power flow."""

    lowest_pu: Floats
    highest_pu: Floats
    loading: Floats
    """Of the worst conductor of the branch into each bus, as a share of its rating."""
    unbalance: Floats
    """The negative sequence of the voltage over the positive; 0 at a bus with fewer than three phases."""
    import_mw: Floats
    """`(hour,)`"""
    loss_mw: Floats
    """`(hour,)`"""
    measured: Measured
    hunting_hours: int
    """In so many, the controls came to no rest, and stand where the last round left them."""


def series_of(load: Floats, wind: Floats, pv: Floats, own: Floats) -> Floats:
    """`(row, hour)`, from whole days of the series that `Feeder.demand` takes."""
    clock = np.arange(len(load)) % HOURS + 1
    return np.vstack([np.ones_like(load), wind, pv, load, clock, own])


def devices_at(buses: Buses, at: Ints, power: Floats, series: Ints) -> Devices:
    """Constant power, evenly on the phases of each of these buses. The last two are `(bus, 2)`, as in `Devices`."""
    phases = np.diff(buses.first_pair)[at]
    pair = np.array([pair for bus in at for pair in range(*buses.first_pair[bus : bus + 2])], np.int64)
    return Devices(
        pairs=buses.pairs[pair],
        volts=buses.pair_volts[pair],
        power=np.repeat(power / phases[:, None], phases, axis=0),
        series=np.repeat(series, phases, axis=0),
        law=np.tile(CONSTANT_POWER, (len(pair), 1)),
    )


def run_in_python(system: System, devices: Devices, series: Floats, port_ohms: Floats, found: Floats) -> None:
    """For a few hours, where loading compiled code would take longer."""
    for hour in range(series.shape[1]):
        work = Scratch._make([0.0] * rows for rows in rows_of_scratch(system, devices, len(series), len(found)))
        work = work._replace(series=series[:, hour], port_ohms=port_ohms[:, hour])
        with np.errstate(all="ignore"):
            solve_hours(system, devices, work)
        found[:, hour] = work.found


class PhaseSolver:
    def __init__(self, circuit: Circuit, run: Runner = run_in_python, watch_all: bool = False) -> None:
        """With `watch_all`, the voltage of every node is handed back, and not only what the controls see."""
        self.circuit = circuit
        self._run = run
        self._watched = np.arange(len(circuit.buses.of_node)) if watch_all else watched_nodes(circuit)
        self._system, self._between_ports = factorise(circuit, self._watched)
        self._switched = switched_elements(circuit)
        self._ohms_at: dict[tuple[int, ...], Complexes] = {}

    def solve(self, series: Floats, units: Units | None = None, fixed: Positions | None = None) -> PhaseFlows:
        """`series` is as `series_of` gives it. Under `fixed` positions, no control acts."""
        devices, series = self._with_units(series, units)
        positions = fixed or starting_positions(self.circuit, series.shape[1])
        if not fixed and self._switched:  # In most hours some control moves, so the first flow can be rough.
            rough = self._sweep(self._system.for_controls(), devices, series, positions)
            positions, _ = next_positions(self._measured(rough, series[CLOCK], positions))
        found = self._sweep(self._system, devices, series, positions)
        hours = np.arange(series.shape[1])
        latest = found
        for _ in range(0 if fixed else MAX_ROUNDS):
            after, moves = next_positions(self._measured(latest, series[CLOCK, hours], positions.take(hours)))
            hours = hours[moves]
            if not len(hours):
                break
            for part, moved in zip(positions, after, strict=True):
                part[:, hours] = moved[:, moves]
            latest = self._sweep(self._system, devices, series[:, hours], positions.take(hours))
            found[:, hours] = latest
        return self._flows(found, self._measured(found, series[CLOCK], positions), 0 if fixed else len(hours))

    def _with_units(self, series: Floats, units: Units | None) -> tuple[Devices, Floats]:
        """Each unit's MW and Mvar become two more series."""
        if units is None or not len(units.bus):
            return self.circuit.devices, series
        rows = len(series) + np.arange(2 * len(units.bus)).reshape(2, -1).T
        added = devices_at(self.circuit.buses, units.bus, np.full(rows.shape, 1e6), rows)
        devices = self.circuit.devices.joined(added)
        return devices, np.vstack([series, units.mw, units.mvar])

    def _sweep(self, system: System, devices: Devices, series: Floats, positions: Positions) -> Floats:
        buses = len(system.first_pair) - 1
        found = np.empty((4 * buses + 2 * len(self._watched) + 1, series.shape[1]))
        ohms = self._port_ohms(positions).reshape(series.shape[1], len(system.ports) ** 2).view(float).T
        devices = Devices._make(map(np.ascontiguousarray, devices))
        self._run(system, devices, np.ascontiguousarray(series), np.ascontiguousarray(ohms), found)
        found[:, np.isnan(found[-1])] = np.nan
        return found

    def _port_ohms(self, positions: Positions) -> Complexes:
        """`(hour, port, port)`"""
        keys = list(map(tuple, np.vstack([positions.taps, positions.stages]).T.tolist()))
        known = self._ohms_at
        new = {key: hour for hour, key in enumerate(keys) if key not in known}
        if new:
            inverses = np.linalg.inv(self._port_siemens(positions.take(np.array(list(new.values())))))
            known.update(zip(new, inverses, strict=True))
        ohms = np.array([known[key] for key in keys], complex)
        if len(known) * self._between_ports.size > KEPT_NUMBERS:
            self._ohms_at = {}
        return ohms

    def _port_siemens(self, distinct: Positions) -> Complexes:
        ports = self._system.ports
        siemens = np.tile(self._between_ports, (distinct.taps.shape[1], 1, 1))
        for index in self._switched:
            element = self.circuit.elements[index]
            to_ports = factors_of(self.circuit, index, distinct).T[..., None] * (element.nodes[:, None] == ports)
            siemens += to_ports.swapaxes(1, 2) @ element.siemens @ to_ports
        return siemens

    def _measured(self, found: Floats, clock: Floats, positions: Positions) -> Measured:
        rows = found[-1 - 2 * len(self._watched) : -1]
        return Measured(self.circuit, positions, self._watched, rows[0::2] + 1j * rows[1::2], clock)

    def _flows(self, found: Floats, measured: Measured, hunting_hours: int) -> PhaseFlows:
        circuit = self.circuit
        buses = len(circuit.buses.parent)
        lowest_pu, highest_pu, loading, unbalance = found[: 4 * buses].reshape(4, buses, found.shape[1])
        for index in self._switched:
            element = circuit.elements[index]
            if element.rated_amps:
                share = np.abs(measured.amps_into(index)[: element.phases]).max(axis=0) / element.rated_amps
                fed = circuit.buses_of(element)[1:]
                loading[fed] = np.maximum(loading[fed], share)
        source = circuit.elements[0]
        supplied = circuit.source_amps[:, None] - measured.amps_into(0)
        import_mw = (measured.at(source.nodes) * supplied.conj())[source.nodes != GROUND].real.sum(axis=0) / 1e6
        loss_mw = import_mw - found[-1] / 1e6
        return PhaseFlows(lowest_pu, highest_pu, loading, unbalance, import_mw, loss_mw, measured, hunting_hours)
