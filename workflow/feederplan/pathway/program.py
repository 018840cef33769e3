"""A mixed-integer linear program with named variables, for HiGHS."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping

import numpy as np
from scipy import optimize, sparse

from feederplan.errors import SolverError

RELATIVE_GAP = 1e-6
MOST_NODES = 20_000  # of branching. Work is counted, never timed, so that results do not depend on the machine.
INFEASIBLE = 2  # SciPy's status


class Sum(defaultdict[Hashable, float]):
    """The coefficient of each variable."""

    def __init__(self, terms: Mapping[Hashable, float] | None = None) -> None:
        super().__init__(float, terms or {})

    def add(self, other: Mapping[Hashable, float], times: float = 1.0) -> "Sum":
        for variable, coefficient in other.items():
            self[variable] += times * coefficient
        return self

    def at(self, values: Mapping[Hashable, float]) -> float:
        return math.fsum(coefficient * values[variable] for variable, coefficient in self.items())


class Program:
    def __init__(self) -> None:
        self.bounds: dict[Hashable, tuple[float, float]] = {}
        self._integers: set[Hashable] = set()
        self._rows: list[tuple[Mapping[Hashable, float], float, float]] = []

    def variable(self, name: Hashable, high: float = 1.0, is_integer: bool = False) -> Hashable:
        """From 0. Asked for twice, it is the same one."""
        self.bounds.setdefault(name, (0.0, high))
        if is_integer:
            self._integers.add(name)
        return name

    def require(self, terms: Mapping[Hashable, float], low: float = -math.inf, high: float = math.inf) -> None:
        self._rows.append((terms, low, high))

    def minimise(self, objective: Mapping[Hashable, float]) -> dict[Hashable, float] | None:
        """None if nothing meets the constraints."""
        column = {name: number for number, name in enumerate(self.bounds)}
        costs = np.array([objective.get(name, 0.0) for name in column])
        entries = [
            (value, row, column[name]) for row, (terms, *_) in enumerate(self._rows) for name, value in terms.items()
        ]
        values, rows, columns = zip(*entries, strict=True)
        matrix = sparse.csr_array((values, (rows, columns)), (len(self._rows), len(column)))
        _, low, high = zip(*self._rows, strict=True)
        is_integer = np.array([name in self._integers for name in column])
        found = optimize.milp(
            costs,
            integrality=is_integer,
            bounds=optimize.Bounds(*np.transpose(list(self.bounds.values()))),
            constraints=optimize.LinearConstraint(matrix, low, high),
            options={"mip_rel_gap": RELATIVE_GAP, "node_limit": MOST_NODES},
        )
        if found.status == INFEASIBLE:
            return None
        if found.x is None:
            raise SolverError(f"HiGHS found no pathway: {found.message} Try fewer periods or futures.")
        return dict(zip(column, np.where(is_integer, found.x.round(), found.x).tolist(), strict=True))
