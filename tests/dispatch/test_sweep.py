"""The one sweep, run on NumPy and compiled, against pandapower."""

import copy
import subprocess
import sys

import numpy as np
import pandapower as pp
import pytest

from feederplan.dispatch.fast.flows import solve_flows
from feederplan.dispatch.fast.wires import wires_of
from feederplan.errors import SolverError
from feederplan.network.model.flow import regulated_flow
from network.reference import chain, load_net

LOADS = np.array([-4.0, 0.2, 2.6])
HOURS = np.arange(29) % len(LOADS)  # one row of lanes, and part of another


def line_overload_mva(net):
    """At the worse end: the current beyond the rating, at that end's voltage."""
    ends = [
        np.sqrt(3) * 10 * net.res_line[f"vm_{end}_pu"] * (net.res_line[f"i_{end}_ka"] - net.line.max_i_ka)
        for end in ("from", "to")
    ]
    return np.max(ends, axis=0)


@pytest.fixture(scope="module", params=["hv", "lv"])
def station(request, tmp_path_factory):
    """A feeder behind a regulating transformer, and pandapower's solved network at each of `LOADS`."""
    net = chain()
    net.ext_grid["bus"] = pp.create_bus(net, 35.0, index=1)
    taps = {"tap_neutral": 0, "tap_pos": 1, "tap_min": -4, "tap_max": 4, "tap_step_percent": 1.5}
    pp.create_transformer_from_parameters(
        net, 1, 10, 1.6, 35, 10, 1.5, 8, 3, 0.5, tap_changer_type="Ratio", tap_side=request.param, **taps
    )
    pp.control.DiscreteTapControl(net, 0, 1.005, 1.03)
    feeder = load_net(net, tmp_path_factory.mktemp("station")).feeder
    solved = [copy.deepcopy(net) for _ in LOADS]
    for each, factor in zip(solved, LOADS, strict=True):
        each.load["scaling"] = factor
        pp.runpp(each, run_control=True, numba=False, tolerance_mva=1e-10)
    assert len({each.trafo.tap_pos[0] for each in solved}) == len(LOADS)
    return feeder, solved


def assert_is_pandapowers(flows, hour, feeder, net):
    assert flows.voltage_pu[:, hour] == pytest.approx(net.res_bus.vm_pu[feeder.buses].to_numpy(), abs=1e-8)
    assert flows.import_mw[hour] == pytest.approx(net.res_ext_grid.p_mw[0], abs=1e-7)
    assert flows.loss_mw[hour] == pytest.approx(-net.res_bus.p_mw.sum(), abs=1e-7)
    assert flows.overload_mva[2:, hour] == pytest.approx(line_overload_mva(net), abs=1e-7)


def compiled_flow(feeder, mw, mvar):
    return solve_flows(wires_of(feeder), mw, mvar)


@pytest.mark.parametrize("hours", [HOURS, HOURS[:1]])
@pytest.mark.parametrize("solve", [regulated_flow, compiled_flow])
def test_voltages_loss_and_loading_are_pandapowers(station, solve, hours):
    feeder, solved = station
    load = LOADS[hours]
    flows = solve(feeder, *feeder.demand(load, load, load))
    for hour, number in enumerate(hours):
        assert_is_pandapowers(flows, hour, feeder, solved[number])


def test_an_hour_with_no_power_flow_is_nan_when_compiled_and_an_error_on_numpy(station):
    feeder, solved = station
    load, collapsed = LOADS[HOURS], [0, 7, 28]
    load[collapsed] = 6, 1000, 20
    demand = feeder.demand(load, load, load)
    flows = compiled_flow(feeder, *demand)
    assert all(np.isnan(part[..., collapsed]).all() for part in flows)
    for hour in np.setdiff1d(range(len(HOURS)), collapsed):
        assert_is_pandapowers(flows, hour, feeder, solved[HOURS[hour]])
    with pytest.raises(SolverError, match="has no solution"):
        regulated_flow(feeder, *demand)


def test_the_sweep_on_numpy_loads_no_numba():
    code = "import sys, feederplan.network.model.flow; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
