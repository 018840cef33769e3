"""The search on two cores against one, beside what the machine's two cores give to separate processes."""

import multiprocessing
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

from benchmarks.figure import Figure
from benchmarks.inputs import default_clusters, default_days, default_feeder
from feederplan.config.load import case_of, load_config
from feederplan.dispatch.problem import Problem
from feederplan.errors import CheckError
from feederplan.search.planner import search_case

ROUNDS = 7


def _search(threads: int) -> tuple[float, Any]:
    problem = Problem(default_feeder(), case_of(load_config(), "case4"), default_days()), default_clusters()
    start = time.perf_counter()
    search = search_case(*problem, seed=1, threads=threads)
    return time.perf_counter() - start, (search.plan, search.facts)


def threads() -> Iterator[Figure]:
    gains, ceilings = [], []
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        _search(2), list(pool.map(_search, [1, 1]))  # loads the solver
        for _ in range(ROUNDS):
            (two, found), (one, expected) = _search(2), _search(1)
            if found != expected:
                raise CheckError("One thread and two find different plans.")
            gains.append(one / two)
            ceilings.append(sum(one / seconds for seconds, _ in pool.map(_search, [1, 1])))
    yield Figure("Case 4's search: one core over two, same result", float(np.median(gains)), "x", at_least=1.6)
    yield Figure(f"… the worst of {ROUNDS} rounds", min(gains), "x")
    yield Figure("… two separate searches at once: the machine's own gain", float(np.median(ceilings)), "x")
