"""Hand a model to Clarabel."""

import threading
import warnings
from typing import Any

import cvxpy as cp

from feederplan.errors import SolverError

ONE_THREAD = {"max_threads": 1, "direct_solve_method": "qdldl"}  # so that a result repeats
ATTEMPTS: tuple[dict[str, Any], ...] = (
    {},
    {"static_regularization_constant": 1e-7},
    {"static_regularization_constant": 1e-10, "max_step_fraction": 0.9},
    {"static_regularization_constant": 1e-6},
)
"""Each is tried where the one before it ends with no solution."""
MODELLING = threading.RLock()
"""cvxpy keeps global state, so one thread at a time builds and solves a model."""


def minimise(cost: cp.Expression, constraints: list[cp.Constraint], usual_cost: float, stiff: bool) -> float:
    """Returns Clarabel's own time. The duals are in units of `usual_cost`. A solution of reduced accuracy is accepted.

    A `stiff` model has variables that no cone holds, and starts with more regularisation.
    """
    problem = cp.Problem(cp.Minimize(cost / usual_cost), constraints)
    data, chain, inverse = problem.get_problem_data(cp.CLARABEL, solver_opts={})
    seconds = 0.0
    for settings in ATTEMPTS[1:] if stiff else ATTEMPTS:
        raw = chain.solve_via_data(problem, data, solver_opts=ONE_THREAD | settings)
        seconds += raw.solve_time
        if str(raw.status) in ("Solved", "AlmostSolved"):
            with warnings.catch_warnings(action="ignore", category=UserWarning):  # of the reduced accuracy
                problem.unpack_results(raw, chain, inverse)
            return seconds
    raise SolverError(
        f"Clarabel found no solution ({raw.status}). The feeder may be unable to carry this load: "
        "check load.peak and the units of loads and impedances."
    )
