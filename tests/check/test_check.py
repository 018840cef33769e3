"""Reported figures against a replay that shares no code with the package."""

import json
from dataclasses import replace

import numpy as np
import pandapower as pp
import pandapower.networks
import pandas as pd
import pytest

from feederplan import Plan, Study, read_plan
from feederplan.check.gap import BESIDE_THE_RESERVE, ON_THIS_GRID, certify
from feederplan.check.physics import replayed_flows, require_followable
from feederplan.check.typical import check_plan
from feederplan.check.year import replay_year
from feederplan.config.load import case_of, load_config
from feederplan.dispatch.operate import Operator
from feederplan.dispatch.problem import Problem
from feederplan.dispatch.schedule import unstack
from feederplan.errors import CheckError
from feederplan.network.load import load_network
from feederplan.scenarios.days import read_days
from feederplan.search.planner import evaluate_plan
from models import case, fleet_of, network33, some_days, year

PLAN = Plan([("wind", 18, 500), ("wind", 33, 500), ("pv", 30, 400), ("storage", 17, 600)])


def assert_replays(summary, dispatch, plan, days, config, subsidy):
    """The default prices, written out again from the design. Returns each hour's import and highest voltage."""
    net = pandapower.networks.case33bw()
    net.ext_grid.vm_pu = config.network.slack_voltage_pu or 1.0
    pp.create_sgens(net, net.bus.index, 0.0)
    totals, extremes = dict.fromkeys(["operation", "purchase", "sales", "loss", "subsidy", "mwh", "pu_h"], 0.0), []
    for day in range(len(days)):
        for hour in range(24):
            units = dispatch[(dispatch.scenario == day) & (dispatch.hour == hour)]
            power = units.groupby("bus")[["p_kw", "q_kvar"]].sum().reindex(range(1, 34), fill_value=0)
            net.sgen[["p_mw", "q_mvar"]], net.load["scaling"] = power.to_numpy(float) / 1000, days.load[day, hour]
            only_powers = {"bus_pq": True, "trafo": False, "gen": False} if extremes else None
            pp.runpp(net, numba=False, tolerance_mva=1e-9, recycle=only_powers)
            bought, lost, factor = net.res_ext_grid.p_mw[0], net.res_line.pl_mw.sum(), config.tariff.factors[hour]
            amounts = {
                "operation": 0.03 * units.p_kw[units.technology != "storage"].sum()
                + 0.015 * (units.charge_kw + units.discharge_kw).sum(),
                "purchase": 560 * factor * max(bought, 0),
                "sales": 0.7 * 560 * factor * max(-bought, 0),
                "loss": 200 * lost,
                "subsidy": subsidy * factor * units.discharge_kw.sum() / 1000,
                "mwh": lost / 365,
                "pu_h": (net.res_bus.vm_pu - 1).abs().sum() / 365,
            }
            totals = {key: totals[key] + 365 * days.probability[day] * amounts[key] for key in totals}
            extremes.append((bought, net.res_bus.vm_pu.max()))
    assert (summary["daily_loss_mwh"], summary["daily_voltage_deviation_pu_h"]) == pytest.approx(
        (totals.pop("mwh"), totals.pop("pu_h")), rel=1e-6
    )
    prices = {"wind": (8500, 15), "pv": (6500, 20), "storage": (1500, 16)}
    totals["investment"] = sum(
        plan.total(name) * price * 0.06 / (1 - 1.06**-years) for name, (price, years) in prices.items()
    )
    assert summary["costs"] == pytest.approx(dict.fromkeys(summary["costs"], 0) | totals, rel=1e-6, abs=0.01)
    assert summary["annual_cost"] == pytest.approx(
        sum(totals.values()) - 2 * totals["sales"] - 2 * totals["subsidy"], rel=1e-6
    )
    for (_, bus), rows in dispatch[dispatch.technology == "storage"].groupby(["scenario", "bus"]):
        start = 0.1 * next(unit.size for unit in plan.units if unit[:2] == ("storage", bus))
        assert not (rows.charge_kw * rows.discharge_kw).any()
        assert list(rows.soc_kwh) == pytest.approx(
            list(start + (0.95 * rows.charge_kw - rows.discharge_kw / 0.95).cumsum()), abs=1e-6
        )
        assert rows.soc_kwh.iloc[-1] == pytest.approx(start, abs=1e-3)
    return np.array(extremes).T


def checked(network, settings, days, plan):
    search = evaluate_plan(Problem(network.feeder, settings, days), plan)
    return check_plan(network, Problem(network.feeder, settings, days), plan, search.facts, search.dispatch)


def test_case_1_has_the_designs_figures():
    summary = Study().evaluate(Plan(), "case1").summary
    found = summary["daily_loss_mwh"], summary["daily_voltage_deviation_pu_h"], summary["annual_cost"]
    assert found == pytest.approx((2.2858, 27.838, 12_944_174), rel=1e-5)
    assert not summary["feasible"]


@pytest.mark.parametrize("name", ["case1", "case4", "recommended"])
def test_a_runs_dispatch_gives_its_summary(quick_run, name):
    folder, config = quick_run / "cases" / name, load_config(quick_run / "config.yaml")
    summary, plan = json.loads((folder / "summary.json").read_text()), read_plan(folder / "plan.csv")
    assert_replays(
        summary, pd.read_csv(folder / "dispatch.csv"), plan, read_days(quick_run / "scenarios.csv"), config, 100
    )
    exported = pp.from_json(str(folder / "network.json"))
    assert 1000 * exported.sgen.p_mw.sum() == pytest.approx(plan.total("wind") + plan.total("pv"))
    assert 1000 * exported.storage.get("max_e_mwh", pd.Series()).sum() == pytest.approx(plan.total("storage"))


@pytest.mark.parametrize("name", ["case4", "recommended"])
def test_so_it_does_where_the_export_and_upper_voltage_limits_bind(name):
    config = load_config({"network": {"export_limit_mw": 0.3, "slack_voltage_pu": 1.04}})
    plan = Plan([("wind", 18, 1500), ("wind", 33, 2000), ("wind", 25, 1500), ("pv", 14, 900), ("storage", 17, 700)])
    days = some_days(year().wind.mean(axis=1).argmax())
    found = checked(load_network(config.network), case_of(config, name), days, plan)
    bought, highest = assert_replays(found.summary, found.dispatch, plan, days, config, 100)
    assert (bought.min(), highest.max()) == pytest.approx((-0.3, 1.05), abs=1e-6)
    assert found.summary["feasible"] and found.summary["violation_cost"] == 0
    assert found.summary["curtailed_mwh"] > 0


@pytest.mark.parametrize("name", ["case4", "recommended"])
def test_the_solvers_agree_where_no_dispatch_can_hold_the_upper_voltage(name):
    """Inventing loss pays in every hour, and the problem has many local optima."""
    config = load_config({"network": {"slack_voltage_pu": 1.07}, "load": {"peak": 0.3}})
    plan = Plan([*PLAN.units, ("storage", 32, 700), ("storage", 25, 700)])
    found = checked(load_network(config.network), case_of(config, name), some_days(5), plan).summary
    assert found["check"]["days_with_invented_loss"] == 1 and not found["feasible"]
    assert found["check"]["solver_disagreement"] < 1e-4


def test_a_disagreement_between_the_solvers_is_an_error():
    search = evaluate_plan(Problem(network33().feeder, case(), some_days(5)), PLAN)
    search.dispatch["p_kw"] *= 0.99
    with pytest.raises(CheckError, match="typical day 0"):
        check_plan(network33(), Problem(network33().feeder, case(), some_days(5)), PLAN, search.facts, search.dispatch)


def test_a_disagreement_with_pandapower_or_with_a_battery_is_an_error():
    feeder, days = network33().feeder, some_days(5)
    fleet = fleet_of(PLAN, feeder)
    dispatch = unstack(Operator(Problem(feeder, case(), days)).operate(fleet.as_batch(), True).dispatch[0])
    with pytest.raises(CheckError, match="Pandapower and the feeder model disagree"):
        replayed_flows(replace(network33(), feeder=replace(feeder, r_pu=1.01 * feeder.r_pu)), days, fleet, dispatch)
    faults = {
        "in one hour": {"charge_kw": dispatch.charge_kw + 5, "discharge_kw": dispatch.discharge_kw + 5},
        "charge level that does not add up": {"soc_kwh": dispatch.soc_kwh + 1},
        "net power": {"p_kw": dispatch.p_kw + 1},
        "power factor": {"q_kvar": dispatch.q_kvar + 1},
    }
    for message, fault in faults.items():
        with pytest.raises(CheckError, match=message):
            require_followable(Problem(feeder, case(), days), fleet, replace(dispatch, **fault))


def test_a_bound_gives_a_gap_and_none_is_no_number():
    summary = {"objective": 100.0, "operation_objective": "quality", "built": {"pv": {}}}
    found = certify({"lower_bound": 95.0, "scope": "sites"}, summary)
    assert (found["lower_bound"], found["gap"]) == (95, 0.05) and "loose" in found["note"]
    assert certify({"lower_bound": None, "scope": "sites"}, summary)["gap"] is None


@pytest.mark.parametrize(
    ("kinds", "chosen", "note"),
    [
        (["outage_reserve"], False, BESIDE_THE_RESERVE),
        (["outage_reserve"], True, ON_THIS_GRID),
        (["outage_reserve", "capacitor"], False, ON_THIS_GRID),
        ([], False, None),
    ],
)
def test_a_gap_speaks_of_other_grid_measures_only_where_there_could_be_some(kinds, chosen, note):
    summary = {"objective": 100.0, "operation_objective": "cost", "measures_chosen": chosen}
    summary["measures"] = [{"technology": kind} for kind in kinds]
    assert certify({"lower_bound": 95.0, "scope": "sites"}, summary)["note"] == note


def test_a_year_of_the_typical_days_costs_what_they_do():
    days, settings = some_days(5, 90, 200), case({"operation.objective": "cost"})
    typical = checked(network33(), settings, days, PLAN)
    found = replay_year(network33(), Problem(network33().feeder, settings, days), PLAN, typical.summary).summary
    assert found["annual_cost"] == pytest.approx(typical.summary["annual_cost"], rel=1e-6)
    assert found["min_voltage_pu"] == pytest.approx(typical.summary["min_voltage_pu"], abs=1e-6)
    assert found["violation_hours"] == round(typical.summary["violation_hours"] * 3 / 365) > 0
    assert found["battery_cycles"] == pytest.approx(
        typical.dispatch.discharge_kw.sum() / 3 * 365 / 0.95 / 540, rel=1e-3
    )
    assert found["worst_buses"][0]["bus"] in (18, 33)


def test_a_plan_that_holds_only_on_typical_days_draws_a_warning():
    order = year().wind.min(axis=1).argsort()
    plan = Plan([("wind", 14, 1000), ("wind", 31, 1200)])
    typical = checked(network33(), case(), some_days(order[-1]), plan).summary
    problem = Problem(network33().feeder, case(), some_days(order[-1], order[0]))
    found = replay_year(network33(), problem, plan, typical).summary
    assert typical["feasible"] and not found["feasible"]
    assert "feasible on the typical days but not on all days" in found["warning"]
    assert found["worst_days"][0]["date"] == year().label[order[0]]


def test_each_real_day_pays_its_own_months_tariff():
    days, doubled = some_days(5, 200), [2 * factor for factor in case().tariff.factors]
    plain, summer = (
        checked(network33(), case({"tariff.monthly_factors": months}), days, Plan()).summary
        for months in ({}, {7: doubled})
    )
    assert summer["costs"]["purchase"] == pytest.approx(1.5 * plain["costs"]["purchase"])
