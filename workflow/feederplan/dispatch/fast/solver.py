"""The compiled solver, as Python calls it."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from feederplan.arrays import HOURS, Floats
from feederplan.dispatch.fast.day import solve_days
from feederplan.dispatch.fast.memory import Memory, Solved, allocate, grid_of
from feederplan.dispatch.ledger import LINES
from feederplan.dispatch.plan import Fleet
from feederplan.dispatch.schedule import FIELDS, Equipment
from feederplan.network.model.feeder import Feeder
from feederplan.scenarios.days import Days


class FastSolver:
    """Solves many plans on the same days. Each day starts cold, so the result does not depend on the threads."""

    def __init__(self, feeder: Feeder, equipment: Equipment, days: Days, prices: Floats, threads: int = 1) -> None:
        self.grid = grid_of(feeder)
        self.equipment = Equipment(*map(float, equipment))
        self.weather = np.ascontiguousarray(np.stack([days.wind, days.pv, days.load], axis=1), dtype=float)
        self.prices = np.array(prices, dtype=float, order="C")
        self.threads, self.pool = threads, ThreadPoolExecutor(threads)
        self.memories: list[Memory] = []

    def solve(self, fleets: Fleet, with_dispatch: bool = False) -> Solved:
        """`fleets` holds arrays `(plan, unit)`."""
        fleets = Fleet(*(np.array(part, dtype=kind, order="C") for part, kind in zip(fleets, "qqd", strict=True)))
        (plans, units), days = fleets.size.shape, len(self.weather)
        if not self.memories or len(self.memories[0].problem.kind) < units:
            self.memories = [allocate(len(self.grid.parent), units) for _ in range(self.threads)]
        solved = Solved(
            np.zeros((plans, days, LINES, HOURS)),
            np.zeros((plans if with_dispatch else 0, days, len(FIELDS), units, HOURS)),
            np.zeros((plans, days), dtype=np.int64),
        )
        ticket = np.zeros(1, dtype=np.int64)

        def work(memory: Memory) -> None:
            solve_days(self.grid, self.equipment, memory, fleets, self.weather, self.prices, ticket, solved)

        others = [self.pool.submit(work, memory) for memory in self.memories[1:]]
        work(self.memories[0])
        for other in others:
            other.result()
        return solved
