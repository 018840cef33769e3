"""Write a day down as decisions and rows, leaving out every limit that no dispatch can reach."""

from feederplan.dispatch import ledger
from feederplan.dispatch.fast.jit import compiled
from feederplan.dispatch.fast.lanes import (
    Lanes,
    Table,
    highest,
    hour_after,
    maximum,
    minimum,
    spread,
    sqrt,
    where_above,
)
from feederplan.dispatch.fast.limits import branch_ends
from feederplan.dispatch.fast.memory import (
    BATTERIES,
    BRANCH,
    DRAW,
    FEED,
    INVERTER,
    LINEAR,
    PORTS,
    REACTIVE,
    ROWS,
    SOFT_ROWS,
    UNITS,
    VARIABLES,
    Grid,
    Newton,
    P,
    Problem,
    Q,
    Tree,
    V,
)
from feederplan.dispatch.fast.sweep import flat_start, sweep
from feederplan.dispatch.plan import STORAGE
from feederplan.dispatch.schedule import Equipment

ROUGH = 1e-4  # tolerance of the power flows that only screen limits
MARGIN = 1e-3  # by which a limit must be out of their reach


@compiled
def unit_state(grid: Grid, unit: int) -> int:
    return 3 * (len(grid.parent) + unit)


@compiled
def level_state(grid: Grid, problem: Problem, unit: int) -> int:
    return unit_state(grid, problem.tally[UNITS] + unit)


@compiled
def _reactive_limit(equipment: Equipment, kind: int, output: Lanes) -> Lanes:
    """What the power factor allows at a given output, both as fractions of the rating."""
    if kind == STORAGE or equipment.q_per_output == 0:
        return spread(equipment.q_per_rating)
    return equipment.q_per_output * output


@compiled
def reactive_range(equipment: Equipment, kind: int, output: Lanes) -> Lanes:
    """`Equipment.reactive_range`, for all hours."""
    return minimum(_reactive_limit(equipment, kind, output), sqrt(maximum(1 - output * output, 0.0)))


@compiled
def _row(problem: Problem, shape: int, first: int, width: int, offset: Lanes) -> int:
    row = problem.tally[ROWS]
    problem.tally[ROWS] += 1
    problem.shape[row], problem.first[row], problem.width[row] = shape, first, width
    problem.offset[row] = offset
    return row


@compiled
def _bound(problem: Problem, state: int, slope: Lanes, offset: Lanes) -> int:
    """slope x <= offset"""
    row = _row(problem, LINEAR, state, 1, offset)
    problem.slope[3 * row] = slope
    return row


@compiled
def _kink(problem: Problem, state: int, sign: float, at: float, penalty: Lanes) -> None:
    """Add penalty max(sign (x - at), 0) to the objective. An hour with no penalty gets a row that never binds."""
    if highest(penalty) > 0:
        row = _bound(problem, state, where_above(penalty, 0.0, sign, 0.0), where_above(penalty, 0.0, sign * at, 1.0))
        problem.penalty[row] = where_above(penalty, 0.0, penalty, highest(penalty))


@compiled
def _extreme_flow(
    grid: Grid, equipment: Equipment, tree: Tree, problem: Problem, state: Table, side: float, curtail: bool
) -> None:
    """The power flow with every unit injecting its most (side 1) or its least (side -1)."""
    for slot in range(2 * len(grid.parent)):
        tree.demand[slot] = tree.base[slot]
    for unit in range(problem.tally[UNITS]):
        node, most = problem.node[unit], spread(1.0) if problem.kind[unit] == STORAGE else problem.output[unit]
        p = side * most if problem.kind[unit] == STORAGE else (spread(0.0) if curtail and side < 0 else most)
        q = minimum(_reactive_limit(equipment, problem.kind[unit], most), 1.0)
        tree.demand[2 * node + P] -= problem.rating[unit] * p
        tree.demand[2 * node + Q] -= problem.rating[unit] * side * q
    flat_start(grid, state)
    if not sweep(grid, tree, state, ROUGH):
        for slot in range(3 * len(grid.parent)):
            state[slot] = (side if slot % 3 == V else -side) * 1e9


@compiled
def network_rows(grid: Grid, equipment: Equipment, tree: Tree, problem: Problem, newton: Newton, curtail: bool) -> None:
    """The priced limits (Eqs. 27 and 29) and the kinks of the objective (Eqs. 16 and 22)."""
    prices, high, low, reach = problem.prices, newton.step, newton.force, newton.gradient
    for side, state in ((1.0, high), (-1.0, low)):
        _extreme_flow(grid, equipment, tree, problem, state, side, curtail)
        for i in range(1, len(grid.parent)):
            head_p, head_q, tail_p, tail_q = branch_ends(grid, tree, state, i)
            p, q = maximum(abs(head_p), abs(tail_p)), maximum(abs(head_q), abs(tail_q))
            reach[3 * i + P] = p if side > 0 else maximum(reach[3 * i + P], p)
            reach[3 * i + Q] = q if side > 0 else maximum(reach[3 * i + Q], q)

    problem.cost[P] = prices[ledger.PURCHASE]
    if highest(-high[P] + MARGIN * abs(low[P])) > 0:
        _kink(problem, P, -1.0, 0.0, prices[ledger.PURCHASE] + prices[ledger.SALE])
    if highest(-high[P] + MARGIN * abs(high[P] - low[P])) > grid.export_limit_mw:
        _kink(problem, P, -1.0, -grid.export_limit_mw, prices[ledger.OVERLOAD])
    for i in range(1, len(grid.parent)):
        v = 3 * i + V
        most, least = highest(high[v]) + MARGIN, -highest(-low[v]) - MARGIN
        problem.cost[v] = (
            grid.lost_mw[i] * prices[ledger.LOSS] + (0.5 if least > 1 else -0.5) * prices[ledger.DEVIATION]
        )
        if least <= 1 < most:
            _kink(problem, v, 1.0, 1.0, prices[ledger.DEVIATION])
        if most > grid.max_voltage_pu**2:
            _kink(problem, v, 1.0, grid.max_voltage_pu**2, 0.5 * prices[ledger.VOLTAGE_EXCESS])
        if least < grid.min_voltage_pu**2:
            _kink(problem, v, -1.0, grid.min_voltage_pu**2, 0.5 * prices[ledger.VOLTAGE_EXCESS])
        p, q = reach[3 * i + P], reach[3 * i + Q]
        if highest(p * p + q * q) > (1 - 10 * MARGIN) * grid.limit_mva[i] ** 2 and highest(prices[ledger.OVERLOAD]) > 0:
            problem.penalty[_row(problem, BRANCH, 3 * i, 3, spread(0.0))] = prices[ledger.OVERLOAD]
    problem.tally[SOFT_ROWS] = problem.tally[ROWS]


@compiled
def _decision(
    problem: Problem, newton: Newton, unit: int, state: int, start: float, loading: Lanes, sign: Lanes
) -> None:
    """A variable that takes up `loading` of the inverter, and injects that (sign 1) or draws it (sign -1)."""
    index = problem.tally[VARIABLES]
    problem.tally[VARIABLES] += 1
    problem.variable[index] = state
    problem.loading[state] = loading
    problem.effect[state] = problem.rating[unit] * loading * sign
    newton.point[state] = start
    port = 3 * problem.node[unit] + (Q if state % 3 == REACTIVE else P)
    known = 0
    while known < problem.tally[PORTS] and problem.port[known] != port:
        known += 1
    problem.port[known], problem.port_of[index] = port, known
    problem.tally[PORTS] = max(problem.tally[PORTS], known + 1)


@compiled
def _box(problem: Problem, state: int, lowest: float) -> None:
    _bound(problem, state, spread(-1.0), spread(-lowest))
    _bound(problem, state, spread(1.0), spread(1.0))


@compiled
def _joint(problem: Problem, first: int, draw: float, feed: float, reactive: float) -> None:
    """A unit's decisions, with these weights, add up to at most 1."""
    row = _row(problem, LINEAR, first, 3, spread(1.0))
    problem.slope[3 * row + DRAW], problem.slope[3 * row + FEED], problem.slope[3 * row + REACTIVE] = (
        draw,
        feed,
        reactive,
    )


@compiled
def _reactive(equipment: Equipment, problem: Problem, newton: Newton, unit: int, first: int, curtail: bool) -> None:
    kind = problem.kind[unit]
    most = spread(1.0) if kind == STORAGE else problem.output[unit]
    settled = kind != STORAGE and not curtail  # then so is its range
    scale = reactive_range(equipment, kind, most) if settled else _reactive_limit(equipment, kind, most)
    _decision(problem, newton, unit, first + REACTIVE, 0.0, scale, spread(1.0))
    if kind != STORAGE and curtail and equipment.q_per_output > 0:
        _joint(problem, first, 1.0, 0.0, -1.0)
        _joint(problem, first, 1.0, 0.0, 1.0)
    else:
        _box(problem, first + REACTIVE, -1.0)
    if not settled and highest(most * most + scale * scale) > 1:
        _row(problem, INVERTER, first, 3, problem.output[unit])


@compiled
def _curtailment(problem: Problem, newton: Newton, unit: int, first: int) -> None:
    _decision(problem, newton, unit, first + DRAW, 0.2, -problem.output[unit], spread(1.0))
    saved = problem.prices[problem.kind[unit]] - problem.prices[ledger.CURTAILED]
    problem.cost[first + DRAW] = saved * problem.effect[first + DRAW]
    _box(problem, first + DRAW, 0.0)


@compiled
def _battery_power(equipment: Equipment, problem: Problem, newton: Newton, unit: int, state: int, sign: Lanes) -> None:
    _decision(problem, newton, unit, state, 0.3, spread(1.0), sign)
    prices, efficiency = problem.prices, equipment.efficiency
    problem.cost[state] = problem.rating[unit] * where_above(sign, 0.0, prices[ledger.DISCHARGE], prices[ledger.CHARGE])
    problem.gain[state] = equipment.power_ratio * where_above(sign, 0.0, -1 / efficiency, efficiency)
    _bound(problem, state, spread(-1.0), spread(0.0))


@compiled
def _battery(grid: Grid, equipment: Equipment, problem: Problem, newton: Newton, unit: int, directed: bool) -> None:
    first, level = unit_state(grid, unit), level_state(grid, problem, unit)
    problem.battery[problem.tally[BATTERIES]] = unit
    problem.first_power[problem.tally[BATTERIES]] = problem.tally[VARIABLES]
    problem.tally[BATTERIES] += 1
    if directed:
        _battery_power(equipment, problem, newton, unit, first + DRAW, problem.direction[unit])
        _bound(problem, first + DRAW, spread(1.0), spread(1.0))
    else:
        _battery_power(equipment, problem, newton, unit, first + DRAW, spread(-1.0))
        _battery_power(equipment, problem, newton, unit, first + FEED, spread(1.0))
        _joint(problem, first, 1.0, 1.0, 0.0)
    # The last hour's level is no decision: the day ends where it began.
    newton.point[level] = hour_after(0.5 * (1 + equipment.min_soc), equipment.initial_soc)
    _bound(problem, level, hour_after(-1.0, 0.0), hour_after(-equipment.min_soc, 1.0))
    _bound(problem, level, hour_after(1.0, 0.0), spread(1.0))


@compiled
def formulate(
    grid: Grid, equipment: Equipment, tree: Tree, problem: Problem, newton: Newton, curtail: bool, directed: bool
) -> None:
    """Set up the day and its starting point, with or without curtailment and fixed battery directions."""
    units = problem.tally[UNITS]
    for counter in (ROWS, VARIABLES, PORTS, BATTERIES):
        problem.tally[counter] = 0
    for state in range(unit_state(grid, 2 * units)):
        problem.cost[state] = 0.0
    network_rows(grid, equipment, tree, problem, newton, curtail)
    for state in range(unit_state(grid, 0), unit_state(grid, 2 * units)):
        for table in (newton.point, newton.step, problem.gain, problem.loading):
            table[state] = 0.0
    for unit in range(units):
        if equipment.q_per_rating > 0:
            _reactive(equipment, problem, newton, unit, unit_state(grid, unit), curtail)
        if curtail and problem.kind[unit] != STORAGE:
            _curtailment(problem, newton, unit, unit_state(grid, unit))
    # Batteries come last, which keeps their solves with the Cholesky factor short.
    for unit in range(units):
        if problem.kind[unit] == STORAGE:
            _battery(grid, equipment, problem, newton, unit, directed)
