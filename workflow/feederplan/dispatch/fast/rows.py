"""Add a row to the day, and the reactive range that rows keep to."""

from feederplan.dispatch.fast.jit import compiled
from feederplan.dispatch.fast.lanes import (
    Lanes,
    maximum,
    minimum,
    spread,
    sqrt,
)
from feederplan.dispatch.fast.memory import (
    LINEAR,
    ROWS,
    DayProblem,
)


@compiled
def reactive_limit(problem: DayProblem, unit: int, power: Lanes) -> Lanes:
    """`Devices.reactive_limit`, for all hours."""
    device = problem.unit[unit]
    return device.q_per_output * power if device.q_per_output > 0 else spread(device.q_per_rating)


@compiled
def reactive_range(problem: DayProblem, unit: int, power: Lanes) -> Lanes:
    """`Devices.reactive_range`, likewise."""
    return minimum(reactive_limit(problem, unit, power), sqrt(maximum(1 - power * power, 0.0)))


@compiled
def add_row(problem: DayProblem, shape: int, first: int, width: int, offset: Lanes) -> int:
    row = problem.tally[ROWS]
    problem.tally[ROWS] += 1
    problem.shape[row] = shape
    problem.first[row] = first
    problem.width[row] = width
    problem.offset[row] = offset
    problem.stride[row] = 1
    return row


@compiled
def state_of(problem: DayProblem, row: int, slot: int) -> int:
    return problem.first[row] + slot * problem.stride[row]


@compiled
def add_bound(problem: DayProblem, state: int, slope: Lanes, offset: Lanes) -> int:
    """slope x <= offset"""
    row = add_row(problem, LINEAR, state, 1, offset)
    problem.slope[3 * row] = slope
    return row
