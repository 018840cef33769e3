"""Planning on every real day with open caps: against Clarabel, against PyPSA, on larger inputs and on real grids."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.figure import Figure
from benchmarks.inputs import default_clusters, default_days, default_feeder, write_finer_feeder
from benchmarks.meter import Usage, apart, measure
from benchmarks.prices import market_prices
from benchmarks.study import CORES
from feederplan.clustering.partition import find_clusters
from feederplan.config.load import case_of, load_config
from feederplan.dispatch.convex.day import solve_day
from feederplan.dispatch.ledger import operating_prices
from feederplan.dispatch.problem import Problem
from feederplan.home import HOME
from feederplan.network.load import load_network
from feederplan.scenarios.days import Days, join_days
from feederplan.scenarios.real import real_days, scale_load
from feederplan.search.objective import Objective
from feederplan.search.planner import search_case
from feederplan.search.result import Search
from feederplan.stages.memory import Outputs
from manual.runs import config_of

OPEN_CAPS = HOME / "config" / "open-caps.yaml"
FOURTEEN_DAYS = {"scenarios": {"coupling": "persistent", "days": 12, "extreme_days": 2}}
DEMAND_CHARGE = 32.8


@cache
def _problems() -> tuple[Problem, Problem]:
    """On 14 days and on all, with Inner Mongolia's weather."""
    config = load_config(config_of("inner-mongolia") or {}, OPEN_CAPS, FOURTEEN_DAYS)
    outputs = Outputs(config)
    typical = Problem(default_feeder(), case_of(config, "recommended"), outputs["scenarios.csv"])
    Objective(typical)([typical.existing()])  # loads the solver
    return typical, typical._replace(days=scale_load(real_days(outputs["profiles.csv"]), config.load.factors()))


def _search(threads: int) -> Search:
    typical, year = _problems()
    return search_case(typical, default_clusters(), 0, year=year.days, threads=threads)


def against_clarabel() -> Iterator[Figure]:
    year = _problems()[1]
    start = time.perf_counter()
    fleet = year.fleet_of(_search(CORES).plan)
    ours = time.perf_counter() - start
    prices = operating_prices(year)
    solutions = (solve_day(year.on(year.days.take([day])), prices[[day]], fleet) for day in range(len(year.days)))
    theirs = sum(sum(solution.seconds) for solution in solutions)
    name = f"Every real day: Clarabel's dispatch of one plan over our whole search on {CORES} cores"
    yield Figure(name, theirs / ours, "x", at_least=1)
    yield Figure("… our wall time", ours, " s")


def with_real_tariff() -> Iterator[Figure]:
    typical, year = _problems()
    case = case_of(load_config(OPEN_CAPS, {"tariff.demand_charge": DEMAND_CHARGE}), "recommended")
    days, start = replace(year.days, market={"price": market_prices(year.days)}), time.perf_counter()
    facts = search_case(typical._replace(case=case), default_clusters(), 0, year=days, threads=CORES).facts
    middle, _ = time.perf_counter(), _search(CORES)
    name = "Every real day, with hourly prices and a demand charge: time over that without"
    yield Figure(name, (middle - start) / (time.perf_counter() - middle), "x", at_most=3)
    yield Figure("… the gap", 100 * (1 - facts["year"]["lower_bound"] / facts["objective"]), "%", at_most=1)


def against_pypsa() -> Iterator[Figure]:
    from benchmarks.peer import plan_in_pypsa

    typical, year = _problems()
    start = time.process_time()
    objective, ours = _search(1).facts["objective"], time.process_time() - start
    for losses, label in ((True, "with losses"), (False, "with no losses")):
        start = time.process_time()
        fleet, theirs = plan_in_pypsa(typical, default_clusters().members, losses), time.process_time() - start
        yield Figure(f"PyPSA on 14 days, {label}: its CPU time over ours on every day", theirs / ours, "x", at_least=3)
        dearer = Objective(year)([fleet])[0] / objective - 1
        yield Figure("… its plan's objective on the real year, above ours", 100 * dearer, "%", at_least=0)


def _usage(pieces: int = 1, stride: int = 5, years: int = 1) -> Usage:
    """A further year has the same days, with each one's wind moved to the next."""
    _, case, days = _problems()[1]
    days = days.take(slice(0, 365, stride))
    days = join_days([replace(days, wind=np.roll(days.wind, year, axis=0)) for year in range(years)])
    with TemporaryDirectory() as name:
        config = write_finer_feeder(Path(name), pieces)
        feeder = load_network(config.network).feeder
    problem = Problem(feeder, case, default_days(1)), find_clusters(feeder, config.clusters)[0]
    year: Days = replace(days, probability=np.full(len(days), 1 / len(days)))
    return measure(partial(search_case, *problem, 0, year=year))[1]


def growth() -> Iterator[Figure]:
    sizes: dict[str, dict[str, Any]] = {"real days": {"stride": 1, "years": 2}, "buses": {"pieces": 10}}
    after = apart(_usage)
    for what, size in sizes.items():
        before, large, after = after, apart(_usage, **size), apart(_usage)
        seconds, memory = np.divide(large, np.mean([before, after], axis=0))
        yield Figure(f"Ten times the {what}: time of the search on every day", seconds, "x", at_most=12)
        yield Figure("… memory", memory, "x", at_most=12)
