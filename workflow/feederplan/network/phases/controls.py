"""Regulators and switched capacitors, as OpenDSS runs them in its static mode.

After each power flow, every control says what it would do, and after which delay. Those with the least delay act.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from feederplan.arrays import Bools, Complexes, Floats, Ints
from feederplan.network.phases.circuit import BankControl, Circuit, TapControl, Target

SHARE_OF_STEPS = 0.7  # of those that it lacks, a regulator takes at once
EDGE_STEPS = 1.25  # the narrowest band in which a regulator surely finds a step
PICKS: dict[str, Callable[..., Floats]] = {"max": np.max, "min": np.min, "mean": np.mean}


class Positions(NamedTuple):
    """Arrays are `(regulator or bank, hour)`."""

    taps: Ints
    reversed: Ints
    """1 where a regulator has seen reverse power."""
    stages: Ints
    """Of each control's capacitor."""
    opened: Ints
    """1 where the control has switched it off within this hour."""

    def take(self, hours: Ints) -> "Positions":
        return Positions._make(part[:, hours] for part in self)


class Measured(NamedTuple):
    """What controls can see of a power flow."""

    circuit: Circuit
    positions: Positions
    watched: Ints
    volts: Complexes
    """`(watched node, hour)`"""
    clock: Floats

    def at(self, nodes: Ints) -> Complexes:
        return self.volts[self.watched.searchsorted(nodes)]

    def across(self, pairs: Ints) -> Complexes:
        return self.at(pairs[:, 0]) - self.at(pairs[:, 1])

    def amps_into(self, index: int) -> Complexes:
        """`(conductor, hour)`, of an element."""
        element = self.circuit.elements[index]
        factors = factors_of(self.circuit, index, self.positions)
        return factors * (element.siemens @ (factors * self.at(element.nodes)))

    def power_into(self, index: int, conductors: Ints | slice = slice(None)) -> Complexes:
        """`(hour,)`: VA."""
        return (self.at(self.circuit.elements[index].nodes) * self.amps_into(index).conj())[conductors].sum(axis=0)


def at_edge_of_bands(circuit: Circuit, side: int) -> Circuit:
    """Each regulator then comes to rest at the highest step within its band, for a `side` of 1, or the lowest, for -1.

    A tap that carries over from the hour before may rest that far out.
    """
    regulators = []
    for regulator in circuit.regulators:
        target = regulator.forward
        band = min(EDGE_STEPS * regulator.step_volts, target.band)
        at_edge = target._replace(volts=target.volts + side * (target.band - band) / 2, band=band)
        regulators.append(regulator._replace(forward=at_edge))
    return circuit._replace(regulators=tuple(regulators))


def watched_nodes(circuit: Circuit) -> Ints:
    elements = circuit.elements
    parts = [elements[0].nodes]
    for regulator in circuit.regulators:
        parts += [elements[regulator.element].nodes, regulator.sensed.ravel()]
    for bank in circuit.banks:
        parts += [elements[bank.watched].nodes, bank.sensed.ravel()]
    return np.unique(np.concatenate(parts))


def starting_positions(circuit: Circuit, hours: int) -> Positions:
    taps = np.array([regulator.start for regulator in circuit.regulators], np.int64)[:, None].repeat(hours, axis=1)
    stages = np.array([bank.start for bank in circuit.banks], np.int64)[:, None].repeat(hours, axis=1)
    return Positions(taps, np.zeros_like(taps), stages, np.zeros_like(stages))


def factors_of(circuit: Circuit, index: int, positions: Positions) -> Floats:
    """`(conductor, hour)`: at these positions, an element's admittances are scaled by them on both sides."""
    factors = np.ones((len(circuit.elements[index].nodes), positions.taps.shape[1]))
    for k, regulator in enumerate(circuit.regulators):
        if regulator.element == index:
            factors[regulator.tapped] = regulator.taps[regulator.start] / regulator.taps[positions.taps[k]]
    for k, bank in enumerate(circuit.banks):
        if bank.element == index:
            factors[:] = np.sqrt(positions.stages[k] / bank.stages)
    return factors


def next_positions(measured: Measured) -> tuple[Positions, Bools]:
    """And the hours in which they differ. Nothing moves in an hour without a power flow."""
    circuit = measured.circuit
    now = measured.positions
    taps = now.taps.copy()
    tap_delay = np.zeros(taps.shape)
    turns = np.zeros(taps.shape, bool)
    for k, regulator in enumerate(circuit.regulators):
        taps[k], tap_delay[k] = _wanted_tap(regulator, measured, now.taps[k], now.reversed[k] > 0)
        turns[k] = _turns_round(regulator, measured, now.reversed[k] > 0)
    stages = now.stages.copy()
    bank_delay = np.zeros(stages.shape)
    for k, bank in enumerate(circuit.banks):
        stages[k] = _wanted_stages(bank, measured, now.stages[k])
        bank_delay[k] = np.where(
            stages[k] > now.stages[k], bank.on_delay + bank.dead_time * now.opened[k], bank.off_delay
        )

    tap_delay[taps == now.taps] = np.inf
    turn_delay = np.where(turns, np.array([each.reverse_delay for each in circuit.regulators])[:, None], np.inf)
    bank_delay[stages == now.stages] = np.inf
    least = np.vstack([tap_delay, turn_delay, bank_delay]).min(axis=0, initial=np.inf)
    moves = np.isfinite(least) & np.isfinite(measured.volts).all(axis=0)
    least[~moves] = -np.inf
    stages = np.where(bank_delay <= least, stages, now.stages)
    after = Positions(
        taps=np.where(tap_delay <= least, taps, now.taps),
        reversed=now.reversed ^ (turn_delay <= least),
        stages=stages,
        opened=now.opened | ((stages == 0) & (now.stages > 0)),
    )
    return after, moves


def held_volts(regulator: TapControl, measured: Measured) -> Floats:
    """`(hour,)`: what it sets against its forward target."""
    return _compensated(*_sensed(regulator, measured), regulator.forward)


def _sensed(regulator: TapControl, measured: Measured) -> tuple[Complexes, Complexes]:
    """`(phase, hour)`: the volts and the amperes, as its instrument transformers give them."""
    volts = measured.across(regulator.sensed) / regulator.pt_ratio
    amps = measured.amps_into(regulator.element)[regulator.sensed_conductors] / regulator.ct_amps
    if regulator.pick == "mean" or len(volts) == 1:
        return volts, amps
    phase = (np.argmax if regulator.pick == "max" else np.argmin)(np.abs(volts), axis=0)[None]
    return np.take_along_axis(volts, phase, axis=0), np.take_along_axis(amps, phase, axis=0)


def _wanted_tap(regulator: TapControl, measured: Measured, step: Ints, is_reversed: Bools) -> tuple[Ints, Floats]:
    """The step, and the delay."""
    volts, amps = _sensed(regulator, measured)
    held = _compensated(volts, amps, regulator.forward)
    lacking = regulator.direction * _steps_to(regulator, regulator.forward, held, volts)
    if is_reversed.any():
        lacking = np.where(is_reversed, _steps_in_reverse(regulator, volts, amps, step), lacking)
    taken = np.sign(lacking) * np.minimum(np.maximum(SHARE_OF_STEPS * np.abs(lacking), 1), regulator.most_steps)
    wanted = np.minimum(np.maximum(step + taken.astype(np.int64), 0), len(regulator.taps) - 1)
    delay = np.full(len(step), regulator.delay)
    if regulator.inverse_time:
        delay /= (2 * np.abs(regulator.forward.volts - held) / regulator.forward.band).clip(1e-9, 10)
    return wanted, delay


def _compensated(volts: Complexes, amps: Complexes, target: Target) -> Floats:
    """`(hour,)`: the voltage less the line's drop, in the mean of the phases. The current flows into the winding."""
    if target.drop_z:
        return (np.abs(volts) - target.drop_z * np.abs(amps)).sum(axis=0) / len(volts)
    return np.abs(volts + complex(target.drop_r, target.drop_x) * amps).sum(axis=0) / len(volts)


def _steps_to(regulator: TapControl, target: Target, held: Floats, volts: Complexes) -> Floats:
    """Those that would bring the voltage to its target; none within the band, or in an hour without a power flow."""
    boost = np.where(np.abs(target.volts - held) > target.band / 2, target.volts - held, 0.0)
    if regulator.limit_volts:
        own = np.abs(volts).mean(axis=0)
        boost = np.where(own > regulator.limit_volts, regulator.limit_volts - own, boost)
    return np.rint(boost / regulator.step_volts)


def _steps_in_reverse(regulator: TapControl, volts: Complexes, amps: Complexes, step: Ints) -> Floats:
    if regulator.on_reverse == "neutral":
        return (np.abs(regulator.taps - 1).argmin() - step).astype(float)
    held = _compensated(volts, amps, regulator.reverse)
    if regulator.on_reverse == "cogen":
        return regulator.direction * _steps_to(regulator, regulator.reverse, held, volts)
    return -_steps_to(regulator, regulator.reverse, held / regulator.taps[step], volts)


def _turns_round(regulator: TapControl, measured: Measured, is_reversed: Bools) -> Bools:
    if not regulator.on_reverse:
        return np.zeros_like(is_reversed)
    forward_watts = -measured.power_into(regulator.element, regulator.winding).real
    return np.where(is_reversed, forward_watts, -forward_watts) > regulator.reverse_watts


def _wanted_stages(bank: BankControl, measured: Measured, stages: Ints) -> Ints:
    volts = PICKS[bank.pick_volts](np.abs(measured.across(bank.sensed)), axis=0) / bank.pt_ratio
    wants_on, wants_off = _asked_of(bank, measured, volts)
    is_on = stages > 0
    change = np.where(is_on & wants_off, -1, wants_on)
    if bank.highest_volts:
        change[~is_on & (volts < bank.lowest_volts)] = 1
        change[is_on & (volts > bank.highest_volts)] = -1
    return (stages + change).clip(0, bank.stages)


def _asked_of(bank: BankControl, measured: Measured, volts: Floats) -> tuple[Bools, Bools]:
    """Whether what it measures asks for a stage more, and for one less."""
    if bank.by == "voltage":
        return volts < bank.on, volts > bank.off
    if bank.by == "time":
        clock = measured.clock
        if bank.off > bank.on:
            is_due = (clock >= bank.on) & (clock < bank.off)
            return is_due, ~is_due
        return clock >= bank.on, (clock >= bank.off) & (clock < bank.on)
    if bank.by == "current":
        amps = np.abs(measured.amps_into(bank.watched)[bank.sensed_conductors])
        picked = PICKS[bank.pick_amps](amps, axis=0) / bank.ct_ratio
        return picked > bank.on, picked < bank.off
    kva = measured.power_into(bank.watched, bank.conductors) / 1000
    if bank.by == "kvar":
        return kva.imag > bank.on, kva.imag < bank.off
    factor = np.abs(np.cos(np.angle(kva)))
    factor = np.where(kva.imag < 0, 2 - factor, factor)
    return (factor < bank.on) & (kva.imag > bank.least_kvar), factor > bank.off
