"""What a solver of days is asked, and what it answers. `fast` and `convex` both keep to this."""

from typing import NamedTuple, Protocol

import numpy as np

from feederplan.arrays import HOURS, Floats, Ints
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.schedule import FIELDS

DISPATCH, PRICE, RELAX = range(3)
"""The task: dispatch a day; also keep its shadow prices; or keep those, and leave the reservoirs' directions open."""

ARRIVING_MW, ARRIVING_MVAR, SQUARED_VOLTAGE, VOLTAGE_PRICE, RATING_PRICE, GUARD_PRICE, STEP = range(7)
"""The marginals of a node: its state, the shadow prices of its voltage limits, of its branch's rating and of its
regulator's band, and that regulator's step. The slack's `RATING_PRICE` is the price of its import."""
MARGINALS = STEP + 1


class Solved(NamedTuple):
    ledgers: Floats
    """`(plan, day, line, hour)`. A day that was not solved has that of its last iterate, or NaN."""
    dispatch: Floats
    """`(plan, day, field, unit, hour)`; empty unless asked for."""
    iterations: Ints
    """`(plan, day)`; -1 where the day was not solved."""
    taps: Ints
    """`(plan, day, regulator, hour)`; empty like the dispatch."""
    marginals: Floats
    """`(plan, day, MARGINALS, node, hour)`, before directions are fixed; empty under `DISPATCH`."""
    earned: Floats
    """`(plan, day, unit)`: at the final nodal prices, less running costs; empty like the marginals."""
    import_price: Floats
    """`(plan, day, hour)`: the final nodal price at the slack."""


class DaySolver(Protocol):
    def solve(
        self, fleets: Fleet, days: Ints, terms: Floats, with_dispatch: bool = False, task: int = DISPATCH
    ) -> Solved:
        """Each of the `fleets (plan, unit)` on some of its problem's days, under their `terms (day, line, hour)`."""


def blank_result(fleets: Fleet, terms: Floats, nodes: int, regulators: int, with_dispatch: bool, task: int) -> Solved:
    plans, units = fleets.size.shape
    days = len(terms)
    dispatched = plans if with_dispatch else 0
    priced = plans if task != DISPATCH else 0
    return Solved(
        ledgers=np.zeros((plans, *terms.shape)),
        dispatch=np.zeros((dispatched, days, len(FIELDS), units, HOURS)),
        iterations=np.zeros((plans, days), dtype=np.int64),
        taps=np.zeros((dispatched, days, regulators, HOURS), dtype=np.int64),
        marginals=np.zeros((priced, days, MARGINALS, nodes, HOURS)),
        earned=np.zeros((priced, days, units)),
        import_price=np.zeros((plans, days, HOURS)),
    )


def overwrite(solved: Solved, plan: int, days: Ints, other: Solved) -> None:
    """Put the days of `other`, which has one plan, in the place of some days of a plan."""
    for whole, part in zip(solved, other, strict=True):
        if len(whole):
            whole[plan, days] = part[0]
