"""A plan as OpenDSS scripts, to which the user's own model can redirect."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from feederplan.arrays import Floats
from feederplan.files import StrPath, write_text
from feederplan.network.formats.opendss.report import class_of
from feederplan.network.formats.opendss.words import Parameter
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.measure import UNITS, Measure
from feederplan.network.phases.circuit import Circuit, Element, TapControl
from feederplan.network.phases.following import series_rows
from feederplan.network.phases.works import NEW, bus_at, elements_under
from feederplan.network.reduction.tap_marks import TAP_STEP, TAP_STEPS

ANY_VOLTAGE = "model=1 vminpu=0.3 vmaxpu=3"
"""A planned unit keeps to its schedule, as it does in the study."""


class ScriptFile(NamedTuple):
    text: str

    def write(self, path: StrPath) -> None:
        write_text(path, self.text)


def read_script_file(path: StrPath) -> ScriptFile:
    return ScriptFile(Path(path).read_text(encoding="utf-8"))


class Schedule(NamedTuple):
    """What something feeds at a bus, evenly on its phases."""

    technology: str
    bus: int
    about: str
    kw: Floats
    """`(hour,)`"""
    kvar: Floats
    snapshot_kw: float = 0.0
    """What it feeds where no shape applies."""


def plan_script(feeder: Feeder, schedules: Sequence[Schedule], first_day: str, constant_power: bool) -> ScriptFile:
    """`feeder` has had the plan's measures. `constant_power` is that of its capacitors."""
    assert feeder.circuit is not None
    lines = [
        _comment(f"A plan for {feeder.name}. Redirect to this file after your own model."),
        _comment(f"Yearly shapes hold the study's hours in order, from {first_day} 00:00."),
    ]
    for work in feeder.works:
        lines += ["", _comment(_in_words(feeder, work.measure)), *_measure(feeder, work.measure, constant_power)]
    for schedule in schedules:
        lines += ["", *_scheduled(feeder.circuit, schedule)]
    if len(lines) == 2:
        lines.append(_comment("It builds nothing."))
    return ScriptFile("\n".join(lines) + "\n")


def year_script(net: pandapowerNet, circuit: Circuit, series: Floats, added: Sequence[Schedule]) -> ScriptFile:
    """`series` are the circuit's, and `added` the loads that only the config has."""
    lines = [
        _comment("The study's year: each load and generator follows the series that it has there."),
        _comment("Redirect to this file after plan.dss, and solve with Set mode=yearly."),
        "Set loadmult=1 genmult=1",
        *(f"Disable {_word(name)}" for name in net.storage["name"]),
        f"New XYcurve.{NEW}flat npts=2 xarray=[0 1] yarray=[1 1]",
    ]
    rows = series_rows(net)
    rows = rows[rows.injection.notna() | (rows.sign > 0)]  # Any other sgen is a bank of plan.dss.
    followed = list(zip(rows.p_row, rows.q_row, strict=True))
    for p_row, q_row in dict.fromkeys(followed):
        lines.append(_shape(f"{NEW}series_{p_row}_{q_row}", series[p_row], series[q_row], is_actual=False))
    schedules = list(added)
    for row, (p_row, q_row) in zip(rows.to_dict("records"), followed, strict=True):
        kw, kvar = row["watts"] / 1000, row["vars"] / 1000
        shape = f"yearly={NEW}series_{p_row}_{q_row}"
        if pd.isna(row["injection"]):
            schedules.append(
                Schedule("load", row["bus"], "From load.by_bus", -kw * series[p_row], -kvar * series[q_row])
            )
        elif class_of(row["name"]) == "PVSystem":  # The series is its output, so its curves must not act again.
            unbent = f"effcurve={NEW}flat p-tcurve={NEW}flat %cutin=0 %cutout=0 %pmpp=1000 irradiance=1"
            lines.append(f"Edit {_word(row['name'])} {shape} {unbent} pmpp={-kw:.9g}")
        else:
            sign = row["sign"]
            lines.append(f"Edit {_word(row['name'])} {shape} status=variable kw={sign * kw:.9g} kvar={sign * kvar:.9g}")
    for schedule in schedules:
        lines += _scheduled(circuit, schedule._replace(technology=f"{schedule.technology}_demand"))
    return ScriptFile("\n".join(lines) + "\n")


def _comment(text: str) -> str:
    """Names are the user's, and must not start a line of their own."""
    return "! " + re.sub(r"[\x00-\x1f\x85\u2028\u2029]", " ", text)


def _word(text: str) -> str:
    return Parameter("", text).written()


def _array(values: Floats) -> str:
    return f"[{' '.join(f'{value + 0.0:.7g}' for value in values.tolist())}]"


def _shape(name: str, p: Floats, q: Floats, is_actual: bool) -> str:
    actual = "yes" if is_actual else "no"
    return f"New Loadshape.{name} npts={len(p)} interval=1 useactual={actual}\n~ mult={_array(p)}\n~ qmult={_array(q)}"


def _phases_at(circuit: Circuit, number: int) -> Iterator[tuple[str, str, int]]:
    """For each phase of a bus: the end of an element's name, its terminal and voltage, and the number of phases."""
    buses = circuit.buses
    bus = bus_at(circuit, number)
    pairs = buses.pairs[buses.pairs_at(bus)]
    for pair, volts in zip(buses.node_numbers[pairs], buses.pair_volts[buses.pairs_at(bus)], strict=True):
        terminal = _word(f"{buses.names[bus]}.{pair[0]}.{pair[1]}")
        yield f"{number}_{pair[0]}", f"phases=1 bus1={terminal} kv={volts / 1000:.7g}", len(pairs)


def _scheduled(circuit: Circuit, schedule: Schedule) -> Iterator[str]:
    """A generator on each phase. Its shape is in kW and kvar, and negative where it draws."""
    name = NEW + re.sub(r"\W", "_", schedule.technology, flags=re.ASCII)
    phases = list(_phases_at(circuit, schedule.bus))
    shape = f"{name}_{schedule.bus}"
    yield _comment(f"{schedule.about}, at bus {circuit.buses.names[bus_at(circuit, schedule.bus)]}")
    yield _shape(shape, schedule.kw / len(phases), schedule.kvar / len(phases), is_actual=True)
    for ending, terminal, count in phases:
        snapshot = f"kw={schedule.snapshot_kw / count:.7g} pf=1"
        yield f"New Generator.{name}_{ending} {terminal} {ANY_VOLTAGE} yearly={shape} {snapshot}"


def _in_words(feeder: Feeder, measure: Measure) -> str:
    ends = [feeder.bus_names.name_of[bus] for bus in (measure.bus, measure.to_bus) if bus is not None]
    what = f"{measure.technology.replace('_', ' ')}: {measure.size:g} {UNITS[measure.technology]} {measure.type}"
    return f"{what.strip()}, {'from' if len(ends) > 1 else 'at'} bus {' to '.join(ends)}"


def _measure(feeder: Feeder, measure: Measure, constant_power: bool) -> Iterator[str]:
    circuit = feeder.circuit
    assert circuit is not None
    if measure.to_bus is None:
        for ending, terminal, count in _phases_at(circuit, measure.bus):
            kvar = measure.size / count
            if constant_power:
                yield f"New Load.{NEW}capacitor_{ending} {terminal} {ANY_VOLTAGE} status=fixed kw=0 kvar={-kvar:.7g}"
            else:
                to_ground = terminal.replace(".0 kv=", " kv=")
                connected = f"{terminal} conn=delta" if to_ground == terminal else to_ground
                yield f"New Capacitor.{NEW}{ending} {connected} kvar={kvar:.7g}"
        return
    fed_bus = feeder.buses[feeder.nodes([measure.bus, measure.to_bus], "The plan").max()]
    for index in elements_under(circuit, fed_bus):
        element = circuit.elements[index]
        if measure.technology == "tap_changer":
            yield from (_regulator(each, element) for each in circuit.regulators if each.element == index)
        elif element.kind == "line":
            yield _line(element, circuit.hertz)
        elif element.rated_kva:
            limit = f"normhkva={element.limit_share * element.rated_kva[0]:.7g}"
            yield f"Edit {_word(element.name)} kvas={_array(np.array(element.rated_kva))} {limit}"
        elif element.rated_amps:
            yield f"Edit {_word(element.name)} normamps={element.rated_amps:.7g}"


def _line(line: Element, hertz: float) -> str:
    """All its circuits as one, by their matrices."""
    count = len(line.nodes) // 2
    across = line.siemens[:count, count:]
    ohms = np.linalg.pinv(-across) / line.length_km
    nanofarads = 1e9 * (line.siemens[:count, :count] + across).imag / (math.pi * hertz) / line.length_km
    matrices = {"rmatrix": ohms.real, "xmatrix": ohms.imag, "cmatrix": nanofarads}
    words = [f"Edit {_word(line.name)}"]
    for key, matrix in matrices.items():
        rows = (_array(row[: number + 1])[1:-1] for number, row in enumerate(matrix))
        words.append(f"{key}=[{' | '.join(rows)}]")
    words.append(f"length={line.length_km:.9g} units=km")
    return " ".join([*words, f"normamps={line.rated_amps:.7g}"] if line.rated_amps else words)


def _regulator(regulator: TapControl, element: Element) -> str:
    target = regulator.forward
    if not regulator.name.startswith(f"RegControl.{NEW}"):
        return f"Edit {_word(regulator.name)} vreg={target.volts:.7g}"
    conductors = len(element.nodes) // len(element.rated_kva)
    tapped, watched = (some[0] // conductors + 1 for some in (regulator.tapped, regulator.winding))
    own_tap = element.taps[tapped - 1]
    reach = TAP_STEPS * TAP_STEP
    taps = f"mintap={own_tap * (1 - reach):.9g} maxtap={own_tap * (1 + reach):.9g} numtaps={2 * TAP_STEPS}"
    return (
        f"Edit {_word(element.name)} wdg={tapped} {taps}\n"
        f"New {_word(regulator.name)} transformer={_word(element.name.partition('.')[2])} winding={watched} "
        f"tapwinding={tapped} vreg={target.volts:.7g} band={target.band:.7g} ptratio={regulator.pt_ratio:.9g} "
        f"maxtapchange=1 delay={regulator.delay:g}"
    )
