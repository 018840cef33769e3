"""Whole runs through Snakemake on two cores, from empty results."""

import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.commits import variables_for
from benchmarks.figure import Figure
from benchmarks.inputs import default_clusters, default_days, default_feeder, write_finer_feeder
from feederplan.command.init import init_study
from feederplan.config.load import case_of, config_text, load_config
from feederplan.dispatch.convex.day import solve_day
from feederplan.dispatch.ledger import operating_prices
from feederplan.dispatch.problem import Problem
from feederplan.errors import CheckError
from feederplan.files import write_text
from feederplan.home import HOME, STUDY_FILE
from feederplan.search.sites import space_of

CORES = 2
SAMPLES = 40
_LOAD_SOLVER = """
from benchmarks.inputs import *
from feederplan import Plan
from feederplan.search.planner import evaluate_plan
from feederplan.dispatch.problem import Problem
evaluate_plan(Problem(default_feeder(), load_config(), default_year().take([0])), Plan())
"""
OVERHEAD_ROUNDS = 3
# On one thread of the linear algebra libraries, whose idle threads would otherwise add CPU time to this side.
_IN_ONE_PROCESS = """
import os
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
from feederplan import Study
study = Study()
for case in ("case1", "case2", "case3", "case4", "recommended"):
    study.plan(case)
"""
# Snakemake's own record samples memory too seldom to see a peak. A small parent keeps ours out of the count.
_WATCH = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=sys.stderr)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def watch(command: list[str], folder: Path, home: Path = HOME) -> tuple[float, float]:
    """Seconds of wall time, and the peak memory of the largest process in GB."""
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", _WATCH, *command], cwd=folder, env=variables_for(home), capture_output=True, text=True
    )
    if done.returncode:
        raise CheckError(f"The run failed:\n{done.stderr[-3000:]}")
    return time.perf_counter() - start, int(done.stdout) * 1024 / 1e9


def run_study(folder: Path, *words: str, home: Path = HOME) -> tuple[float, float]:
    return watch([sys.executable, "-m", "feederplan", "run", *words, "--cores", str(CORES)], folder, home)


def _clarabel_seconds() -> float:
    """For the swarms of Cases 2-4, from its own time on random plans of each."""
    feeder, days, random, total = default_feeder(), default_days(), np.random.default_rng(1), 0.0
    for case in (case_of(load_config(), name) for name in ("case2", "case3", "case4")):
        space, seconds = space_of(feeder, default_clusters(), case), []
        for day in (days.take([index % len(days)]) for index in range(SAMPLES)):
            nodes = np.array([random.choice(candidates) for candidates in space.candidates])
            fleet = space.fitted(nodes, random.uniform(space.low, space.high))
            problem = Problem(feeder, case, day)
            seconds.append(sum(solve_day(problem, operating_prices(problem), fleet).seconds))
        total += float(np.mean(seconds)) * len(days) * case.planning.mipso.particles * case.planning.mipso.iterations
    return total / CORES


def default_study() -> Iterator[Figure]:
    subprocess.run([sys.executable, "-c", _LOAD_SOLVER], check=True, capture_output=True)
    with TemporaryDirectory() as folder:
        targets = [f"results/default/cases/case{number}/summary.json" for number in range(1, 5)]
        seconds, _ = run_study(Path(folder), *targets, "--config", "planning={mipso: {polish: false}}")
    yield Figure(
        "The four paper cases, checked: Clarabel's estimated time over ours",
        _clarabel_seconds() / seconds,
        "x",
        at_least=25,
    )
    yield Figure("… our wall time", seconds, " s", at_most=90)
    with TemporaryDirectory() as folder:
        seconds, memory = run_study(Path(folder))
    yield Figure("The whole default run, with bounds, full years and report", seconds, " s", at_most=240)
    yield Figure("… its largest job", memory, " GB", at_most=1)


def _cpu_seconds(folder: Path, *words: str) -> float:
    """Of a Python process and all its children."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    watch([sys.executable, *words], folder)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def overhead() -> Iterator[Figure]:
    subprocess.run([sys.executable, "-c", _LOAD_SOLVER], check=True, capture_output=True)
    workflow = "-m", "snakemake", "results/default/comparison.csv", "-s", str(HOME / "Snakefile"), "-c", str(CORES)
    rounds = []
    for _ in range(OVERHEAD_ROUNDS):
        with TemporaryDirectory() as name:
            rounds.append((_cpu_seconds(Path(name), *workflow), _cpu_seconds(Path(name), "-c", _IN_ONE_PROCESS)))
    through_snakemake, in_one = np.array(rounds).T
    name = "The five default cases up to `comparison.csv`: CPU time through Snakemake over `Study`"
    yield Figure(name, through_snakemake.sum() / in_one.sum(), "x", at_most=1.7)
    yield Figure(f"… the worst of {OVERHEAD_ROUNDS} rounds", (through_snakemake / in_one).max(), "x")
    yield Figure("… `Study`'s CPU time", in_one.mean(), " s")


def large_study(from_init: bool = False) -> Iterator[Figure]:
    with TemporaryDirectory() as name:
        network, folder = (config := write_finer_feeder(Path(name), 10)).network, Path(name, "study")
        if from_init:
            init_study(folder, network.source, network.branches, network.slack_bus, False)
        else:
            write_text(folder / STUDY_FILE, config_text(config))
        seconds, memory = run_study(folder)
    label = "the study that `init` writes" if from_init else "the five default cases"
    yield Figure(f"321 buses, {label}", seconds / 60, " min", at_most=20)
    yield Figure("… its largest job", memory, " GB", at_most=4)
