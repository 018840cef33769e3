"""A balanced pandapower network that stands for a circuit in the search. It has no loads yet."""

import json
import math

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from feederplan.arrays import Bools, Floats, Ints
from feederplan.network.formats.assemble import add_elements
from feederplan.network.formats.schema import PLACEHOLDER_KA, append, empty_net
from feederplan.network.phases.circuit import Circuit
from feederplan.network.phases.controls import held_volts
from feederplan.network.phases.flow import PhaseFlows
from feederplan.network.phases.links import Links
from feederplan.network.phases.merging import BusFacts, Merged, merge_buses

LEAST_PU = 1e-6  # of a branch's impedance; with less, pandapower's power flow drowns in rounding
LEAST_KM = 1e-3
LOW_VOLTAGE_KV = 1.0


def merged_for_search(circuit: Circuit, links: Links, solved: PhaseFlows, named: Ints, most: int) -> Merged:
    """The buses `named`, and those of regulators, are kept."""
    buses = circuit.buses
    devices = circuit.devices
    must_keep: Bools = np.isin(np.arange(len(buses.parent)), named)
    for regulator in circuit.regulators:
        must_keep[circuit.buses_of(circuit.elements[regulator.element])] = True
    at = buses.of_node[devices.pairs.max(axis=1, initial=0)]
    is_transformer = links.nameplate_mva > 0
    tree = BusFacts(
        parent=buses.parent,
        z_pu=np.abs(links.z_pu),
        load_mva=np.bincount(at, np.hypot(*devices.power.T), len(must_keep)) / 1e6 + np.abs(links.idle_mva),
        loading=solved.loading[:, 0],
        phases=np.diff(buses.first_pair),
        is_transformer=is_transformer,
        steps_to_low_voltage=is_transformer & (buses.kv < LOW_VOLTAGE_KV) & (buses.kv[buses.parent] >= LOW_VOLTAGE_KV),
    )
    return merge_buses(tree, must_keep, most)


def balanced_net(circuit: Circuit, links: Links, merged: Merged, solved: PhaseFlows, places: Floats) -> pandapowerNet:
    """`solved` is at nominal load. Regulators hold the voltage that they aim for there, and capacitors stay put."""
    buses = circuit.buses
    kept = np.unique(merged.into)
    net = empty_net()
    net["f_hz"] = circuit.hertz
    points = [json.dumps({"coordinates": place, "type": "Point"}) for place in places[kept].tolist()]
    columns = {
        "name": np.array(buses.names)[kept] if buses.names else None,
        "vn_kv": buses.kv[kept],
        "type": "b",
        "in_service": True,
    }
    append(net, "bus", pd.DataFrame(columns | {"geo": np.where(np.isnan(places[kept, 0]), np.array(None), points)}))
    net.bus.index = pd.Index(buses.numbers[kept])
    source_pu = float(solved.lowest_pu[0, 0] + solved.highest_pu[0, 0]) / 2
    add_elements(net, "ext_grid", pd.DataFrame({"bus": buses.numbers[:1], "vm_pu": round(source_pu, 5)}))

    idle = pd.DataFrame({"p_mw": links.idle_mva.real, "q_mvar": links.idle_mva.imag})
    add_elements(net, "shunt", idle.groupby(buses.numbers[merged.into]).sum().rename_axis("bus").reset_index())
    rows: dict[str, list[dict[str, object]]] = {"line": [], "trafo": [], "impedance": []}
    for bus in kept[1:]:
        table, row = _branch(circuit, links, np.flatnonzero(merged.part_of == bus))
        rows[table].append(row | _regulation(circuit, solved, bus) if table == "trafo" else row)
    for table, some in rows.items():
        if some:
            append(net, table, pd.DataFrame(some).assign(in_service=True))
    return net


def _branch(circuit: Circuit, links: Links, chain: Ints) -> tuple[str, dict[str, object]]:
    """The branches into these buses, end to end: pandapower's table, and the row."""
    buses = circuit.buses
    start, end = buses.parent[chain[0]], chain[-1]
    z_pu = complex(max(links.z_pu[chain].real.sum(), 0.0), links.z_pu[chain].imag.sum())
    z_pu = z_pu if abs(z_pu) > LEAST_PU else LEAST_PU * (1 + 1j)
    rated_mva = min(links.rated_mva[chain][links.rated_mva[chain] > 0], default=0.0)
    ends = buses.numbers[[start, end]]
    if sn_mva := links.nameplate_mva[end]:
        per_percent = 100 * sn_mva / links.ratio[end] ** 2
        return "trafo", {
            **dict(zip(("hv_bus", "lv_bus"), ends, strict=True)),
            "vn_hv_kv": buses.kv[start],
            "vn_lv_kv": buses.kv[end] * links.ratio[end],
            "sn_mva": sn_mva,
            "vk_percent": abs(z_pu) * per_percent,
            "vkr_percent": z_pu.real * per_percent,
            "max_loading_percent": 100 * rated_mva / sn_mva,
            **dict.fromkeys(("pfe_kw", "i0_percent", "shift_degree"), 0.0),
            **{"parallel": 1, "df": 1.0, "tap_dependency_table": False},
        }
    row = dict(zip(("from_bus", "to_bus"), ends, strict=True))
    if not links.has_line[chain].any() and not rated_mva:
        series = {"rft_pu": z_pu.real, "xft_pu": z_pu.imag, "rtf_pu": z_pu.real, "xtf_pu": z_pu.imag}
        return "impedance", row | series | dict.fromkeys(("gf_pu", "bf_pu", "gt_pu", "bt_pu"), 0.0) | {"sn_mva": 1.0}
    length_km = max(links.length_km[chain].sum(), LEAST_KM)
    ohm_per_km = z_pu * buses.kv[start] ** 2 / length_km
    return "line", row | {
        "length_km": length_km,
        "r_ohm_per_km": ohm_per_km.real,
        "x_ohm_per_km": ohm_per_km.imag,
        "max_i_ka": rated_mva / (math.sqrt(3) * buses.kv[start]) or PLACEHOLDER_KA,
        "phases": buses.first_pair[end + 1] - buses.first_pair[end],
        **{"c_nf_per_km": 0.0, "g_us_per_km": 0.0, "parallel": 1, "df": 1.0},
    }


def _regulation(circuit: Circuit, solved: PhaseFlows, bus: int) -> dict[str, object]:
    """One tap changer for all regulators into the bus."""
    own = [
        k for k, each in enumerate(circuit.regulators) if bus in circuit.buses_of(circuit.elements[each.element])[1:]
    ]
    if not own:
        return {"autoTap": False}
    first = circuit.regulators[own[0]]
    is_behind = circuit.buses.of_node[circuit.elements[first.element].nodes[first.tapped[0]]] == bus
    moved = [solved.measured.positions.taps[k, 0] - circuit.regulators[k].start for k in own]
    lowest, highest = -first.start, len(first.taps) - 1 - first.start
    to_target = [circuit.regulators[k].forward.volts / held_volts(circuit.regulators[k], solved.measured) for k in own]
    setpoint_pu = float(np.mean(to_target) * (solved.lowest_pu[bus, 0] + solved.highest_pu[bus, 0]) / 2)
    # The corrections allow for the whole band of an OpenDSS regulator, so its equivalent has the narrowest.
    half_band_pu = 0.0 if circuit.is_opendss else setpoint_pu * first.forward.band / first.forward.volts / 2
    return {
        "tap_side": "lv" if is_behind else "hv",
        "tap_changer_type": "Ratio",
        "tap_neutral": 0.0,
        "tap_min": lowest,
        "tap_max": highest,
        "tap_pos": np.clip(np.round(np.mean(moved)), lowest, highest),
        "tap_step_percent": 100 * np.ptp(first.taps) / (len(first.taps) - 1) / first.taps[first.start],
        "tap_step_degree": 0.0,
        "autoTap": True,
        "autoTapSide": "lv",
        "autoTapSetp": round(setpoint_pu, 4),
        "autoTapBand": half_band_pu,
    }
