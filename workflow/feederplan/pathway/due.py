"""When a period's steps become due: the year and the load at which the state before them first breaks a limit."""

from typing import Any

import numpy as np
from scipy import optimize

from feederplan.arrays import HOURS, Floats
from feederplan.dispatch.elsewhere import LIMITS
from feederplan.pathway.assets import PlanState
from feederplan.pathway.blocks import Blocks
from feederplan.pathway.breach import idle_excess
from feederplan.pathway.tree import Block, When
from feederplan.search.measures.hours import BROKEN


def due(blocks: Blocks, block: Block, before: PlanState) -> dict[str, Any]:
    """The `due_` columns of `pathway.csv`; empty if `before` holds to the last year."""
    tree = blocks.setting.tree
    for period in tree.periods[block.period :]:
        later = block._replace(period=period)
        for when in tree.years_of([later]):
            breach = blocks.breach(later, when, before)
            if breach.violation:
                return _at_the_limit(blocks, when, before, np.array(breach.days))
        for when, contingencies in blocks.setting.backfeed.by_year(later).items():
            if contingencies.check(before.choice):
                return {"due_year": when.year, "due_limit": "backfeed"} | _peaks(_totals_mw(blocks, when))
    return {}


def _totals_mw(blocks: Blocks, when: When) -> Floats:
    """`(2, hour)`: all load, and all generation."""
    futures = blocks.setting.futures
    return np.array(futures.feeder.totals_mw(*futures.days(when).drivers()))


def _peaks(totals_mw: Floats) -> dict[str, float]:
    load_kw, generation_kw = 1000 * totals_mw.max(axis=1)
    return {"due_load_kw": round(load_kw, 1), "due_generation_kw": round(generation_kw, 1)}


def _at_the_limit(blocks: Blocks, when: When, state: PlanState, days: np.ndarray) -> dict[str, Any]:
    """The point between the year before and this one at which the limit is reached.

    It is this year itself if something is dispatched, or if the limit was broken already.
    """
    futures = blocks.setting.futures
    feeder = futures.feeder
    earlier = when._replace(year=max(when.year - 1, blocks.setting.tree.keys.years[0]))
    hours = (HOURS * days[:, None] + np.arange(HOURS)).ravel()
    start, end = (futures.demand(each)[..., hours] for each in (earlier, when))

    def excess_at(share: float) -> Floats:
        return idle_excess(blocks.setting, state.choice, start + share * (end - start))

    share = 1.0
    if not blocks.setting.dispatches(state) and excess_at(0.0).max() <= BROKEN:
        share = optimize.brentq(lambda share: excess_at(share).max() - BROKEN, 0.0, 1.0, xtol=1e-6)
    kind, node, _ = np.unravel_index(excess_at(share).argmax(), (len(LIMITS), len(feeder), len(hours)))
    first, last = (_totals_mw(blocks, each) for each in (earlier, when))
    return {
        "due_year": when.year,
        "due_limit": LIMITS[int(kind)] if node else "export",
        "due_bus": int(feeder.buses[node]),
        **_peaks(first + share * (last - first)),
    }
