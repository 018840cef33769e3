"""Hand a cone program to Clarabel."""

import warnings
from dataclasses import dataclass
from typing import Any

import cvxpy as cp

from feederplan.dispatch.socp.network import Expression
from feederplan.errors import SolverError


@dataclass(frozen=True)
class Outcome:
    value: float
    gap: float
    """The value less the dual value."""
    solved: bool
    """To full accuracy."""
    seconds: float
    """Clarabel's own time."""


_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {},
    {"static_regularization_constant": 1e-7},
    {"static_regularization_constant": 1e-10, "max_step_fraction": 0.9},
    {"static_regularization_constant": 1e-6},
)
# Clarabel's own 1e-8 is at the edge of what it reaches on many days at once. A wider gap only loosens a bound.
_CERTIFIED = {"tol_gap_abs": 1e-6, "tol_gap_rel": 1e-6, "tol_feas": 1e-7}
# The models scale themselves. On many days at once Clarabel's own scaling adds iterations and stalls short of full
# accuracy, and refining each step takes two fifths of the time and saves no iteration.
_MANY_DAYS = {"equilibrate_enable": False, "iterative_refinement_enable": False}
_CERTIFYING = tuple(attempt | _CERTIFIED for attempt in (_MANY_DAYS, *_ATTEMPTS))


def solve_cone_program(
    objective: Expression, constraints: list[Any], scale: float, certify: bool = False, stiff: bool = False
) -> Outcome:
    """Minimise with Clarabel, on one thread so that the result repeats. `scale` is about the objective's size.

    A solution of reduced accuracy is accepted; with `certify`, only after other settings have failed to do better.
    A `stiff` program has variables that no cone holds, and starts with more regularisation.
    """
    problem = cp.Problem(cp.Minimize(objective / scale), constraints)
    data, chain, inverse = problem.get_problem_data(cp.CLARABEL, solver_opts={}, canon_backend=cp.SCIPY_CANON_BACKEND)
    seconds, usable = 0.0, None
    for settings in _CERTIFYING if certify else _ATTEMPTS[stiff:]:
        options = {"max_threads": 1, "direct_solve_method": "qdldl", **settings}
        # Called through the chain, cvxpy would keep one attempt's factors in memory during the next.
        raw = chain.solver.solve_via_data(data, warm_start=False, verbose=False, solver_opts=options)
        seconds += raw.solve_time
        if str(raw.status) in ("Solved", "AlmostSolved"):
            usable = raw
            if not certify or _is_accurate(raw):
                break
    if usable is None:
        raise SolverError(
            f"Clarabel found no solution ({raw.status}). The feeder may be unable to carry this load: "
            "check load.peak and the units of loads and impedances."
        )
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # about reduced accuracy
        problem.unpack_results(usable, chain, inverse)
    gap = max(usable.obj_val - usable.obj_val_dual, 0.0)
    return Outcome(scale * float(problem.solution.opt_val), scale * gap, _is_accurate(usable), seconds)


def _is_accurate(raw: Any) -> bool:
    """A feasible solution counts too if it stalled just short of the gap, since a bound gives that gap away."""
    feasible = max(raw.r_prim, raw.r_dual) <= _CERTIFIED["tol_feas"]
    close = abs(raw.obj_val - raw.obj_val_dual) <= 10 * _CERTIFIED["tol_gap_rel"] * max(abs(raw.obj_val), 1)
    return str(raw.status) == "Solved" or (feasible and close)
