"""An OpenDSS model as a circuit, checked against the engine's own solution."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from feederplan.arrays import Bools, Floats
from feederplan.errors import InputError, listing
from feederplan.network.formats.opendss.controls import ControlReader
from feederplan.network.formats.opendss.devices import DeviceReader, Injection, Series
from feederplan.network.formats.opendss.elements import linear_elements
from feederplan.network.formats.opendss.report import Report, ask_engine, class_of, numbers_in
from feederplan.network.formats.opendss.script import read_script
from feederplan.network.formats.opendss.shapes import notes_on_shapes
from feederplan.network.formats.sources import require_rows
from feederplan.network.formats.unread import Unread
from feederplan.network.model.feeder import WARNING
from feederplan.network.phases.circuit import CONSTANT, FIRST_OWN, GROUND, Circuit, Devices, Element
from feederplan.network.phases.controls import Positions, next_positions, starting_positions
from feederplan.network.phases.flow import PhaseFlows, PhaseSolver
from feederplan.network.phases.survey import Survey, supplied_nodes, survey
from feederplan.network.phases.sweep import LAW_SIZE

VOLTAGE_TOLERANCE_PU = 1e-4
MODELLED = {
    *("Vsource", "Line", "Transformer", "AutoTrans", "Capacitor", "Reactor", "Load", "Generator", "PVSystem"),
    *("Storage", "RegControl", "CapControl", "SwtControl"),
}
PASSIVE = {"Fuse", "Relay", "Recloser", "EnergyMeter", "Sensor"}
"""They are named as not acting. Any other class is refused."""


class Model(NamedTuple):
    name: str
    circuit: Circuit
    """Its devices are at the file's own load, in the order of the injections and their phases."""
    solved: PhaseFlows
    """One hour at that load, with the engine's taps."""
    injections: list[Injection]
    series: dict[str, Series]
    batteries: pd.DataFrame
    """`name, bus, kwh, kw`; the bus is its place in the circuit."""
    places: Floats
    """`(bus, 2)`: NaN where there is none."""
    voltage_limits_pu: tuple[float, float]
    difference_pu: float
    """The largest from the engine's voltages."""
    engine_loss_kw: float
    notes: list[str]


def read_model(path: Path, unread: Unread) -> Model:
    script = read_script(path, unread)
    report = ask_engine(script)
    _require_modelled(report, unread)
    require_rows(len(report["buses"]), "bus", path.name)
    linear = linear_elements(report, script.rated)
    devices = DeviceReader(report, unread)
    injections = devices.injections()

    names = ["", *(name.lower() for name in report["nodes"])]
    is_supplied = supplied_nodes(linear.elements, len(names))
    renumbered = np.where(is_supplied, is_supplied.cumsum() - 1, GROUND)
    names = [name for name, kept in zip(names, is_supplied, strict=True) if kept]
    node_named = {name: node for node, name in enumerate(names)}
    elements = [each._replace(nodes=renumbered[each.nodes]) for each in linear.elements]
    elements = [each for each in elements if each.nodes.any()]
    cut_off = [each for each in injections if not is_supplied[each.pairs].all()]
    injections = [each._replace(pairs=renumbered[each.pairs]) for each in injections if is_supplied[each.pairs].all()]
    _require_no_loose_end(cut_off, is_supplied, linear.elements)

    stated_volts = {name: 1000 * kv for name, (kv, *_) in report["buses"].items()}
    found = survey(elements, linear.source_amps, names, stated_volts)
    controls = ControlReader(report, elements, lambda name: node_named.get(name.lower(), GROUND))
    circuit = Circuit(
        buses=found.buses,
        elements=tuple(elements),
        source_amps=linear.source_amps,
        devices=devices_of(injections),
        regulators=controls.regulators(),
        banks=controls.banks(),
        hertz=report["hertz"],
        is_opendss=True,
    )
    solved, difference_pu = _checked(circuit, report, names)
    places = [report["buses"][name][1:] for name in found.buses.names]
    notes = [*linear.notes, *devices.notes(), *notes_on_shapes(report), *_notes_on(report, found, cut_off)]
    return Model(
        name=report["name"],
        circuit=circuit,
        solved=solved,
        injections=injections,
        series=devices.series,
        batteries=_batteries(report, found),
        places=np.array([(x, y) if is_known else (np.nan, np.nan) for x, y, is_known in places]),
        voltage_limits_pu=(round(float(report["options"]["normvminpu"]), 9), float(report["options"]["normvmaxpu"])),
        difference_pu=difference_pu,
        engine_loss_kw=report["solution"]["loss_kw"],
        notes=notes,
    )


def devices_of(injections: list[Injection]) -> Devices:
    phases = np.array([len(each.pairs) for each in injections], np.int64)
    power = np.array([each.snapshot for each in injections]).reshape(-1, 2)
    return Devices(
        pairs=np.concatenate([np.zeros((0, 2), np.int64), *(each.pairs for each in injections)]),
        volts=np.repeat([each.volts for each in injections], phases).astype(float),
        power=np.repeat(1000 * power / phases[:, None], phases, axis=0),
        series=np.full((phases.sum(), 2), CONSTANT),
        law=np.repeat(np.array([each.law for each in injections]).reshape(-1, LAW_SIZE), phases, axis=0),
    )


def _require_modelled(report: Report, unread: Unread) -> None:
    if report["is_positive_sequence"]:
        raise InputError(
            "Set CktModel=Positive makes one phase stand for three, which is not modelled. Give all three."
        )
    if others := [name for name in report["settings"] if class_of(name) not in MODELLED | PASSIVE]:
        raise InputError(
            f"{listing(others, 4)}: this kind of element is not modelled. To plan without it, add the line "
            f"Disable {class_of(others[0])}.* to the end of the script."
        )
    for name in report["settings"]:
        if class_of(name) in PASSIVE:
            unread.add(class_of(name).lower(), [name.partition(".")[2]])
    unread.add("disabled element", report["disabled"])


def _require_no_loose_end(cut_off: list[Injection], is_supplied: Bools, elements: list[Element]) -> None:
    """A device with one end on a live phase and the other on nothing else would need its own admittance to solve."""
    is_wired = np.isin(np.arange(len(is_supplied)), np.concatenate([each.nodes for each in elements]))
    for each in cut_off:
        if len(each.pairs) > 1 and not is_wired[each.pairs[:, 1]].all() and is_supplied[each.pairs[:, 0]].all():
            raise InputError(f"{each.name} has a neutral that is connected to nothing. Ground it, or give conn=delta.")


def _checked(circuit: Circuit, report: Report, node_names: list[str]) -> tuple[PhaseFlows, float]:
    """Our power flow at the engine's taps, and its largest difference. Our controls must rest there too."""
    solution = report["solution"]
    if not solution["converged"]:
        raise InputError("OpenDSS finds no power flow at the file's own load. Check the loads, and the buses' kV.")
    series = np.ones((FIRST_OWN, 1))
    ours = PhaseSolver(circuit, watch_all=True).solve(series, fixed=_engines_positions(circuit, solution))
    theirs = np.array([0, *(solution["volts"][name.upper()] for name in node_names[1:])])
    buses = circuit.buses
    apart = np.abs(ours.measured.across(buses.pairs)[:, 0] - (theirs[buses.pairs[:, 0]] - theirs[buses.pairs[:, 1]]))
    apart = np.nan_to_num(apart / buses.pair_volts, nan=np.inf)
    if apart.max() > VOLTAGE_TOLERANCE_PU:
        bus = buses.of_node[buses.pairs[apart.argmax(), 0]]
        there = [each.name for each in circuit.elements if bus in circuit.buses_of(each)]
        raise InputError(
            f"at bus {buses.names[bus]}, beside {listing(there, 4)}, our power flow is {apart.max():.2g} p.u. from the "
            "engine's. The model holds something that is not modelled here. Simplify it there, and report this."
        )
    before = ours.measured.positions
    after, _ = next_positions(ours.measured)
    moved = np.r_[after.taps != before.taps, after.stages != before.stages][:, 0]
    restless = [
        control.name
        for control, moves in zip(circuit.controls(), moved, strict=True)
        if moves and getattr(control, "by", "") != "time" and not getattr(control, "on_reverse", "")
    ]
    if restless and solution["is_at_rest"]:
        raise InputError(f"{listing(restless)} would act here, and rests in the engine. Simplify it, and report this.")
    return ours, float(apart.max())


def _engines_positions(circuit: Circuit, solution: Report) -> Positions:
    positions = starting_positions(circuit, 1)
    for k, regulator in enumerate(circuit.regulators):
        taps = numbers_in(solution["taps"][circuit.elements[regulator.element].name])
        winding = regulator.tapped[0] // len(regulator.tapped)
        positions.taps[k] = np.abs(regulator.taps - taps[winding]).argmin()
    for k, bank in enumerate(circuit.banks):
        positions.stages[k] = solution["stages"][circuit.elements[bank.element].name]
    return positions


def _batteries(report: Report, found: Survey) -> pd.DataFrame:
    rows = []
    for name, settings in report["settings"].items():
        if class_of(name) == "Storage" and (bus := settings["bus1"].partition(".")[0].lower()) in found.buses.names:
            rows.append((name, found.buses.names.index(bus), float(settings["kwhrated"]), float(settings["kwrated"])))
    return pd.DataFrame(rows, columns=["name", "bus", "kwh", "kw"])


def _notes_on(report: Report, found: Survey, cut_off: list[Injection]) -> list[str]:
    notes = []
    if dead := sorted(set(report["buses"]) - set(found.buses.names)):
        notes.append(f"Bus {listing(dead, 6)} has no supply, and is left out.")
    if cut_off:
        kw = sum(abs(each.kw) for each in cut_off)
        notes.append(
            f"{WARNING}{listing((each.name for each in cut_off), 6)}, of {kw:,.4g} kW, has no supply, and is left out."
        )
    if found.floating:
        notes.append(f"Bus {listing(found.floating, 4)} has no ground, so its voltages are taken from line to line.")
    if found.misfits:
        notes.append(
            f"{WARNING}At bus {listing(found.misfits, 6)}, a phase is far from any of the model's VoltageBases. Its "
            "nominal voltage is taken from the transformers' ratios, with their taps as the script sets them."
        )
    if found.loop_closers:
        notes.append(
            f"{WARNING}{listing(found.loop_closers, 6)} closes a loop. The three-phase flows include it, and the "
            "search's balanced equivalent does not."
        )
    if not report["controls_act"]:
        notes.append("The script sets ControlMode=Off, so taps and capacitors stay as it sets them.")
    if not report["solution"]["is_at_rest"]:
        notes.append(f"{WARNING}At the file's own load, the controls hunt in OpenDSS. Widen their bands.")
    return notes
