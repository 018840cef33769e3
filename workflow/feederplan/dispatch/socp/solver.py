"""Solve one day as a cone program, and repair the two ways in which the relaxation can lie."""

from dataclasses import dataclass

import numpy as np

from feederplan.arrays import HOURS, Bools, Floats
from feederplan.dispatch.ledger import flows_of, ledger_of
from feederplan.dispatch.plan import Fleet
from feederplan.dispatch.schedule import FIELDS, Dispatch, Equipment, unstack
from feederplan.dispatch.socp.clarabel import Outcome, solve_cone_program
from feederplan.dispatch.socp.model import Operation, typical_cost
from feederplan.dispatch.socp.program import Program
from feederplan.dispatch.socp.units import Units
from feederplan.network.model.feeder import Feeder
from feederplan.scenarios.days import Days

MAX_REPAIRS = 12


@dataclass(frozen=True, eq=False)
class DaySolution:
    dispatch: Dispatch
    ledger: Floats
    """`(1, line, hour)`, from the AC power flow of the dispatch."""
    cone_gap_mvah: float
    """Of the first solution, before any repair."""
    invented_loss: bool
    overlapped: bool
    seconds: tuple[float, ...]
    """Clarabel's own time for each solve."""

    @property
    def exact(self) -> bool:
        return not (self.invented_loss or self.overlapped)


def solve_day(
    feeder: Feeder, equipment: Equipment, day: Days, prices: Floats, fleet: Fleet, start: Dispatch | None = None
) -> DaySolution:
    """`day` holds one day, and `prices` is `(1, line, hour)`.

    A repair finds a local optimum. With `start`, it sets out from that dispatch's directions and flows.
    """
    if not len(fleet.size):  # nothing to decide, and a large feeder's program is large
        idle = unstack(np.zeros((1, len(FIELDS), 0, HOURS)))
        return DaySolution(
            idle, ledger_of(feeder, fleet, idle, flows_of(feeder, day, fleet, idle)), 0, False, False, ()
        )
    outcomes: list[Outcome] = []

    def solve(discharging: Bools | None, around: Dispatch | None = None) -> Operation:
        units = Units(Program(), len(feeder), equipment, day, fleet, None, discharging)
        operation = Operation(feeder, day, units, prices, flows_of(feeder, day, fleet, around) if around else None)
        scale = typical_cost(feeder, prices)
        outcomes.append(solve_cone_program(units.program, operation.cost, scale, stiff=around is not None))
        return operation

    def without_invented_loss(discharging: Bools | None, around: Dispatch) -> Units:
        for repair in range(MAX_REPAIRS):
            units = solve(discharging, around).units
            if repair and abs(outcomes[-1].value - outcomes[-2].value) <= 1e-6 * abs(outcomes[-1].value):
                break
            around = units.dispatch()
        return units

    relaxed = solve(None)
    units, invented = relaxed.units, relaxed.network.invents_loss()
    if invented and start is None:
        units = without_invented_loss(None, units.dispatch())
    overlapped = units.overlaps()
    if overlapped or (invented and start is not None):
        discharging = units.directions() if start is None else start.p_kw[0, units.batteries] > 0
        if not invented:
            directed = solve(discharging)
            units, invented = directed.units, directed.network.invents_loss()
        if invented:
            units = without_invented_loss(discharging, start or units.dispatch())
    dispatch = units.dispatch()
    ledger = ledger_of(feeder, fleet, dispatch, flows_of(feeder, day, fleet, dispatch))
    seconds = tuple(outcome.seconds for outcome in outcomes)
    return DaySolution(dispatch, ledger, relaxed.network.cone_gap_mvah(), invented, overlapped, seconds)
