"""A day in `fast` against the number of its reservoirs, and against the last commit that solved only dense systems."""

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.commits import unpack, variables_for
from benchmarks.figure import Figure
from benchmarks.inputs import default_days, write_finer_feeder
from feederplan.config.load import case_of
from feederplan.dispatch.fast.memory import BREAK_EVEN
from feederplan.dispatch.fast.solver import FastSolver
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.ledger import operating_prices
from feederplan.dispatch.problem import Problem
from feederplan.errors import CheckError
from feederplan.files import write_text
from feederplan.home import HOME
from feederplan.network.load import load_network

DENSE_COMMIT = "4a466a8"
PIECES = 5  # of each branch: 161 buses
TOTAL_MWH = 2.0
ROUNDS = 3
PLANS = 10
_TIME_A_PLAN = """
import sys, time
from feederplan import Plan, Study
objective = Study(sys.argv[1]).objective("recommended")
count, total_kwh = int(sys.argv[2]), 1000 * float(sys.argv[3])
def plan(first):
    return Plan([("storage", 1 + (first + number * 160 // count) % 160, total_kwh / count) for number in range(count)])
objective(plan(0))
start = time.perf_counter()
for first in range(1, 2 + 200 // count):
    objective(plan(7 * first))
print(time.perf_counter() - start)
"""


def reservoirs() -> Iterator[Figure]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        config = write_finer_feeder(folder, PIECES)
        problem = Problem(load_network(config.network).feeder, case_of(config, "recommended"), default_days(1))
        few, many, few_by_subtrees = (
            _seconds_a_day(problem, count, break_even)
            for count, break_even in ((13, BREAK_EVEN), (130, BREAK_EVEN), (13, 0))
        )
        yield Figure("Ten times the reservoirs, 13 to 130: time of a day", many / few, "x", at_most=12)
        yield Figure("… with both solved by subtrees", many / few_by_subtrees, "x", at_most=12)
        yield Figure("… a day with 130", 1000 * many, " ms")
        unpack(DENSE_COMMIT, folder)
        yield Figure(
            f"A day with 5 reservoirs: time over that of the dense solver of {DENSE_COMMIT}",
            _ratio(folder, 5),
            "x",
            at_most=1,
        )
        yield Figure("… with 130", _ratio(folder, 130), "x")


def _seconds_a_day(problem: Problem, count: int, break_even: float) -> float:
    random = np.random.default_rng(1)
    solver = FastSolver(problem, break_even=break_even)
    days = np.arange(len(problem.days))
    seconds = []
    for _ in range(1 + PLANS):  # The first allocates.
        nodes = 1 + random.choice(len(problem.feeder) - 1, count, replace=False)
        sizes = random.uniform(0.5, 1.5, count) * 1000 * TOTAL_MWH / count
        fleet = Fleet(np.repeat(problem.devices.of("storage"), count), nodes, sizes)
        start = time.perf_counter()
        solved = solver.solve(fleet.as_batch(), days, operating_prices(problem))
        seconds.append(time.perf_counter() - start)
        if (solved.iterations < 0).any():
            raise CheckError(f"`fast` fails on a day with {count} reservoirs.")
    return float(np.mean(seconds[1:])) / len(days)


def _ratio(folder: Path, count: int) -> float:
    """Each side runs in a process of its own, in turn."""
    seconds = np.zeros(2)
    keys = {"source": str(folder / "buses.csv"), "branches": str(folder / "branches.csv"), "slack_bus": 0}
    write_text(folder / "study.yaml", json.dumps({"network": keys, "clusters": {"count": 1}, "scenarios": {"days": 1}}))
    command = [sys.executable, "-c", _TIME_A_PLAN, "study.yaml", str(count), str(TOTAL_MWH)]
    for _ in range(ROUNDS):
        for side, home in enumerate((HOME, folder / DENSE_COMMIT)):
            variables = variables_for(home) | {"OMP_NUM_THREADS": "1"}
            seconds[side] += float(
                subprocess.run(command, cwd=folder, env=variables, check=True, stdout=subprocess.PIPE).stdout
            )
    return seconds[0] / seconds[1]
