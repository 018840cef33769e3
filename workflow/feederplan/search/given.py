"""The plan that `planning.method: fixed` evaluates."""

from typing import NamedTuple

from feederplan.clustering.clusters import Clusters
from feederplan.config.case import Case
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.plan import Plan, with_bus_numbers, with_units
from feederplan.dispatch.plan_file import plan_warnings, read_plan_of
from feederplan.dispatch.problem import Problem
from feederplan.errors import InputError
from feederplan.network.model.feeder import Feeder
from feederplan.search.sites import space_of
from feederplan.search.space import Space, only


class Scope(NamedTuple):
    """The plans that a case's bound covers."""

    space: Space
    name: str
    """As in `Relaxed.scope`."""


def given_plan(case: Case, feeder: Feeder) -> Plan:
    """The units of `planning.plan` whose technology `planning.build` lists, and all its measures."""
    planning = case.planning
    if not (planning.build and planning.plan):
        return Plan()
    whole = with_bus_numbers(read_plan_of(planning.plan, case.technology_names()), feeder.bus_names, planning.plan)
    return with_units(whole, (unit for unit in whole.units if unit.technology in planning.build))


def left_out_of_given_plan(case: Case) -> list[str]:
    """The technologies of `planning.plan` that `planning.build` does not list."""
    whole = read_plan_of(str(case.planning.plan), case.technology_names())
    return sorted({unit.technology for unit in whole.units} - set(case.planning.build))


def given_plan_warnings(case: Case) -> list[str]:
    """What the file of `planning.plan` holds in vain, where the case reads one."""
    planning = case.planning
    return plan_warnings(planning.plan) if planning.is_fixed() and planning.build and planning.plan else []


def given_fleet(problem: Problem) -> Fleet:
    return problem.fleet_of(given_plan(problem.case, problem.feeder), str(problem.case.planning.plan))


def scope_of(problem: Problem, clusters: Clusters) -> Scope:
    """The case's space; but a given plan need not keep to the limits of a search, and then stands alone."""
    feeder, case, _ = problem
    if not case.planning.is_fixed():
        return Scope(space_of(feeder, clusters, case), "sites")
    fleet = given_fleet(problem)
    try:
        space = space_of(feeder, clusters, case)
    except InputError:
        return Scope(only(fleet), "plan")
    return Scope(space, "sites") if space.assign(fleet) else Scope(only(fleet), "plan")
