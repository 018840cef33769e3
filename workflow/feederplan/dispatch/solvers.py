"""The solver that a case asks for. Each takes about a second to import, so a job loads only the one that it needs."""

from feederplan.dispatch.problem import Problem
from feederplan.dispatch.solved import DaySolver


def solver_of(problem: Problem, threads: int = 1) -> DaySolver:
    if problem.case.operation.solver == "fast":
        from feederplan.dispatch.fast.solver import FastSolver

        return FastSolver(problem, threads)
    return convex_solver(problem)


def convex_solver(problem: Problem) -> DaySolver:
    from feederplan.dispatch.convex.solver import ConvexSolver

    return ConvexSolver(problem)
