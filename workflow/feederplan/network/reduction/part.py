"""Cut a pandapower network down to the part that one substation feeds."""

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from feederplan.config.network import NetworkConfig
from feederplan.errors import InputError, listing
from feederplan.network.formats.schema import BRANCH_ENDS, BUS_ELEMENTS, SWITCHED, append, drop
from feederplan.network.reduction.branches import list_branches, rows_of
from feederplan.network.reduction.topology import Wiring, name_buses, read_wiring
from feederplan.network.reduction.unsupported import buses_of_other_branches, other_tables, refuse_unsupported

NEGLIGIBLE_PU = 1e-8
"""On 1 MVA. Below this impedance, rounding errors keep Newton-Raphson from converging."""
SLACK_RANGE_PU = (0.5, 1.5)


class SeveralSlacksError(InputError):
    def __init__(self, buses: list[int], message: str) -> None:
        super().__init__(message)
        self.buses = buses


def cut_to_part(net: pandapowerNet, config: NetworkConfig) -> list[str]:
    """Leave in `net` one `ext_grid` and what it feeds. Returns notes for the user."""
    notes = _short_circuit_negligible_branches(net)
    slacks = _slacks(net)
    if config.slack_bus is not None:
        _require_slack(net, slacks, config.slack_bus)
    if config.slack_voltage_pu is not None:
        slacks["vm_pu"] = config.slack_voltage_pu
    wiring = read_wiring(net)
    busbar = wiring.busbars()
    bars = slacks.bus.map(busbar)
    if config.slack_bus is not None:
        slacks = slacks.iloc[np.argsort((bars != busbar[config.slack_bus]).to_numpy(), kind="stable")]
    slack = int(slacks.bus.iloc[0])
    chosen = slacks if config.join_slacks else slacks[slacks.bus.map(busbar) == busbar[slack]]
    fed = wiring.fed_from(chosen.bus)
    refuse_unsupported(net, fed)
    _refuse_second_slack(net, slacks, chosen, fed, config)
    notes += _check_islands(net, wiring, slacks)
    if len(chosen) < len(slacks):
        notes.append(f"Only the {len(fed)} buses that slack bus {slack} feeds are planned.")
    _keep(net, wiring, fed)
    notes += _make_one_slack(net, chosen, busbar)
    _check_voltage_levels(net, wiring, fed)
    return notes


def _short_circuit_negligible_branches(net: pandapowerNet) -> list[str]:
    tiny = [branch for branch in list_branches(net) if abs(branch.z) < NEGLIGIBLE_PU]
    opened = {(SWITCHED.get(row.et), row.element) for row in rows_of(net.switch) if not row.closed}
    for branch in tiny:
        if branch.turns != 1 or branch.table == "trafo":
            raise InputError(f"{branch} has no impedance. Give it its short-circuit voltage or reactance.")
    if not tiny:
        return []
    for name in dict.fromkeys(branch.table for branch in tiny):
        drop(net, name, pd.Index([branch.index for branch in tiny if branch.table == name]))
    closed = [(branch.table, branch.index) not in opened for branch in tiny]
    _add_couplers(net, [(branch.start, branch.end) for branch in tiny], closed, [str(branch) for branch in tiny])
    return [f"Taken as switches with no limit, since they have no impedance: {listing(tiny)}."]


def _add_couplers(net: pandapowerNet, pairs: list[tuple[int, int]], closed: list[bool], names: list[str]) -> None:
    rows = pd.DataFrame(pairs, columns=["bus", "element"]).assign(et="b", closed=closed, name=names, z_ohm=0.0)
    append(net, "switch", rows)


def _slacks(net: pandapowerNet) -> pd.DataFrame:
    """The `bus` and `vm_pu` of every slack in service; the index is that of its `ext_grid`."""
    if len(gens := net.gen[net.gen.slack & net.gen.in_service]):
        append(net, "ext_grid", gens[["name", "bus", "vm_pu", "in_service"]].assign(va_degree=0.0, slack_weight=1.0))
        drop(net, "gen", gens.index)
    live = net.ext_grid.in_service & net.ext_grid.bus.isin(net.bus.index[net.bus.in_service])
    if not live.any():
        raise InputError("no slack is in service. Add one at the substation: an ext_grid, or a MATPOWER bus of type 3.")
    return net.ext_grid.loc[live, ["bus", "vm_pu"]].copy()


def _require_slack(net: pandapowerNet, slacks: pd.DataFrame, bus: int) -> None:
    busbar = read_wiring(net).busbars()
    if bus not in busbar or busbar[bus] not in set(slacks.bus.map(busbar)):
        raise InputError(
            f"network.slack_bus is {bus}, which is not a slack. Choose from {name_buses(net, slacks.bus.unique())}."
        )


def _refuse_second_slack(
    net: pandapowerNet, slacks: pd.DataFrame, chosen: pd.DataFrame, fed: set[int], config: NetworkConfig
) -> None:
    others = slacks.drop(chosen.index)
    if (within := others.bus[others.bus.isin(fed)]).size:
        raise InputError(
            f"slack buses {name_buses(net, [chosen.bus.iloc[0], *within])} feed the same buses. "
            "Open a switch between them, or leave only one as a slack."
        )
    if len(others) and config.slack_bus is None:
        raise SeveralSlacksError(
            slacks.bus.unique().tolist(),
            f"there are several slacks, at buses {name_buses(net, slacks.bus.unique())}. Set network.slack_bus to one "
            "of them to plan its part, or network.join_slacks to true to plan all as one substation.",
        )


def _check_islands(net: pandapowerNet, wiring: Wiring, slacks: pd.DataFrame) -> list[str]:
    dead = sorted(set(wiring.buses) - wiring.fed_from([*slacks.bus, *buses_of_other_branches(net)]))
    for name in ("load", "sgen", "gen", "storage", *other_tables(net)):
        table = net[name]
        if "bus" not in table or not dead:
            continue
        power = table[table.columns.intersection(["p_mw", "q_mvar"])]
        active = power.any(axis=1) if power.shape[1] else True
        if (table.bus.isin(dead) & table.in_service.astype(bool) & active).any():
            raise InputError(
                f"no slack feeds bus {name_buses(net, dead)}: an island with load or generation. "
                "Close the switch or add the branch that feeds it, or set its buses out of service."
            )
    return [f"Left out, with no supply and no load: bus {name_buses(net, dead)}."] if dead else []


def _keep(net: pandapowerNet, wiring: Wiring, fed: set[int]) -> None:
    """Keep `fed`, and as buses out of service the far ends of the open branches that it energises."""
    stubs = [branch for branch in wiring.open_ended if branch.start in fed]
    buses = fed | {branch.end for branch in stubs}
    for name, ends in BRANCH_ENDS.items():
        table = net[name]
        energised = table.index.isin([branch.index for branch in stubs if branch.table == name])
        drop(net, name, table.index[~(table[list(ends)].isin(fed).all(axis=1) | energised)])
    for name in BUS_ELEMENTS:
        net[name] = net[name][net[name].bus.isin(fed)].copy()
    switch = net.switch
    coupler = (switch.et == "b") & switch.bus.isin(fed) & switch.element.isin(fed)
    net["switch"] = switch[coupler | switch.et.isin(list(SWITCHED))].copy()
    net["bus"] = net.bus[net.bus.index.isin(buses)].assign(in_service=lambda bus: bus.index.isin(fed))
    for name in (*other_tables(net), "poly_cost", "pwl_cost", "measurement", "group"):
        net[name] = net[name].iloc[:0].copy()


def _make_one_slack(net: pandapowerNet, chosen: pd.DataFrame, busbar: dict[int, int]) -> list[str]:
    slack, voltage_pu = int(chosen.bus.iloc[0]), float(chosen.vm_pu.iloc[0])
    if np.ptp(chosen.vm_pu) > 1e-9 or np.ptp(net.bus.vn_kv[chosen.bus]) > 1e-9:
        levels = (f"bus {row.bus}: {row.vm_pu:g} p.u. of {net.bus.vn_kv[row.bus]:g} kV" for row in chosen.itertuples())
        raise InputError(
            f"the slacks differ in voltage ({listing(levels)}), so they cannot be one substation. Set "
            "network.slack_voltage_pu if their kV agree, or else network.slack_bus in place of network.join_slacks."
        )
    if not SLACK_RANGE_PU[0] <= voltage_pu <= SLACK_RANGE_PU[1]:
        raise InputError(f"the slack voltage is {voltage_pu:g} p.u. Set network.slack_voltage_pu to a value near 1.")
    net["ext_grid"] = net.ext_grid.loc[chosen.index[:1]].assign(vm_pu=voltage_pu)
    others = sorted({busbar[bus] for bus in chosen.bus} - {busbar[slack]})
    if not others:
        return []
    _add_couplers(net, [(slack, bus) for bus in others], [True] * len(others), ["joined slack"] * len(others))
    return [f"Slack bus {listing(others)} is joined to bus {slack}: import and the export limit apply to their sum."]


def _check_voltage_levels(net: pandapowerNet, wiring: Wiring, fed: set[int]) -> None:
    """pandapower would take a line or a switch between two voltage levels for a transformer."""
    kv = net.bus.vn_kv.to_dict()
    links = [(f"the switch from bus {start} to {end}", start, end) for start, end in wiring.couplers]
    links += [(str(b), b.start, b.end) for b in wiring.closed if b.table in ("line", "switch")]
    for what, start, end in links:
        if start in fed and abs(kv[start] / kv[end] - 1) > 0.1:
            raise InputError(
                f"{what} joins {kv[start]:g} kV to {kv[end]:g} kV. Correct the buses' kV, or make it a transformer."
            )
