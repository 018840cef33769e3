"""Solve one day as a cone program, and repair the two ways in which the relaxation can lie."""

from dataclasses import dataclass

from feederplan.arrays import HOURS, Bools, Floats
from feederplan.dispatch.ledger import flows_of, ledger_of
from feederplan.dispatch.plan import Fleet
from feederplan.dispatch.schedule import IDLE, Dispatch, Equipment
from feederplan.dispatch.socp.clarabel import Outcome, solve_cone_program
from feederplan.dispatch.socp.model import Operation, typical_cost
from feederplan.dispatch.socp.units import Units
from feederplan.network.feeder import Feeder
from feederplan.network.flow import Flows
from feederplan.scenarios.days import Days

MAX_REPAIRS = 12
INVENTED = 1e-5
"""A cone gap above this fraction of the energy that the feeder carries is invented loss."""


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


def solve_day(feeder: Feeder, equipment: Equipment, day: Days, prices: Floats, fleet: Fleet) -> DaySolution:
    """`day` holds one day, and `prices` is `(1, line, hour)`."""
    outcomes: list[Outcome] = []
    gaps: list[float] = []
    invented: list[bool] = []

    def solve(discharging: Bools | None, around: Flows | None) -> Operation:
        operation = Operation(feeder, day, Units(len(feeder), equipment, day, fleet, None, discharging), prices, around)
        outcomes.append(solve_cone_program(operation.cost, operation.constraints, typical_cost(feeder, prices)))
        return operation

    def solve_physically(discharging: Bools | None) -> Units:
        operation = solve(discharging, None)
        gaps.append(operation.network.cone_gap_mvah())
        invented.append(gaps[-1] > INVENTED * HOURS * operation.network.typical.max())
        for repair in range(MAX_REPAIRS if invented[-1] and len(fleet.size) else 0):
            operation = solve(discharging, flows_of(feeder, day, fleet, operation.units.dispatch()))
            if repair and abs(outcomes[-1].value - outcomes[-2].value) <= 1e-6 * abs(outcomes[-1].value):
                break
        return operation.units

    units = solve_physically(None)
    if overlapped := units.overlaps():
        units = solve_physically(units.discharge.value - units.charge.value > IDLE)
    dispatch = units.dispatch()
    ledger = ledger_of(feeder, fleet, dispatch, flows_of(feeder, day, fleet, dispatch))
    return DaySolution(dispatch, ledger, gaps[0], any(invented), overlapped, tuple(item.seconds for item in outcomes))
