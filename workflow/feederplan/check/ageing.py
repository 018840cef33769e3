"""The later years of the horizon, in which the load has grown and the generators have aged."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from feederplan.check.year import Year
from feederplan.config.case import Case
from feederplan.config.technologies import GeneratorConfig
from feederplan.dispatch.plan import Plan, with_units
from feederplan.dispatch.problem import Problem
from feederplan.errors import SolverError
from feederplan.network.model.feeder import Feeder
from feederplan.scenarios.days import Days

Content = Mapping[str, Any]
KEPT = ("costs", "violation_hours", "min_voltage_pu", "max_voltage_pu", "max_loading_percent")


def with_later_years(
    first: Content,
    replay: Callable[[Days, Plan], Year],
    problem: Problem,
    plan: Plan,
    growth: float,
    years: int,
) -> dict[str, Any]:
    """`first` is `year.json`. An aged generator counts as a smaller one, so only later operating costs hold."""
    feeder, case, days = problem
    later = []
    built = [case.technologies[unit.technology] for unit in plan.units]
    ages = any(isinstance(technology, GeneratorConfig) and technology.degradation for technology in built)
    for year in range(2, years + 1) if growth or ages else ():
        aged = _aged(plan, case, year)
        try:
            found = replay(_grown(feeder, days, (1 + growth) ** (year - 1)), aged).summary
        except SolverError:
            found = {}
        if not found or len(found["days_without_power_flow"]) > len(first["days_without_power_flow"]):
            raise SolverError(
                f"In year {year} the feeder cannot carry the grown load: some days have no power flow. "
                f"Lower load.growth, or set economics.horizon_years to {year - 1}."
            )
        later.append({"year": year, **{key: found[key] for key in KEPT}})
    broken = next((one["year"] for one in [{"year": 1, **first}, *later] if one["violation_hours"]), None)
    warning = first["warning"]
    if broken and broken > 1:
        last = later[-1]
        sentence = f"A limit first breaks in year {broken}; year {years} has {last['violation_hours']:,} hours outside."
        warning = " ".join(filter(None, [warning, sentence]))
    return {**first, "later_years": later, "first_year_outside_limits": broken, "warning": warning}


def _aged(plan: Plan, case: Case, year: int) -> Plan:
    """A generator is as new again each time that its life has ended."""
    units = []
    for unit in plan.units:
        technology = case.technologies[unit.technology]
        if isinstance(technology, GeneratorConfig):
            left = (1 - technology.degradation) ** ((year - 1) % technology.life_years)
            unit = unit._replace(size=left * unit.size)
        units.append(unit)
    return with_units(plan, units)


def _grown(feeder: Feeder, days: Days, factor: float) -> Days:
    own = np.where(np.isin(feeder.own.kinds, ["load"]), factor, 1.0)
    return replace(days, load=factor * days.load, own=days.own * own[:, None])
