"""Hosting capacity: what one bus can add, at a power factor of 1, with no new or worse violation in any real hour.

The plan's units keep their dispatch, and tap changers regulate.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from feederplan import progress
from feederplan.arrays import Floats, Ints
from feederplan.check.excused import as_cells
from feederplan.check.loaded import Loaded, LoadedInPhases, loaded_with
from feederplan.check.room import COLLAPSE, Room, Tolerances, allowance_of, in_kw
from feederplan.config.series import ProfilesConfig
from feederplan.dispatch.plan import Plan
from feederplan.dispatch.problem import Problem
from feederplan.scenarios.days import Days, hour_names

BATCH_BUSES = 16  # they learn from each other which hours matter; fixed, so that threads do not change the result
WORK = 1_000_000  # a circuit's buses x those with a row x the hours that are solved
FEWEST_HOURS = 96


class _Survey(NamedTuple):
    """One technology, on the hours that are solved for it."""

    technology: str
    loaded: Loaded
    shape: Floats
    times: np.ndarray
    counts: Ints
    """Of the hours that each stands for."""


def hosting_capacity(
    problem: Problem, plan: Plan, curtailment: float, tolerance: float, threads: int = 1
) -> pd.DataFrame:
    """A row for each bus and technology, as in `hosting.csv`."""
    feeder, _, days = problem
    loaded = loaded_with(problem, plan, threads)
    shapes = {"pv": -days.pv.ravel(), "wind": -days.wind.ravel(), "load": np.ones(days.load.size)}
    most_hours = max(WORK // (len(loaded.feeder) * len(feeder)), FEWEST_HOURS)
    tolerances = Tolerances(anywhere=tolerance, elsewhere=problem.case.operation.tolerance_elsewhere)
    nodes = loaded.feeder.nodes(feeder.buses[1:], "The feeder")
    tables = []
    for technology, shape in shapes.items():
        if shape.any():
            hours, stands_for = loaded.studied(shape[None], most_hours)
            survey = _Survey(
                technology, loaded.take(hours), shape[hours], hour_names(days)[hours], np.bincount(stands_for)
            )
            table = _capacities(survey, nodes, curtailment, tolerances, threads)
            tables.append(table.assign(hours_solved=len(hours)) if feeder.circuit else table)
    return pd.concat(tables).sort_values("bus", kind="stable", ignore_index=True)


def _capacities(survey: _Survey, nodes: Ints, curtailment: float, tolerances: Tolerances, threads: int) -> pd.DataFrame:
    feeder = survey.loaded.feeder
    present = survey.loaded.excess()
    collapsed = np.isnan(present[:, 1:]).any(axis=(0, 1))
    if collapsed.any():  # even with nothing added
        table = pd.DataFrame({"bus": feeder.buses[nodes], "technology": survey.technology, "capacity_kw": 0.0})
        table = table.assign(limited_by=COLLAPSE, time=survey.times[collapsed.argmax()])
        return table.assign(flexible_capacity_kw=0.0) if curtailment else table
    allowance = allowance_of(feeder, present, tolerances)

    def rows_of(batch: Ints) -> list[dict[str, Any]]:
        critical_hours = np.zeros(0, np.int64)
        rows = []
        for node in batch:
            room = Room(survey.loaded, allowance, node, survey.shape)
            firm = room.firm(critical_hours)
            critical_hours = firm.critical_hours
            row = {
                "bus": feeder.buses[node],
                "technology": survey.technology,
                "capacity_kw": in_kw(firm.size_mw),
                "limited_by": room.limited_by(firm),
                "time": survey.times[firm.hour],
            }
            if curtailment:
                row["flexible_capacity_kw"] = in_kw(room.flexible_mw(firm.size_mw, curtailment, survey.counts))
            if tolerances.elsewhere or isinstance(survey.loaded, LoadedInPhases):
                row |= as_cells(room.worsened(firm.size_mw))
            rows.append(row)
        progress.report(f"{survey.technology} at buses", int(np.argmax(nodes == batch[-1])) + 1, len(nodes))
        return rows

    batches = np.array_split(nodes, math.ceil(len(nodes) / BATCH_BUSES))
    with ThreadPoolExecutor(threads) as pool:
        return pd.DataFrame([row for rows in pool.map(rows_of, batches) for row in rows])


def with_spare_output(days: Days, profiles: ProfilesConfig, series: set[str]) -> tuple[Days, dict[str, str]]:
    """With the wind or PV among `series` that the study has not read, but has a file for; and the warnings of each."""
    warnings = {}
    for family in sorted(series & {"wind", "pv"} - profiles.without_path()):
        if not days.output(family).any():
            from feederplan.profiles.spare import read_spare

            spare = read_spare(profiles, family, days.label.astype("datetime64[D]").astype("int64"))
            days = days.with_output(family, spare.output)
            warnings[family] = " ".join(spare.warnings)
    return days, warnings
