"""Solve whole days: add curtailment only where it pays, and make each battery keep to one direction an hour."""

from feederplan.arrays import HOURS, Floats, Ints
from feederplan.dispatch import ledger
from feederplan.dispatch.fast.formulate import formulate, level_state, unit_state
from feederplan.dispatch.fast.grid import Grid
from feederplan.dispatch.fast.interior import FLOW_TOLERANCE, minimise, set_demand
from feederplan.dispatch.fast.jit import compiled, entry_point, take_ticket
from feederplan.dispatch.fast.lanes import Lanes, Table, highest, maximum, minimum, spread, where_above
from feederplan.dispatch.fast.limits import branch_flow, voltage_excess
from feederplan.dispatch.fast.memory import (
    BATTERIES,
    DRAW,
    FEED,
    ITERATIONS,
    REACTIVE,
    UNITS,
    VARIABLES,
    Memory,
    Newton,
    P,
    Problem,
    Q,
    Solved,
    Tree,
    V,
)
from feederplan.dispatch.fast.network_rows import missed_a_limit
from feederplan.dispatch.fast.rows import reactive_limit, reactive_range
from feederplan.dispatch.fast.sweep import flat_start, sweep
from feederplan.dispatch.fast.taps import at_band_edge, regulate, reset_taps
from feederplan.dispatch.plan import STORAGE, Fleet
from feederplan.dispatch.schedule import IDLE, OVERLAP, TAP_ROUNDS, Equipment

NOISE = 1e-6  # p.u.
REUSED = 0.9  # of the first solution in the start of the second; the rest keeps it clear of its limits


@compiled
def _load_day(grid: Grid, tree: Tree, problem: Problem, weather: Floats, prices: Floats) -> None:
    for hour in range(HOURS):
        for line in range(ledger.LINES):
            problem.prices[line, hour] = prices[line, hour]
    for series in range(len(weather)):
        for hour in range(HOURS):
            problem.weather[series, hour] = weather[series, hour]
    for slot in range(2 * len(grid.parent)):
        tree.base[slot] = 0.0
    for term in range(len(grid.term_slot)):
        tree.base[grid.term_slot[term]] += grid.term_size[term] * problem.weather[grid.term_series[term]]


@compiled
def _load_plan(equipment: Equipment, problem: Problem, fleet: Fleet, plan: int) -> None:
    unit = 0
    for site in range(fleet.size.shape[1]):
        if fleet.size[plan, site] > 0:
            kind = fleet.kind[plan, site]
            problem.kind[unit], problem.node[unit] = kind, fleet.node[plan, site]
            problem.rating[unit] = fleet.size[plan, site] / 1000 * (equipment.power_ratio if kind == STORAGE else 1.0)
            problem.output[unit] = spread(0.0) if kind == STORAGE else problem.weather[kind]
            unit += 1
    problem.tally[UNITS] = unit


@compiled
def _surplus_breaks_a_limit(grid: Grid, tree: Tree, problem: Problem, newton: Newton) -> bool:
    """Whether full output with idle batteries is too much for the network: then curtailment is likely."""
    point = newton.point
    problem.tally[VARIABLES] = 0
    set_demand(grid, tree, problem, newton)
    reset_taps(grid)
    flat_start(grid, point)
    if not sweep(grid, tree, point, 1e-4):
        return True
    regulate(grid, tree, point)
    over = -point[P] - grid.export_limit_mw
    for i in range(1, len(grid.parent)):
        over = maximum(over, maximum(point[3 * i + V] - grid.highest_v[i], -point[3 * i + P] - grid.limit_mva[i]))
    return highest(over) > 0


@compiled
def _curtailment_pays(equipment: Equipment, tree: Tree, problem: Problem) -> bool:
    """Whether giving up a little output would lower the objective, at the solution's nodal prices."""
    for unit in range(problem.tally[UNITS]):
        if problem.kind[unit] != STORAGE:
            kind, node, output = problem.kind[unit], problem.node[unit], problem.output[unit]
            saved = problem.prices[kind] - problem.prices[ledger.CURTAILED] - tree.price[3 * node + P]
            less = 1e-4 * output
            freed = reactive_range(equipment, kind, output - less) - reactive_range(equipment, kind, output)
            if highest(saved * less + abs(tree.price[3 * node + Q]) * freed) > 0:
                return True
    return False


@compiled
def _fix_directions(grid: Grid, problem: Problem, point: Table) -> bool:
    """Give each battery hour the direction of its net power. Return whether any hour had both."""
    overlap = spread(0.0)
    for a in range(problem.tally[BATTERIES]):
        unit = problem.battery[a]
        charge, discharge = point[unit_state(grid, unit) + DRAW], point[unit_state(grid, unit) + FEED]
        overlap = maximum(overlap, minimum(charge, discharge))
        problem.direction[unit] = where_above(discharge - charge, IDLE, 1.0, -1.0)
    return highest(overlap) > OVERLAP


@compiled
def _keep_solution(grid: Grid, problem: Problem, newton: Newton) -> None:
    """Copy the units' states, with each battery's net power as its only one."""
    for state in range(unit_state(grid, 0), unit_state(grid, 2 * problem.tally[UNITS])):
        newton.earlier[state] = newton.point[state]
    for a in range(problem.tally[BATTERIES]):
        first = unit_state(grid, problem.battery[a])
        newton.earlier[first + DRAW] = abs(newton.point[first + FEED] - newton.point[first + DRAW])
        newton.earlier[first + FEED] = 0.0


@compiled
def _start_near_kept(grid: Grid, problem: Problem, newton: Newton) -> None:
    for state in range(unit_state(grid, 0), unit_state(grid, 2 * problem.tally[UNITS])):
        newton.point[state] += REUSED * (newton.earlier[state] - newton.point[state])


@compiled
def _solve(grid: Grid, equipment: Equipment, tree: Tree, problem: Problem, newton: Newton) -> bool:
    curtail, directed, warm = _surplus_breaks_a_limit(grid, tree, problem, newton), False, False
    careful, tap_rounds = False, TAP_ROUNDS if len(grid.taps.node) else 0
    for i in range(len(grid.parent)):
        problem.missed[i] = 0
    while True:
        formulate(grid, equipment, tree, problem, newton, curtail, directed)
        if warm:
            _start_near_kept(grid, problem, newton)
        solved = minimise(grid, equipment, tree, problem, newton, warm, careful)
        if not solved and not warm and careful:
            return False
        if not solved:
            warm, careful = False, careful or not warm  # once more, from a cold start
        elif missed_a_limit(grid, tree, problem, newton.point):
            directed = warm = False
        elif not curtail and _curtailment_pays(equipment, tree, problem):
            curtail, warm = True, False
        elif not directed and tap_rounds and regulate(grid, tree, newton.point):
            tap_rounds -= 1
        elif not directed and _fix_directions(grid, problem, newton.point):
            _keep_solution(grid, problem, newton)
            directed = warm = True
        elif directed and tap_rounds and regulate(grid, tree, newton.point):
            tap_rounds, directed, warm = tap_rounds - 1, False, False
        else:
            return True


@compiled
def _excess_without_units(grid: Grid, tree: Tree, point: Table) -> Lanes:
    for slot in range(2 * len(grid.parent)):
        tree.demand[slot] = tree.base[slot]
    reset_taps(grid)
    flat_start(grid, point)
    regulate(grid, tree, point)
    return voltage_excess(grid, point)


@compiled
def solve_day(grid: Grid, equipment: Equipment, tree: Tree, problem: Problem, newton: Newton) -> bool:
    """Where keeping a tap leaves the voltages no better than without the units, letting it move is tried too."""
    free, guarded = grid.taps.free, spread(0.0)
    free[0] = 0.0
    without_units = _excess_without_units(grid, tree, newton.point) if len(grid.taps.node) else guarded
    for attempt in range(3):
        solved = _solve(grid, equipment, tree, problem, newton)
        if not len(grid.taps.node) or attempt == 2 or (attempt == 0 and not solved):
            return solved
        excess = voltage_excess(grid, newton.point) if solved else spread(1.0)
        if attempt == 0:
            guarded, free[0] = excess, where_above(excess, without_units + NOISE, at_band_edge(grid, newton.point), 0.0)
            if highest(free[0]) == 0:
                return True
        elif highest(excess - guarded) <= NOISE:
            return True
        else:
            free[0] = where_above(guarded - excess, NOISE, free[0], 0.0)
    return False


@compiled
def _unit_dispatch(grid: Grid, equipment: Equipment, problem: Problem, point: Table, unit: int) -> tuple[Lanes, ...]:
    """The fields of `Dispatch`, in MW. A battery's powers follow from its change of level, so only one is above 0."""
    first, rating, none = unit_state(grid, unit), problem.rating[unit], spread(0.0)
    curtailed = charge = discharge = level = none
    if problem.kind[unit] == STORAGE:
        stored = problem.gain[first + DRAW] * point[first + DRAW] + problem.gain[first + FEED] * point[first + FEED]
        charge = maximum(stored, 0.0) / (equipment.power_ratio * equipment.efficiency)
        discharge = maximum(-stored, 0.0) * (equipment.efficiency / equipment.power_ratio)
        level = point[level_state(grid, problem, unit)] / equipment.power_ratio
    else:
        curtailed = problem.output[unit] * minimum(maximum(point[first + DRAW], 0.0), 1.0)
    p = problem.output[unit] - curtailed + discharge - charge
    # Not cut to the inverter's circle: near full power, the last digits of p would take away much of q.
    most = reactive_limit(equipment, problem.kind[unit], abs(p))
    q = minimum(maximum(problem.loading[first + REACTIVE] * point[first + REACTIVE], -most), most)
    return rating * p, rating * q, rating * curtailed, rating * charge, rating * discharge, rating * level


@compiled
def _book(grid: Grid, equipment: Equipment, tree: Tree, problem: Problem, point: Table, book: Table) -> bool:
    """The day's ledger, from the power flow of its final dispatch."""
    for line in range(ledger.LINES):
        book[line] = 0.0
    for slot in range(2 * len(grid.parent)):
        tree.demand[slot] = tree.base[slot]
    for unit in range(problem.tally[UNITS]):
        p, q, curtailed, charge, discharge, _ = _unit_dispatch(grid, equipment, problem, point, unit)
        tree.demand[2 * problem.node[unit] + P] -= p
        tree.demand[2 * problem.node[unit] + Q] -= q
        if problem.kind[unit] != STORAGE:
            book[problem.kind[unit]] += p
        book[ledger.CURTAILED] += curtailed
        book[ledger.CHARGE] += charge
        book[ledger.DISCHARGE] += discharge
    if not sweep(grid, tree, point, FLOW_TOLERANCE):
        return False
    book[ledger.PURCHASE], book[ledger.SALE] = maximum(point[P], 0.0), maximum(-point[P], 0.0)
    book[ledger.VOLTAGE_EXCESS] = voltage_excess(grid, point)
    book[ledger.OVERLOAD] = maximum(-point[P] - grid.export_limit_mw, 0.0)
    for i in range(len(grid.parent)):
        v = point[3 * i + V]
        book[ledger.LOSS] += grid.lost_mw[i] * v
        book[ledger.DEVIATION] += 0.5 * abs(v - 1)
        if i > 0:
            book[ledger.LOSS] += grid.r_pu[i] * tree.current[i]
            book[ledger.OVERLOAD] += maximum(branch_flow(grid, tree, point, i)[4], 0.0)
    return True


@entry_point
def solve_days(
    grid: Grid,
    equipment: Equipment,
    memory: Memory,
    fleet: Fleet,
    weather: Floats,
    prices: Floats,
    ticket: Ints,
    results: Solved,
) -> None:
    """Solve every plan on every day, into `results`. Threads that share `ticket` share the work."""
    tree, problem, newton, scratch = memory
    ledgers, dispatch, iterations, taps = results
    while True:
        job = take_ticket(ticket)
        if job >= iterations.size:
            return
        plan, day = job // len(weather), job % len(weather)
        _load_day(grid, tree, problem, weather[day], prices[day])
        _load_plan(equipment, problem, fleet, plan)
        problem.tally[ITERATIONS] = 0
        solved = solve_day(grid, equipment, tree, problem, newton)
        solved = solved and _book(grid, equipment, tree, problem, newton.point, scratch)
        iterations[plan, day] = problem.tally[ITERATIONS] if solved else -1
        for line in range(ledger.LINES):
            for hour in range(HOURS):
                ledgers[plan, day, line, hour] = scratch[line, hour]
        for regulator in range(taps.shape[2] if taps.size else 0):
            for hour in range(HOURS):
                taps[plan, day, regulator, hour] = int(grid.taps.step[regulator, hour])
        unit = 0
        for site in range(fleet.size.shape[1] if dispatch.size else 0):
            if fleet.size[plan, site] > 0:
                for field, values in enumerate(_unit_dispatch(grid, equipment, problem, newton.point, unit)):
                    scratch[0] = 1000 * values
                    for hour in range(HOURS):
                        dispatch[plan, day, field, site, hour] = scratch[0, hour]
                unit += 1
