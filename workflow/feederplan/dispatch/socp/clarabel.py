"""Hand a cone program to Clarabel."""

from dataclasses import dataclass
from typing import Any

import clarabel
import numpy as np

from feederplan.dispatch.socp.affine import Affine
from feederplan.dispatch.socp.program import Program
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
    program: Program, objective: Affine, scale: float, certify: bool = False, stiff: bool = False
) -> Outcome:
    """Minimise with Clarabel, on one thread so that the result repeats. `scale` is about the objective's size.

    A solution of reduced accuracy is accepted; with `certify`, only after other settings have failed to do better.
    A `stiff` program has variables that no cone holds, and starts with more regularisation.
    """
    matrices = program.matrices(objective / scale)
    seconds, usable = 0.0, None
    for settings in _CERTIFYING if certify else _ATTEMPTS[stiff:]:
        raw = _attempt(matrices, settings)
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
    program.x, program.z = np.array(usable.x), np.array(usable.z)
    gap = max(usable.obj_val - usable.obj_val_dual, 0.0)
    return Outcome(float(program.value(objective)), scale * gap, _is_accurate(usable), seconds)


def _attempt(matrices: tuple[Any, ...], changes: dict[str, Any]) -> Any:
    settings = clarabel.DefaultSettings()
    for name, value in {"verbose": False, "max_threads": 1, "direct_solve_method": "qdldl", **changes}.items():
        setattr(settings, name, value)
    return clarabel.DefaultSolver(*matrices, settings).solve()


def _is_accurate(raw: Any) -> bool:
    """A feasible solution counts too if it stalled just short of the gap, since a bound gives that gap away."""
    feasible = max(raw.r_prim, raw.r_dual) <= _CERTIFIED["tol_feas"]
    close = abs(raw.obj_val - raw.obj_val_dual) <= 10 * _CERTIFIED["tol_gap_rel"] * max(abs(raw.obj_val), 1)
    return str(raw.status) == "Solved" or (feasible and close)
