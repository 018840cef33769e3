"""The hourly quantities that have a price, and their prices (Eqs. 12-14 and 16-22).

A ledger is an array `(day, line, hour)`. Each objective is a ledger times a price array of the same shape, so both
solvers, the bound and the reports share one definition of it.
"""

import numpy as np

from feederplan.arrays import HOURS, Floats
from feederplan.config.case import Case
from feederplan.dispatch import plan
from feederplan.dispatch.plan import Fleet
from feederplan.dispatch.schedule import Dispatch
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.flow import Flows, power_flow
from feederplan.scenarios.days import Days

LINES = 11
# All in MW, but for DEVIATION and VOLTAGE_EXCESS (p.u., on v / 2, summed over buses) and OVERLOAD (MVA).
WIND, PV, CHARGE, DISCHARGE, CURTAILED, PURCHASE, SALE, LOSS, DEVIATION, VOLTAGE_EXCESS, OVERLOAD = range(LINES)


def cost_prices(case: Case, days: Days) -> dict[str, Floats]:
    """Prices `(day, line, hour)` for each operating part of the annual cost, and for violations. Income is negative."""
    factors = np.array(case.tariff.by_month())[days.month - 1]
    wind, pv, storage = (1000 * cost for cost in case.technologies.each("running_cost"))
    subsidy = case.economics.storage_subsidy if "storage" in case.technologies else 0.0
    parts: dict[str, dict[int, Floats | float]] = {
        "operation": {WIND: wind, PV: pv, CHARGE: storage, DISCHARGE: storage},
        "purchase": {PURCHASE: case.tariff.base_price * factors},
        "sales": {SALE: -case.tariff.sell_ratio * case.tariff.base_price * factors},
        "loss": {LOSS: case.economics.loss_price},
        "subsidy": {DISCHARGE: -subsidy * factors},
        "violation": {VOLTAGE_EXCESS: case.operation.voltage_violation_price, OVERLOAD: case.operation.overload_price},
    }
    prices = {name: np.zeros((len(days), LINES, HOURS)) for name in parts}
    for name, lines in parts.items():
        for line, price in lines.items():
            prices[name][:, line] = price
    return prices


def planning_prices(case: Case, days: Days) -> Floats:
    """The prices of the upper level: Eq. 11 without the investment, plus violations."""
    return np.sum(list(cost_prices(case, days).values()), axis=0)


def operating_prices(case: Case, days: Days) -> Floats:
    """The prices of the lower level: Eq. 20 under `quality`, and those of the upper level under `cost`."""
    if case.operation.objective == "cost":
        return planning_prices(case, days)
    parts = cost_prices(case, days)
    prices = parts["loss"] + parts["violation"]
    prices[:, DEVIATION] = case.operation.voltage_deviation_price
    prices[:, CURTAILED] = case.operation.curtailment_price
    return prices


def flows_of(feeder: Feeder, days: Days, fleet: Fleet, dispatch: Dispatch) -> Flows:
    """The AC power flow of a dispatch, with the days end to end on the hour axis."""
    demand_mw, demand_mvar = feeder.demand(days.load.ravel(), days.wind.ravel(), days.pv.ravel())
    unit_mw, unit_mvar = dispatch.injections(fleet, len(feeder))
    return power_flow(feeder, demand_mw - unit_mw, demand_mvar - unit_mvar)


def ledger_of(feeder: Feeder, fleet: Fleet, dispatch: Dispatch, flows: Flows) -> Floats:
    v = flows.voltage_pu**2
    outside = np.maximum(feeder.min_voltage_pu**2 - v[1:], 0) + np.maximum(v[1:] - feeder.max_voltage_pu**2, 0)
    overload = np.maximum(flows.branch_mva - feeder.limit_mva[:, None], 0)[1:].sum(axis=0)
    lines = {
        WIND: dispatch.p_kw[:, fleet.kind == plan.WIND].sum(axis=1) / 1000,
        PV: dispatch.p_kw[:, fleet.kind == plan.PV].sum(axis=1) / 1000,
        CHARGE: dispatch.charge_kw.sum(axis=1) / 1000,
        DISCHARGE: dispatch.discharge_kw.sum(axis=1) / 1000,
        CURTAILED: dispatch.curtailed_kw.sum(axis=1) / 1000,
        PURCHASE: np.maximum(flows.import_mw, 0),
        SALE: np.maximum(-flows.import_mw, 0),
        LOSS: flows.loss_mw,
        DEVIATION: np.abs(v - 1).sum(axis=0) / 2,
        VOLTAGE_EXCESS: outside.sum(axis=0) / 2,
        OVERLOAD: overload + np.maximum(-flows.import_mw - feeder.export_limit_mw, 0),
    }
    return np.stack([lines[line].reshape(-1, HOURS) for line in range(LINES)], axis=1)
