"""One day: `fast` against Clarabel, and the bare sweep against power-grid-model."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import power_grid_model as pgm

from benchmarks.figure import Figure
from benchmarks.inputs import BASE_KV, default_feeder, default_year
from benchmarks.plan_days import binding_limits, random_plan_days
from feederplan.arrays import HOURS, Floats
from feederplan.config.load import case_of, load_config
from feederplan.dispatch.convex.day import solve_day
from feederplan.dispatch.fast.grid import Grid, grid_of
from feederplan.dispatch.fast.jit import entry_point
from feederplan.dispatch.fast.lanes import Table
from feederplan.dispatch.fast.memory import Tree, V, allocate
from feederplan.dispatch.operate import Operator
from feederplan.dispatch.problem import Problem
from feederplan.errors import CheckError
from feederplan.network.model.own import OwnSeries
from feederplan.network.model.sweep.equations import flat_start, sweep

PLAN_DAYS = 200


def day() -> Iterator[Figure]:
    feeder = default_feeder()
    for name, label, target in (("case4", "`quality`", 200), ("recommended", "`cost` with reactive support", 130)):
        case, rows = case_of(load_config(), name), []
        for plan_day in random_plan_days(feeder, case, default_year(), PLAN_DAYS, seed=1):
            operator, fleets = Operator(plan_day.problem), plan_day.fleet.as_batch()
            operator.operate(fleets)  # allocates, as a search does once; no iterate is kept
            start = time.perf_counter()
            ledgers, _, fallbacks, _ = operator.operate(fleets)
            middle = time.perf_counter()
            reference = solve_day(plan_day.problem, operator.prices, plan_day.fleet)
            seconds = middle - start, sum(reference.seconds), reference.seconds[0], time.perf_counter() - middle
            difference = abs((ledgers[0] * operator.prices).sum() / (reference.ledger * operator.prices).sum() - 1)
            binding = bool(binding_limits(plan_day, reference.dispatch))
            rows.append((*seconds, difference, reference.exact, binding, fallbacks[0]))
        fast, clarabel, first, modelled, differences, exact, binds, fell_back = np.array(rows).T
        yield Figure(f"{label}: Clarabel's own time over `fast`", clarabel.sum() / fast.sum(), "x", at_least=target)
        yield Figure("… leaving out Clarabel's repair solves", first.sum() / fast.sum(), "x")
        yield Figure("… `cvxpy` from end to end over `fast`", modelled.sum() / fast.sum(), "x")
        yield Figure("… and over Clarabel's own time", modelled.sum() / clarabel.sum(), "x")
        yield Figure("… `fast`, a day", 1000 * fast.mean(), " ms")
        yield Figure("… days on which a limit binds", 100 * binds.mean(), "%", at_least=33.3)
        yield Figure("… days on which the relaxation is exact", 100 * exact.mean(), "%")
        for chosen, kind, most in ((exact == 1, "exact", 1e-4), (exact == 0, "repaired", None)):
            if chosen.any():
                yield Figure(f"… largest difference in objective, {kind} days", differences[chosen].max(), at_most=most)
        yield Figure("… days that fall back", 100 * fell_back.mean(), "%", at_most=0.5)


def own_series() -> Iterator[Figure]:
    """The same days twice: with one series for all loads, and with a copy of it for each load's P and for its Q."""
    shared, days, case = default_feeder(), default_year().take(slice(0, None, 7)), case_of(load_config(), "case4")
    nodes = np.flatnonzero(shared.load_mw)
    count, none = 2 * len(nodes), np.zeros(len(nodes))
    powers = np.r_[shared.load_mw[nodes], none], np.r_[none, shared.load_mvar[nodes]]
    own = OwnSeries(("",) * count, ("load",) * count, np.arange(count), np.tile(nodes, 2), *powers)
    copies = replace(days, own=np.repeat(days.load[:, None], count, axis=1))
    problems = Problem(shared, case, days), Problem(replace(shared, own=own), case, copies)
    operators, seconds = [Operator(problem) for problem in problems], np.zeros(2)
    for number, plan in enumerate(random_plan_days(shared, case, days, 41, seed=1)):
        for side, operator in enumerate(operators):
            start = time.perf_counter()
            operator.operate(plan.fleet.as_batch())
            seconds[side] += (time.perf_counter() - start) * (number > 0)
    yield Figure("A day in `fast`: a series for every load over one for all", seconds[1] / seconds[0], "x", at_most=1.3)


@entry_point
def _sweep_year(grid: Grid, tree: Tree, point: Table, load: Table, days: int, voltage: Table) -> None:
    for day in range(days):
        for term, slot in enumerate(grid.term_slot):
            tree.demand[slot] = grid.term_size[term] * load[day]
        flat_start(grid, point)
        sweep(grid, tree, point, 1e-8)
        for i in range(len(grid.parent)):
            voltage[day * len(grid.parent) + i] = point[3 * i + V]


def _power_grid_model(load: Floats) -> tuple[float, Floats]:
    """The time of its quicker method for a batch, and the voltages `(hour, node)`."""
    feeder, nodes = default_feeder(), len(default_feeder())
    ids = np.arange(nodes)
    parts: dict[str, dict[str, Any]] = {
        "node": {"id": ids, "u_rated": 1000 * BASE_KV},
        "line": {
            "id": nodes + ids[1:],
            "from_node": feeder.parent[1:],
            "to_node": ids[1:],
            "from_status": 1,
            "to_status": 1,
        }
        | {"r1": feeder.r_pu[1:] * BASE_KV**2, "x1": feeder.x_pu[1:] * BASE_KV**2, "c1": 0, "tan1": 0},
        "sym_load": {"id": 2 * nodes + ids, "node": ids, "status": 1, "type": 0, "p_specified": 0, "q_specified": 0},
        "source": {"id": [3 * nodes], "node": 0, "status": 1, "u_ref": 1.0, "sk": 1e20},
    }
    data = {name: pgm.initialize_array("input", name, np.size(columns["id"])) for name, columns in parts.items()}
    for name, columns in parts.items():
        for column, values in columns.items():
            data[name][column] = values
    update = {
        "p_specified": 1e6 * np.outer(load, feeder.load_mw),
        "q_specified": 1e6 * np.outer(load, feeder.load_mvar),
    }
    model, seconds = pgm.PowerGridModel(data), []
    for method in ("newton_raphson", "iterative_current"):
        start = time.perf_counter()
        found = model.calculate_power_flow(
            calculation_method=method,
            update_data={"sym_load": update},
            threading=-1,
            output_component_types={"node": ["u_pu"]},
        )
        seconds.append(time.perf_counter() - start)
    return min(seconds), found["node"]["u_pu"]


def bare_sweep() -> Iterator[Figure]:
    feeder, days = default_feeder(), 3650
    load, voltage = Table(days), Table(days * len(feeder))
    load.array[:] = np.random.default_rng(1).uniform(0.3, 1, (days, HOURS))
    arguments = grid_of(feeder), allocate(len(feeder), 0).tree, Table(3 * len(feeder)), load, days, voltage
    _sweep_year(*arguments)
    start = time.perf_counter()
    _sweep_year(*arguments)
    own = time.perf_counter() - start
    theirs, expected = _power_grid_model(load.array.ravel())
    found = np.sqrt(voltage.array).reshape(days, len(feeder), HOURS).swapaxes(1, 2).reshape(expected.shape)
    if np.abs(found - expected).max() > 1e-7:
        raise CheckError("The sweep and power-grid-model find different voltages.")
    yield Figure("87,600 power flows: power-grid-model's batch over the bare sweep", theirs / own, "x")
