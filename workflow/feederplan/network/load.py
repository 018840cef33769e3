"""Read the configured network, reduce it to a feeder, and check the feeder against pandapower."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandapower as pp
from pandapower import pandapowerNet

from feederplan.config.buses import with_numbers
from feederplan.config.network import NetworkConfig
from feederplan.errors import CheckError, InputError, SolverError
from feederplan.home import is_opendss
from feederplan.network.formats.matpower import read_matpower
from feederplan.network.formats.named import read_named
from feederplan.network.formats.pandapower_files import (
    is_pandapower_workbook,
    read_pandapower_excel,
    read_pandapower_json,
)
from feederplan.network.formats.pypsa_folder.read import is_pypsa, read_pypsa
from feederplan.network.formats.schema import clean
from feederplan.network.formats.sources import find_file, is_file, tables_in
from feederplan.network.formats.tables.read import grids_of, read_tables
from feederplan.network.formats.unread import Unread, contents_of
from feederplan.network.measures.links import switch_notes
from feederplan.network.model.feeder import WARNING
from feederplan.network.model.flow import power_flow
from feederplan.network.model.names import BusNames
from feederplan.network.network import Network
from feederplan.network.plausible import doubts, misfit_windings
from feederplan.network.reduction.approximate import approximate, names_by_phase
from feederplan.network.reduction.by_bus import NO_LOAD, GivenLoad, follow_table
from feederplan.network.reduction.generation import hold_reactive_power, settle_generation
from feederplan.network.reduction.loops import open_branches
from feederplan.network.reduction.part import cut_to_part
from feederplan.network.reduction.reduce import build_feeder, names_in
from feederplan.network.reduction.series import settle_series
from feederplan.network.reduction.tap_marks import settle_taps, take_tap_controllers
from feederplan.network.reduction.topology import grow_tree, read_wiring
from feederplan.network.replay import replay
from feederplan.network.wanting import IncompleteError
from feederplan.tabular.text import decode, read_bytes
from feederplan.tabular.workbook import is_workbook

VOLTAGE_TOLERANCE_PU = 1e-6
POWER_TOLERANCE = 1e-5
"""A fraction of the power, or of 0.1 MW if that is more."""
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def load_network(config: NetworkConfig, given: GivenLoad = NO_LOAD) -> Network:
    unread = Unread(Path(config.source).name or config.source)
    if config.keep_buses and not (config.search_buses or is_opendss(config.source)):
        raise InputError("network.keep_buses has no effect without network.search_buses. Set both, or neither.")
    if is_opendss(config.source):
        return _load_opendss(config, given, unread)
    net, notes = _read_source(config, unread)
    net["name"] = Path(config.source).stem
    try:
        network = _reduce(net, config, given, notes)
        compare_with_pandapower(network)
    except IncompleteError as error:
        error.wanting.reasons.insert(0, f"{config.source}:")
        raise IncompleteError(error.wanting) from error
    except InputError as error:
        raise InputError(f"{config.source}: {error}") from error
    except (SolverError, ArithmeticError, CheckError) as error:
        if misfit := misfit_windings(net):
            raise InputError(f"{config.source}: {misfit}") from error
        if isinstance(error, CheckError):
            raise
        raise InputError(
            f"{config.source}: the power flow at nominal load has no solution. Check that loads are not in kW where MW "
            "are meant, that impedances are not in ohms where per unit is meant, and the buses' kV. For tables and "
            "MATPOWER cases, network.units says so, as in {p: kW, r: ohm}."
        ) from error
    feeder = network.feeder
    nominal = power_flow(feeder, *feeder.demand(*np.ones((3, 1))))
    network = replace(
        network, feeder=replace(feeder, notes=(*feeder.notes, *switch_notes(net), *doubts(net, feeder, nominal)))
    )
    if config.surely_has_circuit() or names_by_phase(net):
        from feederplan.network.phases.attach import with_circuit

        try:
            network = with_circuit(network, config, unread)
        except InputError as error:
            raise InputError(f"{config.source}: {error}") from error
    return replace(network, feeder=replace(network.feeder, notes=(*network.feeder.notes, *unread.notes())))


def _load_opendss(config: NetworkConfig, given: GivenLoad, unread: Unread) -> Network:
    from feederplan.network.formats.opendss.read import read_opendss  # loads the engine

    path = find_file(config.source, "network.source")
    try:
        network = read_opendss(path, config, given, unread)
        compare_with_pandapower(network)
    except InputError as error:
        raise InputError(f"{config.source}: {error}") from error
    except SolverError as error:
        raise InputError(
            f"{config.source}: its balanced equivalent has no power flow at the file's own load. If the model is "
            "meshed, open its loops: only radial networks are planned. Else check its loads and impedances."
        ) from error
    feeder = replace(network.feeder, notes=(*network.feeder.notes, *unread.notes()))
    if config.three_phase is False:
        warning = f"{WARNING}network.three_phase is false, so all results are of a balanced equivalent, and too good."
        feeder = replace(feeder, circuit=None, notes=(*feeder.notes, warning))
    return replace(network, feeder=feeder)


def _read_source(config: NetworkConfig, unread: Unread) -> tuple[pandapowerNet, list[str]]:
    path = find_file(config.source, "network.source") if is_file(config.source) else None
    suffix = _suffix(path) if path and path.is_file() else ""
    if config.branches is not None and (path is None or suffix in (".json", ".m", ".mat")):
        raise InputError(
            f"network.branches goes with a table of buses, which {config.source} is not. Set network.branches to null."
        )
    if path is None:
        return read_named(config.source), []
    if path.is_dir() and is_pypsa(path):
        return read_pypsa(path, config.slack_bus, unread)
    if suffix == ".json":
        return read_pandapower_json(path, unread), []
    if suffix in (".m", ".mat"):
        return read_matpower(path, config.units or {}, unread)
    if suffix in (".p", ".pkl", ".pickle"):
        raise InputError(f"{path} is a pickle, which can run code when read. Save it with pandapower.to_json.")
    if suffix not in _TABLES and not path.is_dir():
        raise InputError(
            f"network.source: {path} is of no known kind. Save it as .json or .xlsx (pandapower), .m or .mat "
            "(MATPOWER), .dss (OpenDSS), or .csv or .xlsx (tables of buses and branches)."
        )
    grids = grids_of(path)
    if any({"v_nom", "bus0"} & set(grid.rows[0][1]) for grid in grids if grid.rows) and is_pypsa(path.parent):
        raise InputError(
            f"{path} is part of a PyPSA export. Set network.source to its folder, and no network.branches."
        )
    if is_pandapower_workbook(sheets := [grid.title for grid in grids]) and suffix in (".xlsx", ".xlsm"):
        return read_pandapower_excel(path, sheets, unread), []
    branches = find_file(config.branches, "network.branches") if config.branches else path
    if path.is_dir():
        unread.add("file", [file.name for file in contents_of(path) if file not in (*tables_in(path), branches)])
    return read_tables(grids, grids_of(branches) if branches != path else [], config, unread)


def _suffix(path: Path) -> str:
    """Of the file inside an archive. MATPOWER's cases and plain tables both come as `.m` and as `.txt`."""
    suffix = path.suffix.lower()
    if suffix in (".gz", ".zip"):
        suffix = Path(read_bytes(path)[1]).suffix.lower()
    if suffix not in (".m", ".txt") or is_workbook(data := read_bytes(path)[0]):
        return suffix
    text = decode(data, path.name)
    is_case = re.search(r"\.bus\s*=|baseMVA\s*=", text) or (
        suffix == ".m" and re.search(r"^\s*function\b|mpc", text, re.MULTILINE)
    )
    return ".m" if is_case else ".txt"


def _reduce(net: pandapowerNet, config: NetworkConfig, given: GivenLoad, notes: list[str]) -> Network:
    clean(net)
    numbers = net.bus.index.tolist()
    config = with_numbers(config, BusNames(numbers, names_in(net, numbers)).number_of, "network")
    net["sgen"] = net.sgen.drop(columns="held_vm_pu", errors="ignore")  # left by an earlier import
    open_branches(net, config)
    take_tap_controllers(net)
    notes = [*notes, *given.notes, *approximate(net)]
    follow_table(net, given)
    notes += cut_to_part(net, config)
    net["user_pf_options"] = {}
    pp.reset_results(net)
    notes += settle_taps(net, config)
    wiring = read_wiring(net)
    tree = grow_tree(net, wiring, int(net.ext_grid.bus.iloc[0]), config)
    if len(tree.buses) < 2:
        raise InputError(f"no branch leaves slack bus {tree.buses[0]}. Close the switch or add the branch that should.")
    notes += hold_reactive_power(net, tree)
    own, series, said = settle_series(net, tree, config, given)
    net.pop("profiles", None)
    notes += said + settle_generation(net, config)
    return Network(build_feeder(net, wiring, tree, config, own, notes), net, series)


def compare_with_pandapower(network: Network) -> None:
    """Raise unless the feeder's power flow at nominal load is that of the pandapower network."""
    feeder, one = network.feeder, np.ones(1)
    ours = power_flow(feeder, *feeder.demand(one, one, one))
    no_units = np.zeros((len(feeder), 1))
    theirs = replay(network, one, one, one, no_units, no_units)
    node = int(np.argmax(np.abs(ours.voltage_pu - theirs.voltage_pu)))
    # In the source, the generators that are now held at a reactive power set their buses' voltage.
    held = network.net.sgen.reindex(columns=["bus", "held_vm_pu"]).dropna().itertuples(index=False)
    voltages = [(feeder.buses[node], theirs.voltage_pu[node]), *((bus, one * vm_pu) for bus, vm_pu in held)]
    for what, own, other, tolerance in (
        *((f"voltage at bus {bus}, in p.u.,", ours.voltage_pu[feeder.node_of[bus]], v, None) for bus, v in voltages),
        ("loss in MW", ours.loss_mw, theirs.loss_mw, POWER_TOLERANCE),
        ("import in MW", ours.import_mw, theirs.import_mw, POWER_TOLERANCE),
    ):
        allowed = tolerance * max(abs(other[0]), 0.1) if tolerance else VOLTAGE_TOLERANCE_PU
        if not abs(own[0] - other[0]) <= allowed:
            raise CheckError(
                f"{feeder.name}: the {what} is {own[0]:.7f} in the imported feeder and {other[0]:.7f} in pandapower. "
                "The network holds something that the import does not model. Simplify it there, and report this."
            )
