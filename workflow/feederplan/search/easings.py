"""The limits that may hold a plan back, each with the problem in which it is eased."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from feederplan.arrays import Floats
from feederplan.clustering.clusters import Clusters
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.problem import Problem
from feederplan.search.sites import space_of

SHARE = 0.05
VOLTAGE_PU = 0.002
BRANCHES = 3
AT = 0.995  # of a limit, from which a plan has reached it


class Easing(NamedTuple):
    limit: str
    value: float
    eased_to: float
    unit: str
    problem: Problem
    clusters: Clusters | None = None
    """Where it frees the choice of buses."""
    step: Floats | None = None
    """`(3, node)`, like `Probe.eased`: for a limit of the network."""


def _with(section: Any, key: str, value: Any) -> Any:
    name, _, rest = key.partition(".")
    if isinstance(section, dict):
        return section | {name: _with(section[name], rest, value)}
    return section.model_copy(update={name: _with(getattr(section, name), rest, value) if rest else value})


def _changed(problem: Problem, key: str, value: Any) -> Problem:
    return problem._replace(case=_with(problem.case, key, value))


def of_sizes(problem: Problem, fleet: Fleet) -> Iterator[Easing]:
    feeder, case, _ = problem
    devices = problem.devices
    for name in case.planning.build:
        yield from _of_technology(problem, name, fleet.take(np.isin(fleet.device, devices.of(name))))
    generating_kw = fleet.size[~devices.is_reservoir[fleet.device]].sum()
    outlay = fleet.outlays(devices).sum() + sum(work.outlay for work in feeder.works)
    totals = {
        "max_penetration": (generating_kw / (1000 * feeder.load_mw.sum() or 1.0), "times the load"),
        "budget": (outlay, ""),
    }
    for total, (used, unit) in totals.items():
        limit = getattr(case.planning, total)
        if limit and used >= AT * limit:
            key, more = f"planning.{total}", (1 + SHARE) * limit
            yield Easing(key, limit, more, unit, _changed(problem, key, more))


def _of_technology(problem: Problem, name: str, units: Fleet) -> Iterator[Easing]:
    """The largest sizes of single buses are eased together, and given as the sum of those that are reached."""
    technology, devices = problem.case.technologies[name], problem.devices
    key, unit = f"technologies.{name}.size", devices.size_unit(devices.of(name)[0])
    own_nodes = problem.feeder.nodes(technology.size_by_bus, key)
    sizes = units.size[~np.isin(units.node, own_nodes)]
    low, high = technology.size
    if high and (sizes >= AT * high).any():
        more = (1 + SHARE) * high
        yield Easing(key, high, more, unit, _changed(problem, key, (low, more)))
    if low and (AT * sizes <= low).any():
        less = (1 - SHARE) * low
        yield Easing(f"{key} (smallest)", low, less, unit, _changed(problem, key, (less, high)))

    by_bus, reached = dict(technology.size_by_bus), 0.0
    for bus, node in zip(technology.size_by_bus, own_nodes, strict=True):
        low, high = technology.size_at(bus)
        if high and units.size[units.node == node].sum() >= AT * high:
            by_bus[bus] = (low, (1 + SHARE) * high)
            reached += high
    if reached:
        key = f"{key}_by_bus"
        yield Easing(key, reached, (1 + SHARE) * reached, unit, _changed(problem, key, by_bus))


def of_sites(problem: Problem, clusters: Clusters, fleet: Fleet) -> Iterator[Easing]:
    feeder, case, _ = problem
    count, devices = len(clusters.members), problem.devices
    if case.planning.barred_buses:
        key = "planning.barred_buses"
        yield Easing(key, len(case.planning.barred_buses), 0, "buses", _changed(problem, key, ()), clusters)
    space = space_of(feeder, clusters, case)
    merged = problem
    for name in case.planning.build:
        key, own = f"technologies.{name}.sites_per_cluster", np.isin(space.device, devices.of(name))
        sites = int(own.sum())
        merged = _changed(merged, key, sites)
        all_built = np.isin(fleet.device, devices.of(name)).sum() == sites
        if count == 1 and all_built and not space.floor[own].any():
            yield Easing(key, sites, sites + 1, "sites", _changed(problem, key, sites + 1), clusters)
    if count > 1:
        yield Easing("clusters", count, 1, "with as many sites", merged, Clusters((np.arange(1, len(feeder)),)))


def of_network(problem: Problem, prices: Floats, least: float) -> Iterator[Easing]:
    """Those that may be worth `least`, at the shadow prices `(3, node)`. A voltage limit is eased at all buses."""
    feeder, every = problem.feeder, np.ones(len(problem.feeder))
    limits = np.r_[feeder.export_limit_mw, feeder.limit_mva[1:]]
    steps = SHARE * np.where(np.isfinite(limits), np.where(limits > 0, limits, np.abs(feeder.load_mw).sum()), 0.0)
    worth = prices[0] * steps
    for node in (0, *1 + np.argsort(-worth[1:], kind="stable")[:BRANCHES]):
        if worth[node] > least:
            step = steps * (np.arange(len(feeder)) == node)
            eased = replace(feeder, limit_mva=feeder.limit_mva + step, export_limit_mw=limits[0] + step[0])
            name, unit = (f"branch into bus {feeder.buses[node]}", "MVA") if node else ("network.export_limit_mw", "MW")
            values = limits[node], limits[node] + step[node]
            yield Easing(name, *values, unit, problem._replace(feeder=eased), step=np.outer([1, 0, 0], step))
    for side, (name, sign) in enumerate((("lowest", -1), ("highest", 1))):
        if VOLTAGE_PU * prices[1 + side].sum() > least:
            node, step = int(prices[1 + side].argmax()), VOLTAGE_PU * np.outer(np.arange(3) == 1 + side, every)
            eased = replace(feeder, bus_limits_pu=feeder.voltage_limits_pu + sign * step[1:])
            values = feeder.voltage_limits_pu[side, node], eased.voltage_limits_pu[side, node]
            limit = f"{name} voltage at bus {feeder.buses[node]}"
            yield Easing(limit, *values, "p.u.", problem._replace(feeder=eased), step=step)
