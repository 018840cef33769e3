"""Small networks, and pandapower's plain power flow as the reference for an import."""

import copy
from functools import cache

import numpy as np
import pandapower as pp
import pandas as pd

from feederplan.config.network import NetworkConfig
from feederplan.network.formats.schema import empty_net
from feederplan.network.load import load_network
from feederplan.network.model.flow import power_flow


def load(source, **keys):
    defaults = {
        "slack_voltage_pu": None,
        "voltage_limits_pu": (0.95, 1.05),
        "unrated_branch_limit_mva": 3.0,
        "export_limit_mw": 2.0,
    }
    return load_network(NetworkConfig(source=str(source), **defaults | keys))


def load_net(net, folder, **keys):
    """Through a file without the eighty empty tables, which take longer to write and read than the rest to load."""
    filled = copy.copy(net)
    for name, table in net.items():
        if isinstance(table, pd.DataFrame) and table.empty and name != "bus":
            del filled[name]
    pp.to_json(filled, str(folder / "net.json"))
    return load(folder / "net.json", **keys)


def nominal_flow(feeder):
    return power_flow(feeder, *feeder.demand(*np.ones((3, 1))))


def loss_mw(net):
    """Run pandapower; the loss is whatever the buses put into the branches."""
    pp.runpp(net, numba=False, tolerance_mva=1e-10)
    return -net.res_bus.p_mw.sum()


def assert_same_flow(feeder, net):
    flows = nominal_flow(feeder)
    net.storage[["p_mw", "q_mvar"]] = 0.0  # existing batteries are idle
    np.testing.assert_allclose(flows.loss_mw, loss_mw(net), atol=1e-7)
    np.testing.assert_allclose(flows.import_mw, net.res_ext_grid.p_mw.sum(), atol=1e-7)
    buses, nodes = zip(*feeder.node_of.items(), strict=True)
    np.testing.assert_allclose(flows.voltage_pu[list(nodes), 0], net.res_bus.vm_pu[list(buses)], atol=1e-8)


def add_line(net, start, end, r=0.3, x=0.2, c=200.0, max_i_ka=0.2, **options):
    return pp.create_line_from_parameters(net, start, end, 2.0, r, x, c, max_i_ka, **options)


def chain():
    """Buses 10, 20, 30 and 40 in a row at 10 kV, fed at 10."""
    return copy.deepcopy(_chain())


@cache
def _chain():
    net = empty_net()
    pp.create_buses(net, 4, 10.0, index=[10, 20, 30, 40])
    pp.create_ext_grid(net, 10, vm_pu=1.02)
    for bus in (20, 30, 40):
        add_line(net, bus - 10, bus)
        pp.create_load(net, bus, 0.4, 0.1)
    return net
