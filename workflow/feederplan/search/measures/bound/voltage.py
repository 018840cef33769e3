"""The cheapest choices that hold one limit on the voltage in one hour.

A table gets a third axis: the node's voltage, in steps from the worst that it may have to the best. Each voltage is
rounded toward the best, and each drop is the mildest in its range, so no choice that holds the limit is lost.
"""

from typing import NamedTuple

import numpy as np

from feederplan.arrays import Floats, Ints
from feederplan.network.model.sweep.grid import RATIO
from feederplan.search.measures.bound.links import LinkCosts
from feederplan.search.measures.bound.ranges import Ranges
from feederplan.search.measures.bound.tree import bank_table, cost_outside_the_tree, together

MOST_STEPS = 2048
MOST_ENTRIES = 150_000  # of a table, which bounds the time and the memory
ROUNDING = 1e-6  # of a step


class VoltageLimit(NamedTuple):
    case: int
    """The hour, among the cases of the ranges."""
    is_lowest: bool


def cheapest_within(limit: VoltageLimit, ranges: Ranges, costs: LinkCosts) -> float:
    """For a grid whose open points stay."""
    choices = ranges.choices
    parent = choices.feeder.parent
    below = [bank_table(choices.banks, of_banks)[:, :, None] for of_banks in costs.banks]
    steps = min(MOST_STEPS, MOST_ENTRIES // below[0].size)
    worst, best = ranges.v[:, :, limit.case] if limit.is_lowest else ranges.v[::-1, :, limit.case]
    toward_best = 1.0 if limit.is_lowest else -1.0
    for node in range(len(parent) - 1, 0, -1):
        table = below.pop()
        above = np.linspace(worst[parent[node]], best[parent[node]], steps)
        room = toward_best * (_voltage_below(limit, ranges, node, above) - worst[node])
        step = np.ceil(room / max(abs(best[node] - worst[node]), 1e-12) * (steps - 1) - ROUNDING)
        with_link = _with_link(table, costs.feeding[node], np.flatnonzero(choices.levels[node]), step)
        below[parent[node]] = together(below[parent[node]], with_link)
    return cost_outside_the_tree(costs) + float(below[0].min())


def _voltage_below(limit: VoltageLimit, ranges: Ranges, node: int, above: Floats) -> Floats:
    """`(variant, level, step)`: the best that the node can have, at each voltage of its parent. Of the levels left."""
    choices = ranges.choices
    link = choices.feeding[node]
    drop = ranges.drop(link, ranges.flows(node, choices.banks.level_mvar[:, choices.levels[node]]))
    mildest, best = (0, 1) if limit.is_lowest else (1, 0)
    by_the_drop = link.branch[RATIO, :, None, None] * above - drop[mildest, :, :, limit.case, None]
    regulated = ranges.v_by_variant[node][best, :, limit.case]
    return np.where(link.regulates[:, None, None], regulated[:, None, None], by_the_drop)


def _with_link(table: Floats, cost: Floats, levels: Ints, step: Floats) -> Floats:
    """By the parent's voltage. `step (variant, level, step)` is the node's; it is negative beyond the limit."""
    found = np.full((*table.shape[:2], step.shape[2]), np.inf)
    for of_variant, its_step in zip(cost[:, levels], step, strict=True):
        reached = table[:, levels[:, None], its_step.clip(0, table.shape[2] - 1).astype(np.int64)]
        found[:, levels] = np.minimum(found[:, levels], reached + np.where(its_step < 0, np.inf, of_variant[:, None]))
    return found
