"""An OpenDSS model as a network: its circuit, and the balanced equivalent that the search works on."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from feederplan.arrays import Ints
from feederplan.config.network import SEARCH_BUSES, NetworkConfig
from feederplan.errors import InputError, listing
from feederplan.network.formats.assemble import add_elements, add_idle_storage
from feederplan.network.formats.opendss.model import Model, read_model
from feederplan.network.formats.opendss.report import class_of
from feederplan.network.formats.opendss.shapes import HOURS_A_YEAR, YEAR
from feederplan.network.formats.schema import clean
from feederplan.network.formats.unread import Unread
from feederplan.network.model.feeder import WARNING, Feeder
from feederplan.network.model.names import BusNames
from feederplan.network.network import Network
from feederplan.network.phases.circuit import Circuit
from feederplan.network.phases.following import following_net
from feederplan.network.phases.links import nominal_volts
from feederplan.network.phases.reduced import notes_on_search, reduced
from feederplan.network.plausible import is_at_the_limit
from feederplan.network.reduction.by_bus import GivenLoad, follow_table
from feederplan.network.reduction.generation import settle_generation
from feederplan.network.reduction.reduce import build_feeder
from feederplan.network.reduction.series import settle_series
from feederplan.network.reduction.tap_marks import take_tap_controllers
from feederplan.network.reduction.topology import grow_tree, read_wiring

SET_IN_THE_SCRIPT = (
    *("branches", "nominal_kv", "columns", "units", "sheets", "open_branches"),
    *("slack_bus", "join_slacks", "slack_voltage_pu", "tap_setpoint_pu", "apply_taps"),
)


def read_opendss(path: Path, config: NetworkConfig, given: GivenLoad, unread: Unread) -> Network:
    if keys := [f"network.{key}" for key in SET_IN_THE_SCRIPT if getattr(config, key) not in (None, False, ())]:
        raise InputError(f"{listing(keys)} does not apply to an OpenDSS model. Take it out, and change the script.")
    model = read_model(path, unread)
    if len(model.circuit.buses.parent) < 2:
        raise InputError("no branch leaves the source. Name the master file, or close the switch that should.")
    circuit, notes = _as_configured(model.circuit, config)
    buses = circuit.buses
    named = BusNames(buses.numbers.tolist(), buses.names).numbers_of(config.keep_buses, "network.keep_buses")
    kept = np.r_[pd.Index(buses.numbers).get_indexer(named), model.batteries.bus]
    limits_pu = np.tile(np.array(config.voltage_limits_pu or model.voltage_limits_pu)[:, None], len(buses.parent))
    net, circuit = reduced(circuit, model.solved, limits_pu, model.places, kept, config.search_buses or SEARCH_BUSES)
    assert circuit.limits is not None
    net["name"] = model.name
    _add_injections(net, model, circuit.limits.merged_into)

    clean(net)
    take_tap_controllers(net)
    follow_table(net, given)
    wiring = read_wiring(net)
    tree = grow_tree(net, wiring, int(buses.numbers[0]), config)
    own, series, said = settle_series(net, tree, config, given)
    net.pop("profiles")
    notes = [*model.notes, *notes, *given.notes, *said, *_notes_on_plant(net, config)]
    feeder = build_feeder(net, wiring, tree, config, own, [])

    phases = np.array([len(each.pairs) for each in model.injections])
    circuit = following_net(circuit, net, np.repeat(np.arange(len(phases)), phases))
    notes = [_checked_note(model), *notes, *_notes_on_source(feeder), *notes_on_search(circuit, len(feeder))]
    return Network(replace(feeder, circuit=circuit, notes=tuple(notes)), net, series)


def _as_configured(circuit: Circuit, config: NetworkConfig) -> tuple[Circuit, list[str]]:
    notes = []
    if config.tap_control == "fixed" and circuit.regulators:
        notes.append(
            f"{listing((each.name for each in circuit.regulators), 4)} stays put: network.tap_control is fixed."
        )
        circuit = circuit._replace(regulators=())
    if acting := [each.name for each in circuit.controls()]:
        notes.append(f"Controls act in every hour, from the positions that the script gives: {listing(acting, 4)}.")
    branches = sorted({index for some in circuit.branches_by_bus().values() for index in some})
    unrated = [index for index in branches if not circuit.elements[index].rated_amps]
    limit_mva = config.unrated_branch_limit_mva
    if unrated:
        notes.append(
            f"{len(unrated)} of {len(branches)} branches state no NormAmps, and the engine's default is not taken for "
            f"one. Lines among them get network.unrated_branch_limit_mva, if that is set."
        )
    if not limit_mva:
        return circuit, notes
    elements = list(circuit.elements)
    volts = np.abs(nominal_volts(circuit))
    for index in unrated:
        if elements[index].kind == "other":  # A switch or a reactor is sized for its line.
            continue
        amps = 1e6 * limit_mva / (3 * volts[elements[index].nodes].max())
        elements[index] = elements[index]._replace(rated_amps=float(amps))
    return circuit._replace(elements=tuple(elements)), notes


def _add_injections(net: pandapowerNet, model: Model, merged_into: Ints) -> None:
    """With their series in SimBench's form. `injection` is each one's place in the model."""
    of_node = model.circuit.buses.of_node
    rows = pd.DataFrame(
        {
            "injection": np.arange(len(model.injections)),
            "name": [each.name for each in model.injections],
            "bus": np.array([merged_into[of_node[each.pairs.max()]] for each in model.injections], np.int64),
            "p_mw": np.array([each.kw for each in model.injections]) / 1000,
            "q_mvar": np.array([each.kvar for each in model.injections]) / 1000,
            "profile": [each.profile for each in model.injections],
        }
    )
    is_load = np.array([each.is_load for each in model.injections], bool)
    add_elements(net, "load", rows[is_load])
    plant = rows[~is_load]
    kinds = ["PV" if class_of(name) == "PVSystem" else "" for name in plant["name"]]
    add_elements(net, "sgen", plant.assign(p_mw=-plant.p_mw, q_mvar=-plant.q_mvar, type=kinds))
    batteries = model.batteries
    sizes = {"max_e_mwh": batteries.kwh / 1000, "sn_mva": batteries.kw / 1000}
    add_idle_storage(
        net, pd.DataFrame({"name": batteries["name"], "bus": merged_into[batteries.bus.to_numpy(int)], **sizes})
    )

    times = pd.date_range(str(YEAR), periods=HOURS_A_YEAR, freq="h").strftime("%Y-%m-%d %H:%M")
    net["profiles"] = {}
    for table, some, suffix in (("load", rows[is_load], "_pload"), ("renewables", plant, "")):
        columns = {}
        for name in some.profile.dropna().unique():
            p, q = model.series[name]
            columns[name + suffix] = p
            if q is not p:
                columns[f"{name}_qload"] = q
        if columns:
            net.profiles[table] = pd.DataFrame({"time": times} | columns)


def _notes_on_plant(net: pandapowerNet, config: NetworkConfig) -> list[str]:
    """That on batteries is put in the model's own terms."""
    notes = settle_generation(net, config)
    if not len(net.storage):
        return notes
    return [
        *notes[:-1],
        f"{WARNING}{listing(net.storage['name'], 4)}: only kWhRated and kWRated are read. Under "
        "operation.existing_storage: dispatched it runs like new storage, with the efficiency and levels of "
        "technologies.storage, and with no more kWh than its kW over power_ratio. Otherwise it is idle.",
    ]


def _checked_note(model: Model) -> str:
    solved = model.solved
    bus = solved.lowest_pu[1:, 0].argmin() + 1
    agreement = 10.0 ** math.ceil(math.log10(max(model.difference_pu, 1e-7)))
    return (
        f"In three phases, at the file's own load: loss {1000 * solved.loss_mw[0]:,.3f} kW, and lowest voltage "
        f"{solved.lowest_pu[bus, 0]:.4f} p.u. at bus {model.circuit.buses.names[bus]}. OpenDSS gives "
        f"{model.engine_loss_kw:,.3f} kW, and every voltage within {agreement:g} p.u. of ours."
    )


def _notes_on_source(feeder: Feeder) -> list[str]:
    if not is_at_the_limit(feeder):
        return []
    return [
        f"{WARNING}The source is at the highest voltage allowed, {feeder.max_voltage_pu:g} p.u., so the least rise "
        "beside it counts as a violation. Raise network.voltage_limits_pu a little, as init does."
    ]
