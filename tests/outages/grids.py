"""Small invented feeders for outages, and pandapower as the judge of a back-feed."""

import copy

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.control import DiscreteTapControl

EVENING = np.round(0.55 + 0.45 * np.exp(-(((np.arange(24) - 19) / 2.0) ** 2)), 3)
SUN = np.maximum(0, 1 - ((np.arange(24) - 12) / 6) ** 2)
HEADER = ["from_bus", "to_bus", "failures_per_year", "repair_hours", "protection", "switch", "remote"]
RATE = 0.06


def annuity(years):
    return RATE / (1 - (1 + RATE) ** -years)


def net_of(lines, loads_mw, ties=(), rated_ka=1.0, ohm_per_km=0.1):
    """Lines of 1 km between numbered buses at 20 kV; bus 1 is the slack."""
    net = pp.create_empty_network()
    for bus in sorted({bus for line in lines for bus in line}):
        pp.create_bus(net, 20, index=bus)
    pp.create_ext_grid(net, 1)
    for line in (*lines, *ties):
        km = 1.0 if line in ties else 1.001  # A file whose lengths are all 1 has none.
        pp.create_line_from_parameters(net, *line, km, ohm_per_km, ohm_per_km, 0, rated_ka, in_service=line not in ties)
    for bus, mw in loads_mw.items():
        pp.create_load(net, bus, mw)
    return net


def keys_of(folder, net, sections=None, customers=None, shape=(1.0,) * 24, **outages):
    """A utility's study of two days, with held limits, that builds nothing."""
    pp.to_json(net, str(folder / "net.json"))
    if sections is not None:
        rows = [[*row, *[""] * (len(HEADER) - len(row))] for row in sections]
        pd.DataFrame(rows, columns=HEADER).to_csv(folder / "sections.csv", index=False)
        outages["sections"] = str(folder / "sections.csv")
    if customers is not None:
        pd.DataFrame(customers.items(), columns=["bus", "customers"]).to_csv(folder / "customers.csv", index=False)
        outages["customers"] = str(folder / "customers.csv")
    series = {"load": np.tile(shape, 2), "pv": np.tile(SUN, 2), "wind": 0.4}
    days = pd.DataFrame({"time": pd.date_range("2021-06-01", periods=48, freq="h"), **series})
    days.to_csv(folder / "days.csv", index=False)
    path = {"path": str(folder / "days.csv")}
    return {
        "network": {"source": str(folder / "net.json"), "voltage_limits_pu": [0.93, 1.07], "export_limit_mw": None},
        "profiles": {"pv": path, "wind": path},
        "load": {"peak": 1, **path},
        "tariff": {"base_price": 80, "factors": [1] * 24},
        "scenarios": {"samples": 2, "days": 1},
        "clusters": {"count": 1},
        "economics": {"owner": "utility", "discount_rate": RATE, "loss_price": 0, "storage_subsidy": 0},
        "technologies": {"storage": {"size": [0, None], "optional": True}},
        "operation": {"limits": "held", "objective": "cost", "reactive_support": False},
        "planning": {"method": "relaxation", "days": "all", "max_penetration": None, "build": []},
        "measures": {"lines": {"most_circuits": 1}},
        "outages": {"enabled": True, **outages},
        "cases": {"case1": {"measures": {"allow": []}}, "planned": {}},
        "compare": ["case1", "planned"],
    }


def four_load_points(folder, with_tie=True, with_gear=True, **outages):
    """After a textbook's example, by Billinton and Allan. The impedances are invented."""
    main = [
        (1, 2, 0.2, 4, "breaker"),
        (2, 4, 0.1, 4, "", "from"),
        (4, 6, 0.3, 4, "", "from"),
        (6, 8, 0.2, 4, "", "from"),
    ]
    laterals = [(2, 3, 0.2, 2, "fuse"), (4, 5, 0.6, 2, "fuse"), (6, 7, 0.4, 2, "fuse"), (8, 9, 0.2, 2, "fuse")]
    rows = main + laterals
    if not with_gear:
        rows = rows[:1] + [row[:4] for row in rows[1:]]
    net = net_of([row[:2] for row in rows], {3: 5, 5: 4, 7: 3, 9: 2}, [(8, 1)] if with_tie else [], ohm_per_km=0.02)
    return keys_of(folder, net, rows, {3: 1000, 5: 800, 7: 700, 9: 500}, switching_hours=0.5, **outages)


def ring(ties=((4, 7),), mw=0.5, rated_ka=0.06):
    """Two feeders of three buses. At the default rating a line carries 2.08 MVA, and 2.49 in an emergency."""
    lines = [(1, 2), (2, 3), (3, 4), (1, 5), (5, 6), (6, 7)]
    return net_of(lines, dict.fromkeys(range(2, 8), mw), ties, rated_ka, ohm_per_km=0.4)


def after_the_fault(net, feeder, row, mw, mvar):
    """The network solved under a row of `backfeed.csv`, with these net demands by node in place of its own."""
    net = copy.deepcopy(net)

    def joining(table, start, end, pair):
        nodes = {feeder.node_of[int(bus)] for bus in pair}
        ends = zip(table[start], table[end], strict=True)
        return table.index[[{feeder.node_of.get(one), feeder.node_of.get(other)} == nodes for one, other in ends]]

    def branches(pair):
        lines = [("line", index) for index in joining(net.line, "from_bus", "to_bus", pair)]
        return lines + [("trafo", index) for index in joining(net.trafo, "hv_bus", "lv_bus", pair)]

    table, index = branches((row.from_bus, row.to_bus))[0]
    if net[table].parallel[index] > 1:
        net[table].loc[index, "parallel"] -= 1
    else:
        net[table].loc[index, "in_service"] = False
    for pair in filter(None, row.open.split("; ")):
        for table, index in branches(pair.split("-")):
            net[table].loc[index, "in_service"] = False
    for pair in filter(None, row.close.split("; ")):
        couplers = net.switch[net.switch.et == "b"]
        start, end = map(int, pair.split("-"))
        net.switch.loc[couplers.index[(couplers.bus == start) & (couplers.element == end)], "closed"] = True
        for _, index in branches(pair.split("-")):
            net.line.loc[index, "in_service"] = True
            net.switch.loc[(net.switch.et == "l") & (net.switch.element == index), "closed"] = True
    for name in ("load", "sgen", "storage"):
        net[name]["in_service"] = False
    pp.create_loads(net, feeder.buses, mw, mvar)
    for regulator in feeder.regulators:
        live = [int(index) for index in regulator.trafos if net.trafo.in_service[index]]
        for index in live:
            DiscreteTapControl(net, index, regulator.lower_pu, regulator.upper_pu)
    pp.runpp(net, numba=False, run_control=bool(len(net.controller)))
    return net


def keeps_emergency_limits(net):
    loading_percent = max(net.res_line.loading_percent.max(), np.nan_to_num(net.res_trafo.loading_percent.max()))
    return bool(loading_percent <= 120 and 0.9 <= net.res_bus.vm_pu.min() <= net.res_bus.vm_pu.max() <= 1.1)


def value_in(net, feeder, row):
    """pandapower's figure for the row's limit."""
    if row.limit != "branch":
        return net.res_bus.vm_pu[row.limit_bus]
    node = feeder.node_of[row.limit_bus]
    lines = (net.line.from_bus.map(feeder.node_of) == node) | (net.line.to_bus.map(feeder.node_of) == node)
    trafos = net.trafo.lv_bus.map(feeder.node_of) == node
    there = pd.concat([net.res_line.loading_percent[lines], net.res_trafo.loading_percent[trafos]]).dropna()
    return there.iloc[(there - row.value).abs().argmin()]
