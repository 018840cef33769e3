"""Solve whole days: add curtailment only where it pays, and make each reservoir keep to one direction an hour."""

from math import inf

from feederplan.dispatch import ledger
from feederplan.dispatch.fast.book import booked_cost, keep_marginals
from feederplan.dispatch.fast.directions import alternate, direct, overlaps
from feederplan.dispatch.fast.dormant import rest_controls, wake_controls
from feederplan.dispatch.fast.formulate import formulate, unit_state
from feederplan.dispatch.fast.grid import Grid
from feederplan.dispatch.fast.interior import minimise, set_demand
from feederplan.dispatch.fast.jit import compiled
from feederplan.dispatch.fast.lanes import Table, highest, maximum, minimum, spread, where_above
from feederplan.dispatch.fast.limits import voltage_excess
from feederplan.dispatch.fast.memory import (
    BY_SUBTREES,
    DRAW,
    FEED,
    RESERVOIRS,
    TASK,
    TIGHT,
    UNITS,
    VARIABLES,
    DayProblem,
    Memory,
    Newton,
    P,
    Q,
    Tree,
    V,
)
from feederplan.dispatch.fast.network_rows import missed_a_limit
from feederplan.dispatch.fast.rows import reactive_range
from feederplan.dispatch.schedule import TAP_ROUNDS
from feederplan.dispatch.solved import DISPATCH, RELAX
from feederplan.network.model.sweep.equations import flat_start, sweep
from feederplan.network.model.sweep.taps import at_band_edge, regulate, reset_taps

NOISE = 1e-6  # p.u.
REUSED = 0.9  # of the first solution in the start of the second; the rest keeps it clear of its limits


@compiled
def _surplus_breaks_a_limit(grid: Grid, tree: Tree, problem: DayProblem, newton: Newton) -> bool:
    """Whether full output with idle reservoirs is too much for the network: then curtailment is likely."""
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
def _curtailment_pays(tree: Tree, problem: DayProblem) -> bool:
    """Whether giving up a little output would lower the objective, at the solution's nodal prices."""
    for unit in range(problem.tally[UNITS]):
        if not problem.unit[unit].is_reservoir:
            node = problem.node[unit]
            output = problem.output[unit]
            saved = problem.fed_price[unit] - problem.prices[ledger.CURTAILED] - tree.price[3 * node + P]
            less = 1e-4 * output
            freed = reactive_range(problem, unit, output - less) - reactive_range(problem, unit, output)
            if highest(saved * less + abs(tree.price[3 * node + Q]) * freed) > 0:
                return True
    return False


@compiled
def _keep_solution(grid: Grid, problem: DayProblem, newton: Newton, powers: Table) -> None:
    """Copy the units' states, with each reservoir's net power as its only one."""
    for state in range(unit_state(grid, 0), unit_state(grid, 2 * problem.tally[UNITS])):
        newton.earlier[state] = newton.point[state]
    for a in range(problem.tally[RESERVOIRS]):
        unit = problem.reservoir[a]
        if problem.unit[unit].is_control:
            continue
        first = unit_state(grid, unit)
        most = where_above(problem.direction[unit], 0.0, problem.most_fed[unit], problem.most_drawn[unit])
        newton.earlier[first + DRAW] = minimum(abs(powers[a]) / maximum(most, 1e-9), 1.0)
        newton.earlier[first + FEED] = 0.0


@compiled
def _start_near_kept(grid: Grid, problem: DayProblem, newton: Newton) -> None:
    for state in range(unit_state(grid, 0), unit_state(grid, 2 * problem.tally[UNITS])):
        newton.point[state] += REUSED * (newton.earlier[state] - newton.point[state])


@compiled
def _solve(grid: Grid, memory: Memory) -> bool:
    """Solve, see what the formulation left out, and solve again, until nothing is."""
    tree, problem, newton, rounding, marginals, _ = memory
    curtail = _surplus_breaks_a_limit(grid, tree, problem, newton)
    directed = False  # each reservoir has one direction an hour
    warm = False  # the solve sets out near the last solution
    careful = False
    tap_rounds = TAP_ROUNDS if len(grid.taps.node) else 0
    netted = inf  # while reservoirs take turns: the cost of the relaxed net powers, which that must beat
    for i in range(len(grid.parent)):
        problem.missed[i] = 0
    rest_controls(problem)
    while True:
        formulate(grid, tree, problem, newton, curtail, directed)
        if warm:
            _start_near_kept(grid, problem, newton)
        solved = minimise(grid, tree, problem, newton, warm, careful)
        if not directed and problem.tally[TASK] != DISPATCH:
            keep_marginals(grid, problem, newton, marginals)
        taking_turns = directed and netted < inf

        if not solved:
            if warm:
                warm = False
            elif taking_turns:
                direct(problem, rounding.relaxed)
                netted = inf
            elif not careful:
                careful = True
            else:
                return False
        elif missed_a_limit(grid, tree, problem, newton.point) or wake_controls(tree, problem):
            directed = warm = False
        elif not curtail and _curtailment_pays(tree, problem):
            curtail = True
            warm = False
        elif not directed and tap_rounds and regulate(grid, tree, newton.point):
            tap_rounds -= 1
        elif not directed and problem.tally[TASK] != RELAX and overlaps(grid, problem, newton.point, rounding):
            if problem.tally[TIGHT] and not problem.tally[BY_SUBTREES]:  # Taking turns needs the dense system.
                alternate(grid, memory)
                netted = booked_cost(grid, memory)
            direct(problem, rounding.chosen)
            _keep_solution(grid, problem, newton, rounding.chosen)
            directed = warm = True
        elif taking_turns and booked_cost(grid, memory) > netted:
            direct(problem, rounding.relaxed)
            netted = inf
            warm = False
        elif directed and tap_rounds and regulate(grid, tree, newton.point):
            tap_rounds -= 1
            directed = warm = False
        else:
            return True


@compiled
def solve_day(grid: Grid, memory: Memory) -> bool:
    """Where keeping a tap leaves a voltage outside its limits, letting it move is tried too."""
    newton = memory.newton
    free = grid.taps.free
    guarded = spread(0.0)
    free[0] = 0.0
    for attempt in range(3):
        solved = _solve(grid, memory)
        if not len(grid.taps.node) or attempt == 2 or (attempt == 0 and not solved):
            return solved
        excess = voltage_excess(grid, newton.point) if solved else spread(1.0)
        if attempt == 0:
            guarded = excess
            free[0] = where_above(excess, NOISE, at_band_edge(grid, newton.point), 0.0)
            if highest(free[0]) == 0:
                return True
        elif highest(excess - guarded) <= NOISE:
            return True
        else:
            free[0] = where_above(guarded - excess, NOISE, free[0], 0.0)
    return False
