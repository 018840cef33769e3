"""When a period's steps become due: the year and the load at which the state before them first breaks a limit."""

from typing import Any

import numpy as np

from feederplan.arrays import HOURS, Floats
from feederplan.dispatch.elsewhere import BRANCH, HIGH_VOLTAGE, LOW_VOLTAGE
from feederplan.pathway.assets import State
from feederplan.pathway.blocks import Blocks
from feederplan.pathway.tree import Block, When
from feederplan.search.measures.hours import BROKEN

LIMITS = {LOW_VOLTAGE: "low_voltage", HIGH_VOLTAGE: "high_voltage", BRANCH: "branch"}
HALVINGS = 14


def due(blocks: Blocks, block: Block, before: State) -> dict[str, Any]:
    """The `due_` columns of `pathway.csv`; empty if `before` holds to the last year."""
    tree = blocks.setting.tree
    for period in tree.periods[block.period :]:
        later = block._replace(period=period)
        for when in tree.years_of([later]):
            breach = blocks.breach(later, when, before)
            if breach.violation:
                return _at_the_limit(blocks, when, before, breach.days)
    return {}


def _at_the_limit(blocks: Blocks, when: When, state: State, days: np.ndarray) -> dict[str, Any]:
    """Where nothing is dispatched, the point between this year and the one before at which the limit is reached."""
    futures = blocks.setting.futures
    feeder = futures.feeder
    earlier = when._replace(year=max(when.year - 1, blocks.setting.tree.keys.years[0]))
    hours = (HOURS * days[:, None] + np.arange(HOURS)).ravel()
    start, end = (blocks.demand(each)[..., hours] for each in (earlier, when))

    def excess_at(share: float) -> Floats:
        return blocks.idle_excess(state.choice, start + share * (end - start))

    low, high = 0.0, 1.0
    for _ in range(0 if blocks.setting.dispatches(state) else HALVINGS):
        middle = (low + high) / 2
        if excess_at(middle).max() > BROKEN:
            high = middle
        else:
            low = middle
    kind, node, _ = np.unravel_index(excess_at(high).argmax(), (len(LIMITS), len(feeder), len(hours)))
    first, last = (np.array(feeder.totals_mw(*futures.days(each).drivers())) for each in (earlier, when))
    load_kw, generation_kw = 1000 * (first + high * (last - first)).max(axis=1)
    return {
        "due_year": when.year,
        "due_limit": LIMITS[int(kind)] if node else "export",
        "due_bus": int(feeder.buses[node]),
        "due_load_kw": round(load_kw, 1),
        "due_generation_kw": round(generation_kw, 1),
    }
