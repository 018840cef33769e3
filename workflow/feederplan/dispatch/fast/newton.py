"""The Newton system: dense in the decisions of each hour, and banded across the hours through the charge levels."""

from feederplan.arrays import HOURS
from feederplan.dispatch import ledger
from feederplan.dispatch.fast.cholesky import factorise, factorise_band, solve_band, solve_lower, solve_upper
from feederplan.dispatch.fast.formulate import level_state, unit_state
from feederplan.dispatch.fast.grid import Grid
from feederplan.dispatch.fast.jit import compiled
from feederplan.dispatch.fast.lanes import Lanes, Table, hour_after, hour_before, maximum, spread
from feederplan.dispatch.fast.limits import branch_curvature, inverter_curvature
from feederplan.dispatch.fast.memory import (
    BRANCH,
    DRAW,
    FEED,
    INVERTER,
    PORTS,
    PP,
    QQ,
    RESERVOIRS,
    ROWS,
    TIGHT,
    UNITS,
    VARIABLES,
    VP,
    VQ,
    VV,
    DayProblem,
    Newton,
    P,
    Q,
    Tree,
    V,
)
from feederplan.dispatch.fast.sensitivity import nodal_prices, sensitivities


@compiled
def reduce_gradient(grid: Grid, tree: Tree, problem: DayProblem, gradient: Table, reduced: Table) -> None:
    """From a gradient by state to the gradient by decision, through the network."""
    nodal_prices(grid, tree, gradient)
    for index in range(problem.tally[VARIABLES]):
        state = problem.variable[index]
        reduced[index] = gradient[state] - problem.effect[state] * tree.price[problem.port[problem.port_of[index]]]


@compiled
def _tie(level: int, power: int) -> int:
    """Where the derivative by a level and a power is kept: in an entry that the level's block does not use."""
    return 3 * level + 1 + power % 3


@compiled
def _tie_curvature(problem: DayProblem, newton: Newton, row: int) -> None:
    power = problem.first[row]
    by_power = problem.slope[3 * row]
    by_level = problem.slope[3 * row + 1]
    level = power + problem.stride[row]
    newton.block[3 * power + power % 3] += newton.weight[row] * by_power * by_power
    newton.block[_tie(level, power)] += newton.weight[row] * by_power * by_level
    newton.block[3 * level] += newton.weight[row] * by_level * by_level


@compiled
def curvature(grid: Grid, tree: Tree, problem: DayProblem, newton: Newton) -> None:
    """The lower triangle of each group's second derivatives: the rows' barriers, and the losses."""
    block = newton.block
    for entry in range(3 * unit_state(grid, 2 * problem.tally[UNITS])):
        block[entry] = 0.0
    for row in range(problem.tally[ROWS]):
        first = problem.first[row]
        if problem.stride[row] > 1:
            _tie_curvature(problem, newton, row)
            continue
        for a in range(problem.width[row]):
            weighted = newton.weight[row] * problem.slope[3 * row + a]
            for b in range(a + 1):
                block[3 * (first + a) + first % 3 + b] += weighted * problem.slope[3 * row + b]
        if problem.shape[row] == BRANCH:
            branch_curvature(grid, tree, problem, newton, row)
        elif problem.shape[row] == INVERTER:
            inverter_curvature(problem, newton, row)
    for i in range(1, len(grid.parent)):
        # Where more loss would pay, the problem is concave; leaving that out keeps the step downhill.
        price = maximum(tree.current_price[i] + grid.r_pu[i] * problem.prices[ledger.LOSS], 0.0)
        bend = 2 * price / newton.point[3 * i + V]
        p, q = 0.5 * tree.dcurrent[3 * i + P], 0.5 * tree.dcurrent[3 * i + Q]
        block[9 * i + PP] += bend
        block[9 * i + QQ] += bend
        block[9 * i + VP] -= bend * p
        block[9 * i + VQ] -= bend * q
        block[9 * i + VV] += bend * (p * p + q * q)


@compiled
def eliminate_levels(grid: Grid, problem: DayProblem, newton: Newton) -> None:
    block = newton.block
    for a in range(problem.tally[RESERVOIRS]):
        first, level = unit_state(grid, problem.reservoir[a]), level_state(grid, problem, problem.reservoir[a])
        newton.compliance[a] = hour_after(1.0, 0.0) / (block[3 * level] + hour_after(0.0, 1.0))
        if problem.tally[TIGHT]:
            for i, j in ((DRAW, DRAW), (FEED, DRAW), (FEED, FEED)):
                block[3 * (first + i) + j] -= newton.compliance[a] * block[_tie(level, i)] * block[_tie(level, j)]


@compiled
def factorise_hours(problem: DayProblem, newton: Newton) -> None:
    size = problem.tally[VARIABLES]
    ports = problem.tally[PORTS]
    for i in range(size):
        a = problem.variable[i]
        for j in range(i + 1):
            b = problem.variable[j]
            pair = ports * max(problem.port_of[i], problem.port_of[j]) + min(problem.port_of[i], problem.port_of[j])
            entry = problem.effect[a] * problem.effect[b] * newton.coupling.matrix[pair]
            if a // 3 == b // 3:
                entry += newton.block[3 * max(a, b) + min(a, b) % 3]
            newton.matrix[size * i + j] = entry
    factorise(newton.matrix, size)


@compiled
def _band_width(problem: DayProblem) -> int:
    return problem.tally[RESERVOIRS] * (1 + problem.tally[TIGHT])


@compiled
def _retention(problem: DayProblem, a: int) -> float:
    return problem.unit[problem.reservoir[a]].retention


@compiled
def _set_levers(grid: Grid, problem: DayProblem, newton: Newton, a: int) -> None:
    size = problem.tally[VARIABLES]
    unit = problem.reservoir[a]
    start = problem.first_power[a]
    for index in range(start, size):
        state = problem.variable[index]
        own = state - state % 3 == unit_state(grid, unit)
        newton.lever[size * a + index] = problem.gain[state] if own else spread(0.0)
        if problem.tally[TIGHT]:
            tie = newton.block[_tie(level_state(grid, problem, unit), state)] if own else spread(0.0)
            newton.lever[size * a + index] += newton.compliance[a] * tie
            newton.next_lever[size * a + index] = -_retention(problem, a) * newton.compliance[a] * tie
    solve_lower(newton.matrix, size, newton.lever, size * a, start)
    if problem.tally[TIGHT]:
        solve_lower(newton.matrix, size, newton.next_lever, size * a, start)


@compiled
def _product(problem: DayProblem, entry: Lanes, left: Table, a: int, right: Table, b: int) -> Lanes:
    """Add the product of two reservoirs' levers to `entry`."""
    size = problem.tally[VARIABLES]
    for index in range(problem.first_power[max(a, b)], size):
        entry += left[size * a + index] * right[size * b + index]
    return entry


@compiled
def factorise_chain(grid: Grid, problem: DayProblem, newton: Newton) -> None:
    """Eliminate the decisions and charge levels, which leaves a band in the value of stored energy."""
    reservoirs = problem.tally[RESERVOIRS]
    width = _band_width(problem)
    band = newton.band
    lever = newton.lever
    next_lever = newton.next_lever
    for a in range(reservoirs):
        _set_levers(grid, problem, newton, a)
    for a in range(reservoirs):
        compliance = newton.compliance[a]
        retention = _retention(problem, a)
        for hour in range(HOURS):
            for back in range(a + 1, width + 1):
                band[reservoirs * hour + a, back] = 0.0
            band[reservoirs * hour + a, reservoirs] = -retention * newton.compliance[a, hour - 1] if hour else 0.0
        for b in range(a + 1):
            entry = compliance + retention**2 * hour_before(compliance, 0.0) if a == b else spread(0.0)
            if problem.tally[TIGHT]:
                entry += hour_before(_product(problem, spread(0.0), next_lever, a, next_lever, b), 0.0)
            newton.energy_step[a] = _product(problem, entry, lever, a, lever, b)
            for hour in range(HOURS):
                band[reservoirs * hour + a, a - b] = newton.energy_step[a, hour]
        for b in range(reservoirs * problem.tally[TIGHT]):
            newton.energy_step[a] = _product(problem, spread(0.0), next_lever, a, lever, b)
            for hour in range(1, HOURS):
                band[reservoirs * hour + a, reservoirs + a - b] += newton.energy_step[a, hour - 1]
    factorise_band(band, HOURS * reservoirs, width)


@compiled
def newton_step(grid: Grid, tree: Tree, problem: DayProblem, newton: Newton) -> None:
    """The step of every state, for the gradient in `newton.force`."""
    size = problem.tally[VARIABLES]
    reservoirs = problem.tally[RESERVOIRS]
    tight = problem.tally[TIGHT]
    reduced = newton.reduced
    step = newton.step
    reduce_gradient(grid, tree, problem, newton.force, reduced)
    for a in range(reservoirs * tight):
        level = level_state(grid, problem, problem.reservoir[a])
        for power in (DRAW, FEED):
            tie = newton.compliance[a] * newton.block[_tie(level, power)]
            reduced[problem.first_power[a] + power] -= tie * newton.force[level]
    solve_lower(newton.matrix, size, reduced, 0, 0)
    for a in range(reservoirs):
        give = newton.compliance[a] * newton.force[level_state(grid, problem, problem.reservoir[a])]
        side = newton.imbalance[a] - give + _retention(problem, a) * hour_before(give, 0.0)
        for index in range(problem.first_power[a], size):
            side += newton.lever[size * a + index] * reduced[index]
            if tight:
                side += hour_before(newton.next_lever[size * a + index] * reduced[index], 0.0)
        newton.energy_step[a] = side
        for hour in range(HOURS):
            newton.chain[reservoirs * hour + a] = newton.energy_step[a, hour]
    solve_band(newton.band, HOURS * reservoirs, _band_width(problem), newton.chain)
    for a in range(reservoirs):
        for hour in range(HOURS):
            newton.energy_step[a, hour] = newton.chain[reservoirs * hour + a]
        value = newton.energy_step[a]
        level = level_state(grid, problem, problem.reservoir[a])
        later_value = _retention(problem, a) * hour_after(value, 0.0)
        step[level] = -newton.compliance[a] * (newton.force[level] + value - later_value)
        for index in range(problem.first_power[a], size):
            reduced[index] -= newton.lever[size * a + index] * value
            if tight:
                reduced[index] -= newton.next_lever[size * a + index] * hour_after(value, 0.0)
    solve_upper(newton.matrix, size, reduced)
    for state in range(3 * len(grid.parent)):
        step[state] = 0.0
    for index in range(size):
        state = problem.variable[index]
        step[state] = -reduced[index]
        step[problem.port[problem.port_of[index]]] += problem.effect[state] * reduced[index]
    for a in range(reservoirs * tight):
        first, level = unit_state(grid, problem.reservoir[a]), level_state(grid, problem, problem.reservoir[a])
        for power in (first + DRAW, first + FEED):
            step[level] -= newton.compliance[a] * newton.block[_tie(level, power)] * step[power]
    sensitivities(grid, tree, step)
