"""From a radial pandapower network to the arrays of a `Feeder`."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from feederplan.arrays import Floats
from feederplan.config.network import NetworkConfig
from feederplan.errors import InputError, listing
from feederplan.network.model.feeder import Feeder
from feederplan.network.reduction.branches import Branch, merge_parallel
from feederplan.network.reduction.generation import DRIVERS
from feederplan.network.reduction.topology import Tree, Wiring


def build_feeder(net: pandapowerNet, wiring: Wiring, tree: Tree, config: NetworkConfig, notes: list[str]) -> Feeder:
    slack_voltage_pu = float(net.ext_grid.vm_pu.iloc[0])
    branches = _one_branch_a_node(tree, config, max(slack_voltage_pu, config.voltage_limits_pu[1]))
    z, head, tail = (np.array([getattr(branch, key) for branch in branches]) for key in ("z", "head", "tail"))
    stubs = np.zeros(len(tree.buses), dtype=complex)
    for branch in wiring.open_ended:
        stubs[tree.node_of[branch.start]] += branch.open_ended()
    shunt = net.shunt[net.shunt.in_service]
    rated_pu = (shunt.vn_kv / net.bus.vn_kv[shunt.bus].to_numpy()).fillna(1.0)
    shunt_mw, shunt_mvar = _by_node(tree, shunt, shunt.step / rated_pu**2)
    load_mw, load_mvar = _by_node(tree, net.load, net.load.scaling)
    generation = np.array([_by_node(tree, net.sgen, net.sgen.scaling * (net.sgen.follows == key)) for key in DRIVERS])
    generation[0] -= _by_node(tree, net.storage, net.storage.scaling)
    names = tuple("" if pd.isna(name) else str(name) for name in net.bus["name"][tree.buses])
    return Feeder(
        name=net.name,
        buses=np.array(tree.buses, dtype=np.int64),
        parent=np.array(tree.parent, dtype=np.int64),
        r_pu=z.real.copy(),
        x_pu=z.imag.copy(),
        ratio=np.array([branch.turns**2 for branch in branches]),
        head_mw=head.real.copy(),
        head_mvar=0 - head.imag,
        tail_mw=tail.real.copy(),
        tail_mvar=0 - tail.imag,
        limit_mva=np.array([branch.limit_mva for branch in branches]),
        shunt_mw=shunt_mw + stubs.real,
        shunt_mvar=shunt_mvar - stubs.imag,
        shunt_loss_mw=stubs.real.copy(),
        load_mw=load_mw,
        load_mvar=load_mvar,
        generation_mw=generation[:, 0].copy(),
        generation_mvar=generation[:, 1].copy(),
        slack_voltage_pu=slack_voltage_pu,
        min_voltage_pu=config.voltage_limits_pu[0],
        max_voltage_pu=config.voltage_limits_pu[1],
        export_limit_mw=math.inf if config.export_limit_mw is None else config.export_limit_mw,
        names=names if any(names) else (),
        joined=tuple((bus, node) for bus, node in sorted(tree.node_of.items()) if tree.buses[node] != bus),
        notes=(*notes, *_branch_notes(net, tree, config)),
    )


def _one_branch_a_node(tree: Tree, config: NetworkConfig, max_voltage_pu: float) -> list[Branch]:
    unrated_mva = config.unrated_branch_limit_mva or math.inf
    merged = [Branch("", 0, 0, 0, 0j, limit_mva=math.inf)]
    for parallel in tree.feeding[1:]:
        if negative := [branch for branch in parallel if branch.z.real < 0 and branch.table != "trafo"]:
            raise InputError(f"{negative[0]} has a negative resistance. Correct it.")
        rated = [replace(b, limit_mva=unrated_mva * b.circuits) if math.isnan(b.limit_mva) else b for b in parallel]
        merged.append(merge_parallel(rated, max_voltage_pu))
    return merged


def _by_node(tree: Tree, table: pd.DataFrame, factor: pd.Series) -> tuple[Floats, Floats]:
    """The MW and Mvar of the elements in service, each times its factor, summed at each node."""
    nodes = np.array([tree.node_of[bus] for bus in table.bus], dtype=np.int64)
    weight = (factor * table.in_service).to_numpy(dtype=float)
    mw, mvar = (np.bincount(nodes, table[key].to_numpy(float) * weight, len(tree.buses)) for key in ("p_mw", "q_mvar"))
    return mw.astype(float), mvar.astype(float)


def _branch_notes(net: pandapowerNet, tree: Tree, config: NetworkConfig) -> list[str]:
    notes = []
    branches = [branch for parallel in tree.feeding for branch in parallel]
    if unrated := sum(math.isnan(branch.limit_mva) for branch in branches):
        limit = config.unrated_branch_limit_mva
        notes.append(
            f"{unrated} of {len(branches)} branches have no rating of their own, and get "
            f"{'no limit' if limit is None else f'{limit:g} MVA'} from network.unrated_branch_limit_mva."
        )
    if merged := [bus for bus, parallel in zip(tree.buses, tree.feeding, strict=True) if len(parallel) > 1]:
        notes.append(f"The parallel branches into bus {listing(merged)} are merged, and limited by the first to fill.")
    trafo = net.trafo[net.trafo.in_service]
    if len(idle := trafo.index[((trafo.tap_pos - trafo.tap_neutral).abs() > 0) & trafo.tap_changer_type.isna()]):
        notes.append(f"As in pandapower, the tap of trafo {listing(idle)} has no effect without a tap_changer_type.")
    return notes
