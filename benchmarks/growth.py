"""How each stage's time and memory grow. Every measurement has a process of its own."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.figure import Figure
from benchmarks.inputs import default_days, default_year, write_finer_feeder
from benchmarks.plan_days import random_plan_days
from feederplan.check.typical import check_plan
from feederplan.check.year import replay_year
from feederplan.clustering.partition import find_clusters
from feederplan.config.load import case_of, load_config
from feederplan.dispatch.plan import Plan
from feederplan.network.load import load_network
from feederplan.profiles.read import read_profiles
from feederplan.scenarios.real import real_days
from feederplan.scenarios.sampling import sample_days
from feederplan.search.bound import relax_case
from feederplan.search.objective import Objective
from feederplan.search.planner import evaluate_plan


def _series_stage(stage: str, folder: Path, years: int) -> Callable[[], object]:
    wind, pv = (np.tile(series.ravel(), years) for series in (default_year().wind, default_year().pv))
    table = pd.DataFrame({"time": pd.date_range("2001", periods=len(wind), freq="h"), "wind": wind, "pv": pv})
    table.to_csv(folder / "series.csv", index=False)
    config = load_config({"profiles": {name: {"path": str(folder / "series.csv")} for name in ("wind", "pv")}})
    if stage == "profiles":
        return lambda: read_profiles(config.profiles, config.load)
    return lambda: sample_days(real_days(table), 1000, 0.05, "persistent", 1)


def _feeder_stage(stage: str, folder: Path, pieces: int, days: int, sites: int) -> Callable[[], object]:
    config = write_finer_feeder(folder, pieces)
    network, case, typical = load_network(config.network), case_of(config, "case4"), default_days(days)
    feeder = network.feeder
    if stage in ("import", "clustering"):
        return lambda: load_network(config.network) if stage == "import" else find_clusters(feeder, config.clusters)
    # The same plans at any fineness, and the same total size for any number of sites.
    coarse = load_network(write_finer_feeder(folder, 1).network).feeder
    fleets = [
        fleet._replace(node=feeder.nodes(coarse.buses[fleet.node] * pieces, "plan"), size=fleet.size * 5 / sites)
        for fleet in (problem.fleet for problem in random_plan_days(coarse, case, typical, 200, seed=1, sites=sites))
    ]
    plan: Plan = fleets[0].plan(feeder)
    search = evaluate_plan(feeder, case, typical, plan)
    clusters, summary = (
        find_clusters(feeder, config.clusters)[0],
        {"annual_cost": 1, "objective": 1, "daily_loss_mwh": 1, "feasible": True},
    )
    return {
        "search": lambda: Objective(feeder, case, typical)(fleets),
        "bound": lambda: relax_case(feeder, clusters, case, typical),
        "check": lambda: check_plan(network, case, typical, plan, search.facts, search.dispatch),
        "full year": lambda: replay_year(network, case, default_year(), plan, summary),
    }[stage]


def _measure(stage: str, pieces: int = 1, days: int = 4, years: int = 1, sites: int = 5) -> tuple[float, float]:
    """Seconds, and the process's peak memory in MB."""
    with TemporaryDirectory() as name:
        series = stage in ("profiles", "sampling")
        work = (
            _series_stage(stage, Path(name), years) if series else _feeder_stage(stage, Path(name), pieces, days, sites)
        )
        start = time.perf_counter()
        work()
        seconds = time.perf_counter() - start
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (20 if sys.platform == "darwin" else 10)


def _apart(stage: str, **size: int) -> tuple[float, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, stage, **size).result()


def growth() -> Iterator[Figure]:
    changes = {
        "buses": ({"pieces": 10}, ["import", "search", "bound", "check", "full year"]),
        "typical days": ({"days": 40}, ["search", "bound", "check"]),
        "input rows": ({"years": 10}, ["profiles", "sampling"]),
    }
    small = {
        stage: _apart(stage) for stage in dict.fromkeys(stage for _, stages in changes.values() for stage in stages)
    }
    for what, (size, stages) in changes.items():
        for stage in stages:
            seconds, memory = np.divide(_apart(stage, **size), small[stage])
            yield Figure(f"Ten times the {what}: time of the {stage}", seconds, "x", at_most=12)
            yield Figure("… peak memory", memory, "x", at_most=12)
    for sites in (10, 20):
        yield Figure(
            f"{3 * sites} sites against 15: time of the search",
            _apart("search", sites=sites)[0] / small["search"][0],
            "x",
        )
    yield Figure("Clustering 2,017 buses", _apart("clustering", pieces=63)[0], " s", at_most=60)
