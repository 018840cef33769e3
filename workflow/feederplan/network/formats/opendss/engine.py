"""Build a model in the OpenDSS engine, and report what it holds. This runs as a process of its own.

It reads the commands from its input and writes the report to its output, both pickled, so a model that crashes the
engine takes nothing else with it. It imports nothing of the package.
"""

import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import dss

TOLERANCES = (1e-9, 1e-7, 1e-5)
"""In turn: rounding keeps a floating part from settling to the finest."""
IDLE_CLASSES = ("Fuse", "Relay", "Recloser", "Storage")
"""Protection keeps the state that the script gives it. Batteries are dispatched by the study, or not at all."""
STEPPING_CLASSES = ("RegControl", "CapControl")
LINEAR_CLASSES = ("Vsource", "Line", "Transformer", "AutoTrans", "Capacitor", "Reactor")
LINE_PROPERTIES = ("length", "units", "linecode", "geometry", "spacing", "switch", "normamps", "emergamps")
SHAPE_PROPERTIES = ("yearly", "daily")
SUN_STEPS = 250
COLD_GAIN = 1.25  # the most that a cold panel gives over its rating

Report = dict[str, Any]


class RefusedError(Exception):
    """The arguments are the number of the command, or -1, and the engine's words."""


def report_on(commands: list[str]) -> Report:
    engine = dss.DSS
    engine.AllowDOScmd = False
    engine.AllowEditor = False
    engine.AllowChangeDir = False
    engine.AllowForms = False
    _build(engine, commands)
    report = _as_built(engine)
    _build(engine, commands)
    return report | {"solution": _as_solved(engine)}


def _build(engine: Any, commands: list[str]) -> None:
    engine.Text.Command = "clear"
    for number, command in enumerate(commands):
        try:
            engine.Text.Command = command
        except dss.DSSException as error:
            raise RefusedError(number, error.args[1]) from None
    if not engine.NumCircuits:
        raise RefusedError(-1, "it defines no circuit. Name the master file, which has the line New Circuit.")


def _each(engine: Any, kind: str) -> Iterator[Any]:
    """The enabled elements of a class. Each is the engine's active one in turn."""
    circuit = engine.ActiveCircuit
    circuit.SetActiveClass(kind)
    for name in engine.ActiveClass.AllNames if engine.ActiveClass.Count else ():
        circuit.SetActiveElement(f"{kind}.{name}")
        if circuit.ActiveCktElement.Enabled:
            yield circuit.ActiveCktElement


def _disable(engine: Any, kinds: tuple[str, ...]) -> None:
    for kind in kinds:
        for element in _each(engine, kind):
            element.Enabled = False


def _solve(engine: Any) -> bool:
    """Whether the controls came to rest."""
    solution = engine.ActiveCircuit.Solution
    solution.MaxIterations = 500
    solution.MaxControlIterations = 200
    is_at_rest = True
    for tolerance in TOLERANCES:
        solution.Tolerance = tolerance
        try:
            solution.Solve()
        except dss.DSSException as error:
            if "Control Iterations" not in str(error):
                raise
            is_at_rest = False
            solution.SolveNoControl()
        if solution.Converged:
            break
    return is_at_rest


def _as_built(engine: Any) -> Report:
    """With taps as the script leaves them, and with each controlled capacitor on."""
    circuit = engine.ActiveCircuit
    kinds = dict.fromkeys(name.partition(".")[0] for name in circuit.AllElementNames)
    settings = {element.Name: _properties(element) for kind in kinds for element in _each(engine, kind)}
    disabled = sorted(set(circuit.AllElementNames) - set(settings))
    controls_act = circuit.Solution.ControlMode != dss.enums.ControlModes.Off
    _disable(engine, IDLE_CLASSES + STEPPING_CLASSES)
    stages = _stages(engine)
    for name, properties in settings.items():
        if name.startswith("CapControl.") and controls_act:
            circuit.Capacitors.Name = properties["capacitor"]
            circuit.Capacitors.Close()
    _solve(engine)  # Switches with a control take their state.

    elements = []
    for kind in kinds:
        for element in _each(engine, kind):
            described = {"name": element.Name, "phases": element.NumPhases, "conductors": element.NumConductors}
            if element.Name.partition(".")[0] in (*LINEAR_CLASSES, "Load", "Generator", "PVSystem"):
                described["nodes"] = element.NodeRef
            if kind in LINEAR_CLASSES:
                described["siemens"] = element.Yprim.view(complex)
            elements.append(described | _particulars(engine, kind, element))
    return {
        "name": circuit.Name,
        "settings": settings,
        "elements": elements,
        "disabled": disabled,
        "nodes": circuit.YNodeOrder,
        "buses": {bus.Name: (bus.kVBase, bus.x, bus.y, bus.Coorddefined) for bus in circuit.Buses},
        "stages": stages,
        "linecode_units": {code.Name: code.Units for code in circuit.LineCodes},
        "controls_act": controls_act,
        "options": {name: _option(engine, name) for name in ("loadmult", "genmult", "normvminpu", "normvmaxpu")},
        "is_positive_sequence": _option(engine, "cktmodel").lower().startswith("p"),
        "hertz": circuit.Solution.Frequency,
        "shapes": _shapes(engine, settings),
        "curves": {curve.Name: (curve.Xarray, curve.Yarray) for curve in circuit.XYCurves if curve.Npts},
        "temperatures": _temperatures(engine),
    }


def _properties(element: Any) -> dict[str, str]:
    names = LINE_PROPERTIES if element.Name.startswith("Line.") else element.AllPropertyNames
    return {name.lower(): element.Properties(name).Val for name in names if name.lower() != "wdgcurrents"}


def _option(engine: Any, name: str) -> str:
    engine.Text.Command = f"get {name}"
    return engine.Text.Result


def _particulars(engine: Any, kind: str, element: Any) -> Report:
    circuit = engine.ActiveCircuit
    name = element.Name.partition(".")[2]
    if kind == "Vsource":
        return {"volts": element.Voltages.view(complex), "amps": element.Currents.view(complex)}
    if kind == "PVSystem":
        circuit.PVSystems.Name = name
        return {"kw": circuit.PVSystems.kW, "kvar": circuit.PVSystems.kvar} | _output_by_sun(circuit, element)
    if kind in ("Transformer", "AutoTrans"):
        windings = []
        for number in range(1, element.NumTerminals + 1):
            element.Properties("wdg").Val = str(number)
            keys = ("kv", "kva", "conn", "tap", "mintap", "maxtap", "numtaps")
            windings.append({key: element.Properties(key).Val for key in keys})
        return {"windings": windings}
    return {}


def _output_by_sun(circuit: Any, element: Any) -> Report:
    """Of a PV system that has a shape: rows of a factor on its irradiance, and the kW and kvar that it then gives."""
    shape = element.Properties("yearly").Val or element.Properties("daily").Val
    if not shape:
        return {}
    keys = ("irradiance", "pmpp", "kva", "%cutin")
    irradiance, peak_kw, kva, cut_in = (float(element.Properties(key).Val) for key in keys)
    system = circuit.PVSystems
    circuit.LoadShapes.Name = shape
    highest = COLD_GAIN * max(circuit.LoadShapes.Pmult)
    factors = [highest * step / SUN_STEPS for step in range(SUN_STEPS + 1)]
    starts_at = kva * cut_in / 100 / (peak_kw * irradiance or 1)
    rows = []
    for factor in sorted([*factors, starts_at * (1 - 1e-9), starts_at * (1 + 1e-9)]):
        circuit.SetActiveElement(f"PVSystem.{system.Name}")
        element.Properties("irradiance").Val = repr(float(irradiance * factor))
        rows.append((factor, system.kW, system.kvar))
    return {"output_by_sun": rows}


def _stages(engine: Any) -> dict[str, int]:
    """Those of each capacitor that are on."""
    found = {}
    for element in _each(engine, "Capacitor"):
        states = element.Properties("states").Val.strip("[]() ").replace(",", " ").split()
        found[element.Name] = 0 if element.IsOpen(1, 0) else sum(map(int, states))
    return found


def _shapes(engine: Any, settings: dict[str, dict[str, str]]) -> Report:
    shapes = engine.ActiveCircuit.LoadShapes
    found = {}
    for name in {each.get(key, "").lower() for each in settings.values() for key in SHAPE_PROPERTIES} - {""}:
        shapes.Name = name
        found[name] = {
            "p": shapes.Pmult,
            "q": shapes.Qmult if len(shapes.Qmult) == shapes.Npts > 1 else None,
            "interval_hours": shapes.HrInterval,
            "hours": None if shapes.HrInterval else shapes.TimeArray,
            "is_actual": shapes.UseActual,
        }
    return found


def _temperatures(engine: Any) -> Report:
    engine.ActiveCircuit.SetActiveClass("TShape")
    found = {}
    for name in engine.ActiveClass.AllNames if engine.ActiveClass.Count else ():
        engine.ActiveClass.Name = name
        shape = engine.ActiveCircuit.ActiveDSSElement
        found[name] = {key: shape.Properties(key).Val for key in ("temp", "interval", "hour")}
    return found


def _as_solved(engine: Any) -> Report:
    """At the file's own load, with its controls acting."""
    circuit = engine.ActiveCircuit
    _disable(engine, IDLE_CLASSES)
    if circuit.Solution.ControlMode != dss.enums.ControlModes.Off:
        circuit.Solution.ControlMode = dss.enums.ControlModes.Static
    is_at_rest = _solve(engine)
    taps: dict[str, str] = {}
    for kind in ("Transformer", "AutoTrans"):
        taps |= {element.Name: element.Properties("taps").Val for element in _each(engine, kind)}
    return {
        "converged": circuit.Solution.Converged,
        "is_at_rest": is_at_rest,
        "volts": dict(zip(circuit.YNodeOrder, circuit.YNodeVarray.view(complex), strict=True)),
        "taps": taps,
        "stages": _stages(engine),
        "loss_kw": sum(element.Losses[0] for kind in LINEAR_CLASSES[1:] for element in _each(engine, kind)) / 1000,
    }


def main() -> None:
    commands = pickle.load(sys.stdin.buffer)
    with os.fdopen(os.dup(1), "wb") as output:
        os.dup2(2, 1)  # The engine prints too.
        try:
            report = report_on(commands)
        except RefusedError as error:
            report = {"error": error.args}
        except dss.DSSException as error:
            report = {"error": (-1, error.args[1])}
        with suppress(BrokenPipeError):
            pickle.dump(report, output)


if __name__ == "__main__":
    main()
