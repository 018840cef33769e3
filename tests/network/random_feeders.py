"""Random radial pandapower networks with everything that the import models."""

import numpy as np
import pandapower as pp

from feederplan.network.formats.schema import empty_net


def random_net(seed, size=10):
    rng = np.random.default_rng(seed)
    net = empty_net()
    net.sn_mva, net.f_hz = float(rng.choice([1, 10, 100])), float(rng.choice([50, 60]))
    ids = rng.choice(500, size, replace=False).tolist()
    pp.create_bus(net, 20.0, index=ids[0])
    pp.create_ext_grid(net, ids[0], vm_pu=rng.uniform(0.98, 1.05))
    for position, bus in enumerate(ids[1:], 1):
        parent = ids[rng.integers(position)]
        kind = rng.choice(["line", "line", "line", "trafo", "trafo", "switch", "impedance"]) if position > 1 else "line"
        kv = rng.choice([10.0, 20.0, 30.0]) if kind == "trafo" else net.bus.vn_kv[parent]
        pp.create_bus(net, kv, index=bus)
        ends = rng.permutation([parent, bus]).tolist()
        if kind == "switch":
            pp.create_switch(net, *ends, "b", z_ohm=rng.choice([0.0, 0.0, 0.2]))
        elif kind == "impedance":
            pp.create_impedance(net, *ends, 0.01, 0.02, 5.0, gf_pu=1e-4, bf_pu=2e-3, gt_pu=3e-4, bt_pu=-1e-3)
        else:
            for _ in range(rng.choice([1, 1, 2])):
                if kind == "line":
                    _line(net, rng, *rng.permutation(ends).tolist())
                else:
                    _transformer(net, rng, *ends)
        _elements(net, rng, bus)
    for _ in range(3):
        _open_tie(net, rng, *rng.choice(ids, 2, replace=False).tolist())
    return net


def _line(net, rng, start, end, **options):
    return pp.create_line_from_parameters(
        net, start, end, rng.uniform(0.1, 2), rng.uniform(0.1, 0.5), rng.uniform(0.1, 0.4), rng.uniform(0, 400),
        rng.uniform(0.2, 0.5), g_us_per_km=rng.uniform(0, 2), parallel=int(rng.integers(1, 3)), **options,
    )  # fmt: skip


def _transformer(net, rng, hv, lv):
    return pp.create_transformer_from_parameters(
        net, hv, lv, rng.uniform(4, 10), net.bus.vn_kv[hv] * rng.uniform(0.995, 1.005), net.bus.vn_kv[lv] * 1.02,
        rng.uniform(0.3, 1), rng.uniform(6, 10), rng.uniform(0, 15), rng.uniform(0, 0.5), shift_degree=30,
        tap_side=rng.choice(["hv", "lv"]).item(), tap_neutral=1, tap_pos=int(rng.integers(-1, 4)),
        tap_step_percent=0.6, tap_changer_type="Ratio", parallel=int(rng.integers(1, 3)),
    )  # fmt: skip


def _elements(net, rng, bus):
    pp.create_load(net, bus, *rng.uniform(0, 0.3, 2), scaling=rng.uniform(0.5, 1.2), in_service=rng.random() < 0.9)
    kind = rng.integers(6)
    if kind < 2:
        pp.create_sgen(net, bus, *rng.uniform(0, 0.3, 2), scaling=0.8, type=rng.choice(["PV", "WP", "CHP"]).item())
    elif kind == 2:
        pp.create_shunt(net, bus, -0.1, 0.002, vn_kv=net.bus.vn_kv[bus] * 1.05, step=2, max_step=2)
    elif kind == 3:
        pp.create_storage(net, bus, rng.uniform(-0.1, 0.1), 1.0, q_mvar=0.01, scaling=0.5)


def _open_tie(net, rng, start, end):
    at = [start, end][rng.integers(2)]
    if net.bus.vn_kv[start] != net.bus.vn_kv[end]:
        pp.create_switch(net, at, _transformer(net, rng, start, end), "t", closed=False)
    elif rng.random() < 0.3:
        _line(net, rng, start, end, in_service=False)
    else:
        pp.create_switch(net, at, _line(net, rng, start, end), "l", closed=False)
