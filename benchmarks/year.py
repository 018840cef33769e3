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
from benchmarks.meter import Usage, apart, measure, tenfold_ratios
from benchmarks.prices import market_prices
from benchmarks.study import CORES
from feederplan.clustering.partition import find_clusters
from feederplan.config.load import case_of, load_config
from feederplan.dispatch.convex.day import solve_day
from feederplan.dispatch.ledger import operating_prices
from feederplan.dispatch.plan import Plan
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
ROUGH_GAP = 0.01


@cache
def _problems() -> tuple[Problem, Problem]:
    """On 14 days and on all, with Inner Mongolia's weather."""
    config = load_config(config_of("inner-mongolia") or {}, OPEN_CAPS, FOURTEEN_DAYS)
    outputs = Outputs(config)
    typical = Problem(default_feeder(), case_of(config, "recommended"), outputs["scenarios.csv"])
    Objective(typical)([typical.existing()])  # loads the solver
    return typical, typical._replace(days=scale_load(real_days(outputs["profiles.csv"]), config.load.factors()))


def _search(threads: int, gap: float | None = None) -> Search:
    typical, year = _problems()
    if gap:
        typical = typical._replace(
            case=case_of(load_config(OPEN_CAPS, {"planning.relaxation.gap": gap}), "recommended")
        )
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
    start = time.process_time()
    rough_objective = _search(1, ROUGH_GAP).facts["objective"]
    rough_seconds = time.process_time() - start
    for losses, label, target in ((True, "with losses", 10), (False, "with no losses", 5)):
        start = time.process_time()
        fleet, theirs = plan_in_pypsa(typical, default_clusters().members, losses), time.process_time() - start
        yield Figure(
            f"PyPSA on 14 days, {label}: its CPU time over ours on every day", theirs / ours, "x", at_least=target
        )
        their_objective = Objective(year)([fleet])[0]
        dearer = their_objective / objective - 1
        yield Figure("… its plan's objective on the real year, above ours", 100 * dearer, "%", at_least=0)
        yield Figure(
            f"… its CPU time over ours, where we ask for a gap of {ROUGH_GAP:.0%}", theirs / rough_seconds, "x"
        )
        yield Figure("… its plan's objective above that one's", 100 * (their_objective / rough_objective - 1), "%")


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


def _seconds_with_a_demand_charge(years: int) -> dict[str, float]:
    """A further year has the same days, with each one's wind moved to the next."""
    feeder, _, year = _problems()[1]
    case = case_of(load_config(OPEN_CAPS, {"tariff.demand_charge": DEMAND_CHARGE}), "recommended")
    days = join_days([replace(year, wind=np.roll(year.wind, number, axis=0)) for number in range(years)])
    dates = year.label[0].astype("datetime64[D]") + np.arange(len(days))
    months = dates.astype("datetime64[M]").astype(np.int64) % 12 + 1
    days = replace(days, probability=days.probability / years, label=dates.astype(str), month=months)
    problem = Problem(feeder, case, days)
    fleet = problem.fleet_of(Plan([("wind", 24, 1800), ("pv", 9, 1200), ("storage", 2, 4000), ("storage", 30, 2000)]))
    search = partial(search_case, problem.on(default_days(1)), default_clusters(), 0, year=days.thinned(53 * years))
    return {
        "a plan's dispatch": measure(lambda: Objective(problem)([fleet]))[1].seconds,
        "the search, on a day of each week": measure(search)[1].seconds,
    }


def growth_with_a_demand_charge() -> Iterator[Figure]:
    for work, ratio in tenfold_ratios(_seconds_with_a_demand_charge, "years").items():
        yield Figure(f"Ten times the years, with a demand charge: time of {work}", ratio, "x", at_most=11)
