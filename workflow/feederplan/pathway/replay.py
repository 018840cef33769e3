"""One year of a pathway on every real hour, with its worst hours confirmed by pandapower."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from feederplan.arrays import HOURS, Floats
from feederplan.check.booked import booked_blocks
from feederplan.check.operated_year import operate_year
from feederplan.check.physics import require_followable, require_same_flows
from feederplan.check.violations import violation_table, worst_violations
from feederplan.check.year import days_among
from feederplan.dispatch.costs import Accounts
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.handover import settled
from feederplan.dispatch.ledger import net_demand
from feederplan.dispatch.problem import Problem
from feederplan.dispatch.schedule import Dispatch
from feederplan.network.measures.reinforce import reinforced
from feederplan.network.model.flow import power_flow, regulated_flow
from feederplan.network.replay import replay
from feederplan.pathway.assets import PlanState
from feederplan.pathway.setting import Setting
from feederplan.pathway.tree import Block, When
from feederplan.scenarios.days import hour_names


class Replayed(NamedTuple):
    facts: dict[str, Any]
    """An entry of `years` in `pathway.json`."""
    buses: pd.DataFrame
    """`bus, fed_from, violation_hours, min_voltage_pu, max_voltage_pu, max_loading_percent`"""
    worst_demand: Floats
    """`(2, node, hour)`: the net MW and Mvar in the hours of the extreme voltages and loading, on its own nodes."""
    worst_taps: np.ndarray | None


def replay_year(setting: Setting, block: Block, when: When, state: PlanState) -> Replayed:
    """A day with no power flow counts as 24 hours outside limits."""
    feeder = setting.futures.feeder_in(setting.tree.years_of([block]))
    problem = setting.problem(state, feeder, setting.futures.days(when))
    if not setting.dispatches(state):  # Control that nobody has hired needs no handover.
        problem = problem._replace(case=setting.with_wires_alone().case)
    problem = settled(problem, setting.threads)
    new = setting.fleet(state, problem)
    operated = operate_year(problem, new, setting.threads)
    load_mw, generation_mw = problem.feeder.totals_mw(*problem.days.drivers())
    facts: dict[str, Any] = {
        "year": when.year,
        "peak_load_kw": 1000 * load_mw.max(),
        "peak_generation_kw": 1000 * generation_mw.max(),
        "violation_hours": HOURS * int((~operated.solved).sum()),
        "worst_violations": [] if operated.solved.all() else [{"limit": "power_flow"}],
    }
    if not operated.solved.any():
        return Replayed(facts | {"operating_cost": None}, pd.DataFrame(), np.zeros((2, len(feeder), 0)), None)
    solved = problem.on(days_among(problem.days, operated.solved))
    return _booked(solved, new, operated.dispatch.take(operated.solved), facts)


def _booked(problem: Problem, new: Fleet, dispatch: Dispatch, facts: dict[str, Any]) -> Replayed:
    feeder = problem.feeder
    fleet = problem.with_existing(new)
    require_followable(problem, fleet, dispatch)
    ledgers = []
    voltages = []
    loadings = []
    broken = []
    outside = []
    for booked in booked_blocks(problem, fleet, dispatch):
        part, flows, violations = booked.problem, booked.flows, booked.violations
        ledgers.append(booked.ledger)
        voltages.append(flows.voltage_pu)
        loadings.append(flows.loading_percent)
        broken.append(violations.low | violations.high | violations.overloaded)
        if broken[-1].any():
            outside.append(violation_table(feeder, flows, hour_names(part.days)))
    voltage_pu = np.hstack(voltages)
    loading_percent = np.hstack(loadings)
    is_broken = np.hstack(broken)
    costs = Accounts(problem).costs(new, np.concatenate(ledgers))
    facts = facts | {
        "operating_cost": costs.running,
        "flexibility_cost": costs.flexibility,
        "violation_cost": costs.violation,
        "violation_hours": facts["violation_hours"] + int(is_broken.any(axis=0).sum()),
        "worst_violations": facts["worst_violations"] + (worst_violations(pd.concat(outside)) if outside else []),
        "min_voltage_pu": voltage_pu.min(),
        "max_voltage_pu": voltage_pu.max(),
        "max_loading_percent": loading_percent.max(),
    }
    buses = pd.DataFrame(
        {
            "bus": feeder.buses,
            "fed_from": pd.array([None, *feeder.buses[feeder.parent[1:]]], "Int64"),
            "violation_hours": is_broken.sum(axis=1),
            "min_voltage_pu": voltage_pu.min(axis=1).round(6),
            "max_voltage_pu": voltage_pu.max(axis=1).round(6),
            "max_loading_percent": loading_percent.max(axis=1).round(3),
        }
    )
    worst = np.unique(
        [voltage_pu.min(axis=0).argmin(), voltage_pu.max(axis=0).argmax(), loading_percent.max(axis=0).argmax()]
    )
    steps = dispatch.steps()
    demand = net_demand(feeder, problem.days, fleet, dispatch)[..., worst]
    return Replayed(facts, buses, demand, None if steps is None else steps[:, worst])


def confirm_in_pandapower(setting: Setting, state: PlanState, years: list[Replayed]) -> int:
    """The worst hours of a period's years, on the source's own branches. Returns their number."""
    solved = [year for year in years if year.worst_demand.size]
    if not solved:
        return 0
    network = reinforced(setting.options.catalogue, state.choice, setting.case.network)
    feeder = network.feeder
    mw, mvar = np.concatenate([year.worst_demand for year in solved], axis=2)
    taps = [year.worst_taps for year in solved if year.worst_taps is not None]
    ours = power_flow(feeder, mw, mvar, np.hstack(taps)) if taps else regulated_flow(feeder, mw, mvar)
    # The source's own loads and plant are switched off, as far as series can do that, and each bus gets the rest.
    off = np.zeros(mw.shape[1])
    own_off = np.zeros((len(feeder.own), len(off)))
    left_mw, left_mvar = feeder.demand(off, off, off, own_off)
    require_same_flows(ours, replay(network, off, off, off, left_mw - mw, left_mvar - mvar, own_off, ours.taps))
    return len(off)
