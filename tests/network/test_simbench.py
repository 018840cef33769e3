"""SimBench grids, in the study that `init` writes, against pandapower."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
import simbench

from feederplan import Plan, Study
from feederplan.command.init import init_study
from feederplan.config.load import case_of
from feederplan.dispatch.ledger import flows_of
from feederplan.dispatch.operate import Operator
from feederplan.dispatch.problem import Problem
from feederplan.scenarios.real import real_days
from models import fleet_of

pytestmark = pytest.mark.slow


def simbench_study(folder, monkeypatch, grid, overlay):
    monkeypatch.chdir(folder)
    pp.to_json(net := simbench.get_simbench_net(grid), "grid.json")
    init_study(folder, "grid.json", None, None, False)
    return Study("config.yaml", overlay), net


@pytest.mark.parametrize(
    ("grid", "energies_mwh", "daily_loss_mwh", "voltages_pu"),
    [
        ("1-LV-rural1--2-sw", (233.93, 145.04, 205.47), 0.02181, (1.0055, 1.0588)),
        ("1-MV-rural--0-sw", (31_207, 6_740, 18_068), 1.5246, (1.0110, 1.0625)),
        ("1-MV-rural--2-sw", (34_871, 5_397, 38_048), 2.7341, (1.0026, 1.0793)),
    ],
)
def test_a_simbench_year_with_nothing_built(tmp_path, monkeypatch, grid, energies_mwh, daily_loss_mwh, voltages_pu):
    """The figures are of 366 days, from a nodal solution on pandapower's admittance matrix, with fixed taps."""
    at_rest = {"network.tap_control": "fixed", "operation.existing_storage": "idle"}
    year = simbench_study(tmp_path, monkeypatch, grid, at_rest)[0].plan("case1").year
    found = [year[f"{name}_mwh"] * 366 / 365 for name in ("load", "import", "export")]
    print(grid, found, year["daily_loss_mwh"], year["min_voltage_pu"], year["max_voltage_pu"])
    assert found == pytest.approx(energies_mwh, rel=0.005)
    assert year["daily_loss_mwh"] == pytest.approx(daily_loss_mwh, rel=0.02)
    assert (year["min_voltage_pu"], year["max_voltage_pu"]) == pytest.approx(voltages_pu, abs=0.002)


def test_200_hours_of_a_planned_grid_agree_with_pandapowers_own_tap_controller(tmp_path, monkeypatch):
    study, net = simbench_study(tmp_path, monkeypatch, "1-MV-rural--2-sw", {"network.tap_setpoint_pu": 1.015})
    wind = [("wind", bus, kw) for bus, kw in ((2, 3798), (42, 1143), (64, 1858), (72, 2157), (90, 2234))]
    plan = Plan(wind + [("storage", bus, 5300) for bus in (15, 42, 58, 72, 90)])
    feeder, year, fleet = study.feeder, real_days(study._outputs["profiles.csv"]), fleet_of(plan, study.feeder)
    operator = Operator(Problem(feeder, case_of(study._config, "recommended"), year), 2)
    dispatch = operator.operate(fleet.as_batch(), with_dispatch=True).dispatch_of(0)
    flows, (regulator,) = flows_of(feeder, year, fleet, dispatch), feeder.regulators

    hours = pd.to_datetime(net.profiles["load"].time, dayfirst=True).dt.floor("h").to_numpy()
    powers = simbench.get_absolute_values(net, profiles_instead_of_study_cases=True)
    powers = {key: table.groupby(hours).mean() for key, table in powers.items() if key[0] in ("load", "sgen")}
    net.storage["in_service"], net.trafo["tap_changer_type"] = False, "Ratio"
    units = pp.create_sgens(net, feeder.buses[fleet.node], 0.0)
    pp.control.DiscreteTapControl(net, [0, 1], 1.007, 1.023)
    errors = []
    for time in np.random.default_rng(1).choice(np.unique(hours), 200, replace=False):
        index = (time - hours[0]) // np.timedelta64(1, "h")
        for (table, column), values in powers.items():
            net[table].loc[values.columns, column] = values.loc[time]
        for column, values in (("p_mw", dispatch.p_kw), ("q_mvar", dispatch.q_kvar)):
            net.sgen.loc[units, column] = values[index // 24, :, index % 24] / 1000
        row = []
        for controlled, tap_pos in ((True, 0), (False, regulator.positions[flows.taps[0, index]])):
            net.trafo["tap_pos"] = float(tap_pos)
            pp.runpp(net, run_control=controlled, numba=False, tolerance_mva=1e-9)
            assert abs(net.trafo.tap_pos[0] - regulator.positions[flows.taps[0, index]]) <= 1
            row.append(np.abs(net.res_bus.vm_pu[feeder.buses].to_numpy() / flows.voltage_pu[:, index] - 1).max())
        trafo, lines = (
            flows.loading_percent[regulator.node, index],
            np.delete(flows.loading_percent[:, index], regulator.node),
        )
        row.append(
            max(abs(trafo - net.res_trafo.loading_percent.max()), abs(lines.max() - net.res_line.loading_percent.max()))
        )
        errors.append(row)
    print(np.max(errors, axis=0), (np.array(errors)[:, 0] > 1e-6).sum(), np.unique(flows.taps, return_counts=True))
    one_step = 0.015 / (1 - 0.015) * 1.02  # loads at constant power enlarge it at the far buses
    assert (np.max(errors, axis=0) < [one_step, 1e-6, 0.05]).all() and len(np.unique(flows.taps)) > 1
