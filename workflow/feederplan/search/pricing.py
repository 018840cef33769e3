"""The most that a unit can earn at given nodal prices."""

import numpy as np

from feederplan.arrays import Floats, Ints
from feederplan.dispatch import ledger
from feederplan.dispatch.plan import PV, STORAGE, WIND, Fleet
from feederplan.dispatch.schedule import Equipment
from feederplan.dispatch.socp.clarabel import solve_cone_program
from feederplan.dispatch.socp.model import by_line
from feederplan.dispatch.socp.program import Program
from feederplan.dispatch.socp.units import Units
from feederplan.scenarios.days import Days

BATTERY_DAYS = 256  # priced in one program, which bounds the memory


def earnings(equipment: Equipment, days: Days, fleet: Fleet, prices: Floats, mw: Floats, mvar: Floats) -> Floats:
    """Per kW or kWh of each unit, net of its running cost. `mw` and `mvar` are the prices `(node, hour)`."""
    price, earned = by_line(prices), np.zeros((3, len(mw)))
    for kind, line, available in ((WIND, ledger.WIND, days.wind), (PV, ledger.PV, days.pv)):
        earned[kind] = _generator(equipment, available.ravel(), mw - price[line], np.abs(mvar))
    nodes = np.unique(fleet.node[fleet.kind == STORAGE])
    batch = max(BATTERY_DAYS // len(days), 1)
    for start in range(0, len(nodes), batch):
        some = nodes[start : start + batch]
        earned[STORAGE, some] = equipment.power_ratio * _batteries(equipment, days, price, mw[some], mvar[some])
    return earned[fleet.kind, fleet.node] / 1000


def _generator(equipment: Equipment, available: Floats, mw: Floats, mvar: Floats) -> Floats:
    """Per MW. An hour's earnings are concave in the output, so the best is at an end, a corner or the circle's top."""
    corner = np.sqrt(1 - equipment.q_per_rating**2)  # the power factor
    top = np.maximum(mw, 0) / (np.hypot(mw, mvar) + 1e-300)
    best = np.full(mw.shape, -np.inf)
    for output in (0.0, 1.0, corner, top):
        p = np.minimum(output, available)
        best = np.maximum(best, mw * p + mvar * equipment.reactive_range(False, p))
    return best.sum(axis=1)


def _batteries(equipment: Equipment, days: Days, price: Floats, mw: Floats, mvar: Floats) -> Floats:
    """Per MW of rating, for a battery at each of these nodes."""
    each: Ints = np.arange(len(mw))
    fleet = Fleet(np.full(len(mw), STORAGE), each, np.full(len(mw), 1000 / equipment.power_ratio))
    units = Units(program := Program(), len(mw), equipment, days, fleet, share=np.ones(len(mw)))
    hourly = (mw - price[ledger.DISCHARGE]) * units.discharge - (mw + price[ledger.CHARGE]) * units.charge
    earned = hourly + mvar * units.mvar
    outcome = solve_cone_program(program, -earned.sum().sum(), float(np.abs(mw).mean()) or 1.0, certify=True)
    # No battery can be further from its best than all of them are together.
    return program.value(earned).sum(axis=1) + outcome.gap
