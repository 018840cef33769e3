"""How each stage's time and memory grow. Each size has a process of its own, in which the stages run whole."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.figure import Figure
from benchmarks.inputs import default_days, default_feeder, default_year, write_finer_feeder
from benchmarks.meter import Usage, apart, measure, tenfold_ratios
from benchmarks.plan_days import random_plan_days
from feederplan.check.hosting import hosting_capacity
from feederplan.check.typical import check_plan
from feederplan.check.year import replay_year
from feederplan.clustering.partition import find_clusters
from feederplan.config.load import case_of, load_config
from feederplan.config.model import Config
from feederplan.dispatch.plan import Plan
from feederplan.dispatch.problem import Problem
from feederplan.network.load import load_network
from feederplan.network.measures.catalogue import Catalogue
from feederplan.profiles.configured import read_configured
from feederplan.scenarios.real import real_days, scale_load
from feederplan.scenarios.sampling import sample_days
from feederplan.scenarios.typical import typical_days
from feederplan.search.bound import relax_case
from feederplan.search.measures.options import Options
from feederplan.search.measures.together import measures_alone
from feederplan.search.objective import Objective
from feederplan.search.planner import search_case

CASES = ("case4", "recommended")
GROWTH = {
    "buses": ({"pieces": 10}, ("import", "bound", "search", "check", "full year")),
    "typical days": ({"days": 40}, ("K-means", "bound", "search", "check")),
    "input rows": ({"years": 10}, ("profiles", "sampling", "K-means", "full year")),
}
WARM_UP = {"scenarios.days": 1, "clusters.count": 1, "planning.mipso": {"particles": 2, "iterations": 1}}
Stage = Callable[[str, str, Callable[[], Any]], Any]
"""Runs a stage's work for a case, and returns its result."""


def _config(folder: Path, pieces: int, days: int, years: int) -> Config:
    wind, pv = (np.tile(series.ravel(), years) for series in (default_year().wind, default_year().pv))
    table = pd.DataFrame({"time": pd.date_range("2001", periods=len(wind), freq="h"), "wind": wind, "pv": pv})
    table.to_csv(folder / "series.csv", index=False)
    series = {name: {"path": str(folder / "series.csv")} for name in ("wind", "pv")}
    network = write_finer_feeder(folder, pieces).network.model_dump(mode="json")
    return load_config({"network": network, "profiles": series, "scenarios": {"days": days}})


def run_stages(config: Config, stage: Stage) -> None:
    scenarios, seed = config.scenarios, config.seed
    profiles = stage("profiles", "", lambda: read_configured(config.profiles, config.load))
    year = scale_load(real_days(profiles.table), config.load.factors())
    sample = partial(sample_days, year, scenarios.samples, scenarios.bandwidth, scenarios.coupling, seed)
    days = stage("K-means", "", partial(typical_days, stage("sampling", "", sample), year, scenarios.days, 0, seed))
    network = stage("import", "", lambda: load_network(config.network))
    clusters = find_clusters(network.feeder, config.clusters)[0]
    for name in CASES:
        problem = Problem(network.feeder, case_of(config, name), days)
        relaxed = stage("bound", name, partial(relax_case, problem, clusters))
        found = stage("search", name, partial(search_case, problem, clusters, seed, relaxed))
        checked = stage("check", name, partial(check_plan, network, problem, found.plan, found.facts, found.dispatch))
        stage("full year", name, partial(replay_year, network, problem.on(year), found.plan, checked.summary))


def _usages(stages: tuple[str, ...], pieces: int = 1, days: int = 4, years: int = 1) -> dict[tuple[str, str], Usage]:
    """By stage and case. A tiny study goes first, so that no stage pays for loading code."""
    usages = {}

    def stage(name: str, case: str, work: Callable[[], Any]) -> Any:
        if name not in stages:
            return work()
        result, usages[name, case] = measure(work)
        return result

    with TemporaryDirectory() as name:
        run_stages(load_config(WARM_UP), lambda name, case, work: work())
        run_stages(_config(Path(name), pieces, days, years), stage)
    return usages


def _seconds_to_score(sites: int) -> float:
    """200 random plans for each case, of the same total size for any number of sites."""
    feeder, days, seconds = default_feeder(), default_days(), 0.0
    for case in (case_of(load_config(), name) for name in CASES):
        problems = random_plan_days(feeder, case, days, 200, seed=1, sites=sites)
        fleets = [problem.fleet._replace(size=problem.fleet.size * 5 / sites) for problem in problems]
        Objective(Problem(feeder, case, days))(fleets[:1])
        seconds += measure(lambda: Objective(Problem(feeder, case, days))(fleets))[1].seconds  # noqa: B023
    return seconds


def _seconds_to_cluster(pieces: int) -> float:
    with TemporaryDirectory() as name:
        config = write_finer_feeder(Path(name), pieces)
        return measure(partial(find_clusters, load_network(config.network).feeder, config.clusters))[1].seconds


def growth() -> Iterator[Figure]:
    every = tuple(stage for _, stages in GROWTH.values() for stage in stages)
    after = apart(_usages, stages=every)
    for what, (size, stages) in GROWTH.items():
        # The usual size runs before and after, as a shared machine changes speed from minute to minute.
        before, large, after = after, apart(_usages, stages=stages, **size), apart(_usages, stages=every)
        ratios = {key: np.divide(large[key], np.mean([before[key], after[key]], axis=0)) for key in large}
        for stage in stages:
            seconds, memory = np.max([ratio for (name, _), ratio in ratios.items() if name == stage], axis=0)
            yield Figure(f"Ten times the {what}: time of the {stage}", seconds, "x", at_most=11)
            yield Figure("… memory", memory, "x", at_most=11)
    usual = _seconds_to_score(5)
    for sites in (10, 20):
        yield Figure(f"{3 * sites} sites against 15: time to score a plan", _seconds_to_score(sites) / usual, "x")
    yield Figure("Clustering 2,017 buses", _seconds_to_cluster(63), " s", at_most=60)


def _seconds_of_hosting_and_measures(pieces: int) -> dict[str, float]:
    """At a load that the grid does not hold, so that measures are needed."""
    with TemporaryDirectory() as name:
        network_keys = write_finer_feeder(Path(name), pieces).network.model_dump(mode="json")
        config = load_config(
            {"network": network_keys, "operation.limits": "held", "measures.allow": ["lines", "capacitors"]}
        )
        network = load_network(config.network)
    year = default_year()
    problem = Problem(network.feeder, case_of(config, "case1"), year)
    light = problem.on(replace(year, load=year.load / 3))  # Beyond its limits, a grid hosts no load at all.
    hosting_capacity(light.on(light.days.take([0])), Plan(), 0.0, 0.0)  # loads the compiled code

    def measures() -> Any:
        return measures_alone(Options(Catalogue(network, config.measures), problem.case, config.network), problem)

    return {
        "hosting capacity": measure(partial(hosting_capacity, light, Plan(), 0.0, 0.0))[1].seconds,
        "search for measures": measure(measures)[1].seconds,
    }


def of_hosting_and_measures() -> Iterator[Figure]:
    for stage, ratio in tenfold_ratios(_seconds_of_hosting_and_measures, "pieces").items():
        yield Figure(f"Ten times the buses: time of the {stage}", ratio, "x", at_most=15)
