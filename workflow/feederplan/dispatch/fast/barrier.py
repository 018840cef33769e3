"""The rows' side of a primal-dual interior point.

A hard row is value + slack = 0. A soft row is value + slack - excess = 0, and costs its penalty times the excess.
At the optimum, slack x dual and excess x spare are 0; on the way there both are kept near a falling target.
"""

from feederplan.dispatch.fast.jit import compiled
from feederplan.dispatch.fast.lanes import Lanes, highest, maximum, minimum, spread, sqrt, total, where_above
from feederplan.dispatch.fast.memory import ROWS, SOFT_ROWS, DayProblem, Newton
from feederplan.dispatch.fast.rows import state_of

SOFT_START = 4.0  # a penalty that is not felt from afar cuts the first steps short
TO_BOUNDARY = 0.99  # the part of a pair's way to 0 that one step may go


@compiled
def centre(problem: DayProblem, newton: Newton, target: float) -> None:
    """Give every pair the product `target`, or a soft row `SOFT_START` times that, at the rows' present values."""
    pairs = newton.pairs
    for row in range(problem.tally[ROWS]):
        value = newton.value[row]
        if row < problem.tally[SOFT_ROWS]:
            product = SOFT_START * target
            width = product / problem.penalty[row]
            near = width + 2 * width * width / (sqrt(value * value + 4 * width * width) + abs(value))
            pairs.slack[row] = near + maximum(-value, 0.0)
            pairs.excess[row] = near + maximum(value, 0.0)
            pairs.spare[row] = product / pairs.excess[row]
        else:
            product = target
            pairs.slack[row] = where_above(-value, 0.05, -value, 0.05)
        pairs.dual[row] = product / pairs.slack[row]


@compiled
def _residual(problem: DayProblem, newton: Newton, row: int) -> Lanes:
    residual = newton.value[row] + newton.pairs.slack[row]
    return residual - newton.pairs.excess[row] if row < problem.tally[SOFT_ROWS] else residual


@compiled
def weigh(problem: DayProblem, newton: Newton) -> tuple[float, float]:
    """Set each row's stiffness in the Newton system. Return the duality gap, and what the residuals could cost."""
    pairs = newton.pairs
    inverse = newton.inverse
    gap = spread(0.0)
    error = spread(0.0)
    for row in range(problem.tally[ROWS]):
        product = pairs.slack[row] * pairs.dual[row]
        gap += product
        both = 1.0 / product
        inverse.slack[row] = both * pairs.dual[row]
        inverse.dual[row] = both * pairs.slack[row]
        if row < problem.tally[SOFT_ROWS]:
            product = pairs.excess[row] * pairs.spare[row]
            gap += product
            both = 1.0 / product
            inverse.excess[row] = both * pairs.spare[row]
            inverse.spare[row] = both * pairs.excess[row]
            newton.weight[row] = 1.0 / (pairs.slack[row] * inverse.dual[row] + pairs.excess[row] * inverse.spare[row])
            # A row that is broken by more than its excess costs the whole penalty, whatever its dual says.
            error += problem.penalty[row] * maximum(newton.value[row] - pairs.excess[row], 0.0)
        else:
            newton.weight[row] = pairs.dual[row] * inverse.slack[row]
        error += pairs.dual[row] * abs(_residual(problem, newton, row))
    return total(gap), total(error)


@compiled
def aim(problem: DayProblem, newton: Newton, target: float, correction: float) -> None:
    """Add to `newton.force` the rows' pull toward `target`, with a share of the last step's second-order error."""
    pairs = newton.pairs
    moves = newton.moves
    inverse = newton.inverse
    for row in range(problem.tally[ROWS]):
        slack = (target - correction * moves.slack[row] * moves.dual[row]) * inverse.dual[row] - pairs.slack[row]
        moves.slack[row] = slack
        shift = _residual(problem, newton, row) + slack
        if row < problem.tally[SOFT_ROWS]:
            excess = (target - correction * moves.excess[row] * moves.spare[row]) * inverse.spare[row] - pairs.excess[
                row
            ]
            moves.excess[row] = excess
            shift -= excess
        pull = newton.weight[row] * shift
        newton.pull[row] = pull
        for slot in range(problem.width[row]):
            newton.force[state_of(problem, row, slot)] += pull * problem.slope[3 * row + slot]


@compiled
def follow(problem: DayProblem, newton: Newton) -> tuple[float, float]:
    """The pairs' moves for the states' step. Return the longest primal and dual steps that keep them positive."""
    pairs = newton.pairs
    moves = newton.moves
    inverse = newton.inverse
    primal, dual = spread(1e-3), spread(1e-3)
    for row in range(problem.tally[ROWS]):
        change = spread(0.0)
        for slot in range(problem.width[row]):
            change += problem.slope[3 * row + slot] * newton.step[state_of(problem, row, slot)]
        move = newton.pull[row] + newton.weight[row] * change
        moves.dual[row] = move
        moves.slack[row] -= pairs.slack[row] * inverse.dual[row] * move
        primal = maximum(primal, -moves.slack[row] * inverse.slack[row])
        dual = maximum(dual, -move * inverse.dual[row])
        if row < problem.tally[SOFT_ROWS]:
            moves.spare[row] = -move
            moves.excess[row] += pairs.excess[row] * inverse.spare[row] * move
            primal = maximum(primal, -moves.excess[row] * inverse.excess[row])
            dual = maximum(dual, move * inverse.spare[row])
    return 1 / highest(primal), 1 / highest(dual)


@compiled
def gap_after(problem: DayProblem, newton: Newton, primal: float, dual: float) -> float:
    pairs = newton.pairs
    moves = newton.moves
    gap = spread(0.0)
    for row in range(problem.tally[ROWS]):
        gap += (pairs.slack[row] + primal * moves.slack[row]) * (pairs.dual[row] + dual * moves.dual[row])
        if row < problem.tally[SOFT_ROWS]:
            gap += (pairs.excess[row] + primal * moves.excess[row]) * (pairs.spare[row] + dual * moves.spare[row])
    return total(gap)


@compiled
def move_pairs(problem: DayProblem, newton: Newton, primal: float, dual: float) -> None:
    """The dual step may be too long for a few rows and hours. Those stop short of their boundary."""
    pairs = newton.pairs
    moves = newton.moves
    for row in range(problem.tally[ROWS]):
        pairs.slack[row] += primal * moves.slack[row]
        move = maximum(dual * moves.dual[row], -TO_BOUNDARY * pairs.dual[row])
        if row < problem.tally[SOFT_ROWS]:
            pairs.excess[row] += primal * moves.excess[row]
            move = minimum(move, TO_BOUNDARY * pairs.spare[row])
            pairs.spare[row] -= move
        pairs.dual[row] += move


@compiled
def forget_moves(problem: DayProblem, newton: Newton) -> None:
    """Clear what an earlier day left, which may not be finite."""
    for row in range(problem.tally[ROWS]):
        for table in newton.moves:
            table[row] = 0.0
