"""A pandapower network as a circuit. With one-phase loads or generators, that takes its branches' zero sequence."""

import cmath
import copy
import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower import pandapowerNet

from feederplan.arrays import Complexes, Floats, Ints
from feederplan.errors import SolverError, listing
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.flow import regulated_flow
from feederplan.network.network import Network
from feederplan.network.phases.circuit import (
    FIRST_OWN,
    GROUND,
    Buses,
    Circuit,
    Devices,
    Element,
    Limits,
    TapControl,
    Target,
)
from feederplan.network.phases.controls import starting_positions
from feederplan.network.phases.flow import PhaseFlows, PhaseSolver
from feederplan.network.phases.following import following_net
from feederplan.network.phases.laws import CONSTANT_POWER
from feederplan.network.phases.links import nominal_volts, rated_mva_of
from feederplan.network.reduction.approximate import BY_PHASE, P_COLUMNS, Q_COLUMNS
from feederplan.network.reduction.branches import Branch, rows_of
from feederplan.network.reduction.topology import read_wiring

ZERO_SEQUENCE_DATA = {
    "ext_grid": ("s_sc_max_mva", "rx_max", "x0x_max", "r0x0_max"),
    "line": ("r0_ohm_per_km", "x0_ohm_per_km", "c0_nf_per_km"),
    "trafo": ("vector_group", "vk0_percent", "vkr0_percent", "mag0_percent", "mag0_rx", "si0_hv_partial"),
}
VOLTAGE_TOLERANCE_PU = 1e-4
VOLTAGE_FACTOR = 1.1  # pandapower's, on the grid's impedance
STIFF_PU = 1e-8  # The slack holds the positive sequence.
_TURN = cmath.rect(1, 2 * math.pi / 3)
_PHASES = np.array([[1, 1, 1], [1, _TURN**2, _TURN], [1, _TURN, _TURN**2]])
"""From the zero, positive and negative sequence."""


class NoCircuitError(Exception):
    """Its text completes "there is no three-phase flow, since"."""


def circuit_of(network: Network, is_balanced: bool) -> tuple[Circuit, PhaseFlows]:
    """And its flow at nominal load, which is checked against pandapower's. `network` is as the import leaves it."""
    net, feeder = network.net, network.feeder
    if not is_balanced:
        _require_data(net)
    buses = _buses(net, feeder)
    source, source_amps = _source(net, feeder, buses, is_balanced)
    elements = [source, *_branches(net, feeder, buses, is_balanced), *_shunts(net, feeder, buses)]
    loads, plant = net.load[net.load.in_service], net.sgen[net.sgen.in_service]
    circuit = Circuit(
        buses=buses,
        elements=tuple(elements),
        source_amps=source_amps,
        devices=_devices(feeder, buses, loads, plant, is_balanced),
        regulators=_regulators(feeder, buses, elements),
        hertz=float(net.f_hz),
        is_balanced=is_balanced,
    )
    solved = _checked_flow(net, feeder, circuit)
    rated_mva = rated_mva_of(circuit, nominal_volts(circuit))
    limits = Limits(feeder.voltage_limits_pu, rated_mva, feeder.r_pu, merged_into=feeder.buses, part_of=feeder.buses)
    numbered = pandapowerNet({**net, "load": loads.assign(injection=np.arange(len(loads)))})
    numbered["sgen"] = plant.assign(injection=len(loads) + np.arange(len(plant)))
    injection = np.arange(len(loads) + len(plant)).repeat(3)
    return following_net(circuit._replace(limits=limits), numbered, injection), solved


def _require_data(net: pandapowerNet) -> None:
    for name, columns in ZERO_SEQUENCE_DATA.items():
        table = net[name][net[name].in_service].reindex(columns=list(columns))
        if lacking := table.columns[table.isna().any()].tolist():
            raise NoCircuitError(f"the {name} table lacks {listing(lacking)}")
    groups = net.trafo.reindex(columns=["vector_group"]).vector_group[net.trafo.in_service].astype(str)
    if len(others := groups[~groups.str.lower().isin(["dyn", "ynyn", "yzn"])]):
        raise NoCircuitError(f"trafo {listing(others.index)} is not Dyn, YNyn or Yzn")


def _nodes(bus: int) -> Ints:
    return 1 + 3 * bus + np.arange(3)


def _buses(net: pandapowerNet, feeder: Feeder) -> Buses:
    count = len(feeder)
    kv = net.bus.vn_kv[feeder.buses].to_numpy(float)
    return Buses(
        names=feeder.names,
        numbers=feeder.buses,
        parent=feeder.parent,
        kv=kv,
        of_node=np.r_[-1, np.arange(count).repeat(3)],
        node_numbers=np.r_[GROUND, np.tile([1, 2, 3], count)],
        pairs=np.column_stack([np.arange(1, 3 * count + 1), np.full(3 * count, GROUND)]),
        pair_volts=(1000 * kv / math.sqrt(3)).repeat(3),
        first_pair=3 * np.arange(count + 1),
        joined=feeder.joined,
        joined_names=feeder.joined_names,
    )


def _in_phases(sequences: list[Any], kv: np.ndarray) -> Complexes:
    """Siemens by terminal and phase, from each sequence's admittances in per unit. The terminals have these kV."""
    by_terminals = np.array(sequences, complex).reshape(3, len(kv), len(kv)) / np.outer(kv, kv)
    by_phase = np.einsum("ps,sij,sq->ipjq", _PHASES, by_terminals, np.linalg.inv(_PHASES))
    return by_phase.reshape(3 * len(kv), -1)


def _source(net: pandapowerNet, feeder: Feeder, buses: Buses, is_balanced: bool) -> tuple[Element, Complexes]:
    impedances = [1j * STIFF_PU] * 3
    if not is_balanced:
        row = net.ext_grid.iloc[0]
        x_pu = VOLTAGE_FACTOR / row.s_sc_max_mva / math.hypot(row.rx_max, 1)
        impedances[0] = row.x0x_max * x_pu * complex(row.r0x0_max, 1)
        impedances[2] = x_pu * complex(row.rx_max, 1)
    siemens = _in_phases([1 / z for z in impedances], buses.kv[:1])
    volts = feeder.slack_voltage_pu * buses.pair_volts[0] * _PHASES[:, 1]
    return Element("ext_grid", "other", _nodes(0), siemens, 3), siemens @ volts


def _two_port(branch: Branch, sense: int = 1) -> Complexes:
    """The negative sequence, with a `sense` of -1, turns the other way in a transformer."""
    turns = cmath.rect(branch.turns, -sense * math.radians(branch.shift_degree))
    y = 1 / branch.z
    return np.array([[branch.head + y * branch.turns**2, -y * turns.conjugate()], [-y * turns, branch.tail + y]])


def _branches(net: pandapowerNet, feeder: Feeder, buses: Buses, is_balanced: bool) -> list[Element]:
    wiring = read_wiring(net)
    rows = {name: {row.Index: row for row in rows_of(net[name])} for name in ("line", "trafo")}
    elements = []
    for branch in wiring.closed:
        ends = [feeder.node_of[branch.start], feeder.node_of[branch.end]]
        row = rows.get(branch.table, {}).get(branch.index)
        zero = (
            _two_port(branch) if row is None or is_balanced else _zero_sequence(branch, row, buses.kv[ends], net.f_hz)
        )
        siemens = _in_phases([zero, _two_port(branch), _two_port(branch, -1)], buses.kv[ends])
        element = Element(
            f"{branch.table}.{branch.index}", "other", np.r_[_nodes(ends[0]), _nodes(ends[1])], siemens, 3
        )
        limit_mva = branch.limit_mva * branch.rated[0]
        if math.isnan(branch.limit_mva):
            limit_mva = np.nan_to_num(feeder.limit_mva[max(ends)], posinf=0)
        element = element._replace(rated_amps=float(1000 * limit_mva / (math.sqrt(3) * buses.kv[ends[0]])))
        if row is not None and branch.table == "line":
            element = element._replace(kind="line", length_km=float(row.length_km))
        elif row is not None:
            kva = 1000.0 * row.sn_mva * row.parallel
            element = element._replace(
                kind="transformer", rated_kva=(kva, kva), limit_share=float(1000 * limit_mva / kva)
            )
        elements.append(element)
    for branch in wiring.open_ended:
        bus = feeder.node_of[branch.start]
        siemens = _in_phases([branch.open_ended()] * 3, buses.kv[[bus]])
        elements.append(Element(f"{branch.table}.{branch.index}", "other", _nodes(bus), siemens, 3))
    return elements


def _zero_sequence(branch: Branch, row: Any, kv: np.ndarray, hertz: float) -> Complexes:
    """A transformer's is a T, whose ends its windings close or leave open."""
    if branch.table == "line":
        z = complex(row.r0_ohm_per_km, row.x0_ohm_per_km) * row.length_km / row.parallel / kv[0] ** 2
        half = 1j * math.pi * hertz * row.c0_nf_per_km * 1e-9 * row.length_km * row.parallel * kv[0] ** 2
        return _two_port(replace(branch, z=z, head=half, tail=half))
    vk, vkr = row.vk0_percent or row.vk_percent, row.vkr0_percent or row.vkr_percent
    z = complex(vkr, math.sqrt(vk**2 - vkr**2)) / 100 / row.sn_mva / row.parallel * (row.vn_lv_kv / kv[1]) ** 2
    high, low = row.si0_hv_partial * z, (1 - row.si0_hv_partial) * z
    core = cmath.rect(abs(z) * row.mag0_percent / 100, math.atan2(1, row.mag0_rx))
    group = row.vector_group.lower()
    if group == "ynyn":
        siemens = np.linalg.inv([[high + core, core], [core, low + core]])
        return siemens * np.outer([branch.turns, 1], [branch.turns, 1])
    at_low = 1 / (low + high * core / (high + core)) if group == "dyn" else 2 / math.sqrt(3) / (low + core)
    return np.array([[0, 0], [0, at_low]])


def _shunts(net: pandapowerNet, feeder: Feeder, buses: Buses) -> list[Element]:
    elements = []
    for row in rows_of(net.shunt[net.shunt.in_service]):
        bus = feeder.node_of[row.bus]
        rated_kv = row.vn_kv if row.vn_kv > 0 else buses.kv[bus]
        siemens = complex(row.p_mw, -row.q_mvar) * row.step / rated_kv**2 * np.eye(3)
        elements.append(Element(f"shunt.{row.Index}", "other", _nodes(bus), siemens, 3))
    return elements


def _by_phase(rows: pd.DataFrame) -> np.ndarray:
    """`(row, phase, 2)`: MW and Mvar, which add up to the row's own."""
    totals = rows[["p_mw", "q_mvar"]].to_numpy(float) * rows.scaling.to_numpy(float)[:, None]
    given = np.stack([rows.reindex(columns=columns).to_numpy(float) for columns in (P_COLUMNS, Q_COLUMNS)], axis=2)
    sums = given.sum(axis=1, keepdims=True)
    shares = np.divide(given, sums, out=np.full_like(given, 1 / 3), where=np.nan_to_num(sums) != 0)
    return shares * totals[:, None]


def _is_delta(rows: pd.DataFrame) -> np.ndarray:
    return (rows["type"] == "delta").to_numpy()


def _devices(feeder: Feeder, buses: Buses, loads: pd.DataFrame, plant: pd.DataFrame, is_balanced: bool) -> Devices:
    at = feeder.nodes([*loads.bus, *plant.bus], "The network")
    is_delta = np.r_[_is_delta(loads), _is_delta(plant)]
    nodes = 1 + 3 * at[:, None] + np.arange(3)
    returns = np.where(is_delta[:, None], np.roll(nodes, -1, axis=1), GROUND)
    power_mw = np.concatenate([_by_phase(loads), -_by_phase(plant)])
    if is_balanced:
        power_mw[:] = power_mw.mean(axis=1, keepdims=True)
    return Devices(
        pairs=np.column_stack([nodes.ravel(), returns.ravel()]),
        volts=(1000 * buses.kv[at] / np.where(is_delta, 1, math.sqrt(3))).repeat(3),
        power=1e6 * power_mw.reshape(-1, 2),
        series=np.zeros((nodes.size, 2), np.int64),
        law=np.tile(CONSTANT_POWER, (nodes.size, 1)),
    )


def _regulators(feeder: Feeder, buses: Buses, elements: list[Element]) -> tuple[TapControl, ...]:
    """Each holds the mean of its three phases, and measures in percent."""
    index_of = {element.name: index for index, element in enumerate(elements)}
    found = []
    for regulator in feeder.regulators:
        ratios = np.sqrt(regulator.factors)
        for trafo in regulator.trafos:
            index = index_of[f"trafo.{trafo}"]
            is_behind = buses.of_node[elements[index].nodes] == regulator.node
            control = TapControl(
                name=f"trafo.{trafo}",
                element=index,
                tapped=np.flatnonzero(is_behind != regulator.upstream),
                taps=1 / ratios[::-1] if regulator.upstream else ratios,
                start=len(ratios) - 1 - regulator.start if regulator.upstream else regulator.start,
                direction=-1 if regulator.upstream else 1,
                winding=np.flatnonzero(is_behind),
                sensed=buses.pairs[buses.pairs_at(regulator.node)],
                sensed_conductors=np.flatnonzero(is_behind),
                pick="mean",
                pt_ratio=float(buses.pair_volts[3 * regulator.node]) / 100,
                step_volts=100 * float(np.diff(ratios).min()),
                forward=Target(
                    50 * (regulator.lower_pu + regulator.upper_pu), 100 * (regulator.upper_pu - regulator.lower_pu)
                ),
            )
            found.append(control)
    return tuple(found)


def _checked_flow(net: pandapowerNet, feeder: Feeder, circuit: Circuit) -> PhaseFlows:
    """With the taps where the balanced flow puts them."""
    balanced = regulated_flow(feeder, *feeder.demand(*np.ones((3, 1))))
    positions = starting_positions(circuit, 1)
    net = copy.deepcopy(net)
    for regulator, (step,) in zip(feeder.regulators, () if balanced.taps is None else balanced.taps, strict=True):
        net.trafo.loc[regulator.trafos, "tap_pos"] = regulator.positions[step]
        is_its_own = np.isin([each.name for each in circuit.regulators], [f"trafo.{i}" for i in regulator.trafos])
        positions.taps[is_its_own] = len(regulator.factors) - 1 - step if regulator.upstream else step
    try:
        theirs_pu = balanced.voltage_pu if circuit.is_balanced else _in_pandapower(net, feeder)
        ours = PhaseSolver(circuit).solve(np.ones((FIRST_OWN, 1)), fixed=positions)
    except (pp.LoadflowNotConverged, SolverError, ValueError, KeyError, NotImplementedError) as error:
        raise NoCircuitError(f"none is found at nominal load ({error})") from error
    apart = np.maximum(
        np.abs(ours.lowest_pu[:, 0] - theirs_pu.min(axis=1)), np.abs(ours.highest_pu[:, 0] - theirs_pu.max(axis=1))
    )
    if not apart.max() <= VOLTAGE_TOLERANCE_PU:
        raise NoCircuitError(f"ours is {apart.max():.2g} p.u. from pandapower's, at bus {feeder.buses[apart.argmax()]}")
    return ours


def _in_pandapower(net: pandapowerNet, feeder: Feeder) -> Floats:
    """`(node, phase)`: the voltages. This changes the network."""
    for name, target in BY_PHASE.items():
        rows = net[target][net[target].in_service]
        columns = dict(zip((*P_COLUMNS, *Q_COLUMNS), _by_phase(rows).transpose(2, 1, 0).reshape(6, -1), strict=True))
        kinds = np.where(_is_delta(rows), "delta", "wye")
        net[name] = pd.DataFrame({"bus": rows.bus, **columns, "type": kinds}).assign(scaling=1.0, in_service=True)
        net[target]["in_service"] = False
    with warnings.catch_warnings(action="ignore"):
        pp.runpp_3ph(net, numba=False, tolerance_mva=1e-9)
    return net.res_bus_3ph.loc[feeder.buses, ["vm_a_pu", "vm_b_pu", "vm_c_pu"]].to_numpy(float)
