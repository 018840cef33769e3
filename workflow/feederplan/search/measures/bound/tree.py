"""The cheapest choices for all links together, by dynamic programming from the leaves to the slack.

A *table* `(banks, level, ...)` has the least cost of a part of the feeder, by its number of banks and their level.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from feederplan.arrays import Floats, Ints
from feederplan.search.measures.bound.choices import Banks, Choices
from feederplan.search.measures.bound.links import LinkCosts


class Cheapest(NamedTuple):
    cost: float
    feeding: dict[int, Floats]
    """`(variant, level)` for each node's link: the least cost of all, given that choice."""
    ties: list[Floats]
    """`(variant,)`, likewise."""
    banks: Floats
    """`(node,)`: given a bank there."""

    def choices_within(self, choices: Choices, most: float) -> Choices:
        """Those that could cost no more than this."""
        levels = choices.levels.copy()
        for node, cost in self.feeding.items():
            levels[node] &= cost.min(axis=0) <= most
        return replace(
            choices,
            feeding={node: choices.feeding[node].only(cost.min(axis=1) <= most) for node, cost in self.feeding.items()},
            ties=[tie.only(cost <= most) for tie, cost in zip(choices.ties, self.ties, strict=True)],
            banks=choices.banks._replace(may_stand=self.banks <= most),
            levels=levels,
        )


def cheapest_choices(choices: Choices, costs: LinkCosts) -> Cheapest:
    parent = choices.feeder.parent
    nodes = range(1, len(parent))
    own_bank = [bank_table(choices.banks, of_banks) for of_banks in costs.banks]
    below = list(own_bank)
    with_link = {}
    beside = {}  # the parent's own bank, and its later children
    for node in reversed(nodes):
        with_link[node] = below[node] + costs.feeding[node].min(axis=0)
        beside[node] = below[parent[node]]
        below[parent[node]] = together(beside[node], with_link[node])

    outside = cost_outside_the_tree(costs)
    cost = outside + float(below[0].min())
    rest = {0: np.full(below[0].shape, outside)}  # the least cost of all else, for each entry of a node's table
    feeding = {}
    for node in nodes:
        above = _given_one_part(rest[parent[node]], beside[node])
        rest[parent[node]] = _given_one_part(rest[parent[node]], with_link[node])
        rest[node] = above + costs.feeding[node].min(axis=0)
        feeding[node] = (above + below[node]).min(axis=0) + costs.feeding[node]
    banks = np.array([(rest[node] + table)[1:].min(initial=np.inf) for node, table in enumerate(own_bank)])
    return Cheapest(cost, feeding, [cost + tie - tie.min() for tie in costs.ties], banks)


def cost_outside_the_tree(costs: LinkCosts) -> float:
    return costs.constant + sum(float(tie.min()) for tie in costs.ties)


def bank_table(banks: Banks, cost_by_size: Floats) -> Floats:
    """Of one node."""
    table = np.full((banks.most + 1, banks.level_mvar.shape[1]), np.inf)
    table[0, 0] = 0.0
    if banks.most:
        np.minimum.at(table[1], banks.levels, cost_by_size)
    return table


def together(first: Floats, second: Floats) -> Floats:
    """The table of two parts together: their banks add up, and so do their levels."""
    entries = _finite_entries(second)
    if len(_finite_entries(first)) < len(entries):  # The loop is over the table that has fewer.
        return together(second, first)
    table = np.full(np.broadcast_shapes(first.shape, second.shape), np.inf)
    for banks, level in entries:
        sums = table[banks:, level:]
        np.minimum(sums, first[: len(sums), : sums.shape[1]] + second[banks, level], out=sums)
    return table


def _finite_entries(table: Floats) -> Ints:
    """`(entry, 2)`: the banks and the level of each."""
    return np.argwhere(np.isfinite(table).reshape(*table.shape[:2], -1).any(axis=2))


def _given_one_part(rest: Floats, other_part: Floats) -> Floats:
    """From the cost of all else for two parts together, that for one of them."""
    return together(rest[::-1, ::-1], other_part)[::-1, ::-1]
