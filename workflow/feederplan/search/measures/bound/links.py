"""The least that each link and each bank can add to the Lagrangian, in a year.

With P, Q and v where a link's series impedance ends, and its squared current l >= (P² + Q²) / v, a link adds

    by_p P + by_q Q + by_current l + by_v v

That is convex, and the prices hold in all hours of a group. So its mean is at least its value at the mean flow.

P and Q include what the links below draw, which could be nearly anything. But by convexity

    cost(any draws) >= cost(the plan's draws) + slope x (draws - the plan's draws)

The slope depends on this link's own choice, so only its range is known. The sum of those ranges from the slack to a
node is its *surcharge*. Each link pays the least of that on what it draws there beyond the plan.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from feederplan.arrays import Bools, Floats
from feederplan.dispatch.fast.wires import SHUNT_LOSS_MW, SHUNT_MVAR, SHUNT_MW
from feederplan.network.model.intervals import least_product, least_times, times
from feederplan.network.model.reach import below
from feederplan.network.model.sweep.grid import HEAD_MVAR, HEAD_MW, RATIO, TAIL_MVAR, TAIL_MW, R, X
from feederplan.search.measures.bound.choices import Variants
from feederplan.search.measures.bound.prices import Drawn, Patterns
from feederplan.search.measures.bound.ranges import LinkFlows, Ranges
from feederplan.search.measures.bound.series import Least, Slopes, least_cost

ROUNDING = 1e-9  # of a voltage or a current, by which a choice may miss a limit


class LinkCosts(NamedTuple):
    constant: float
    feeding: dict[int, Floats]
    """`(variant, level)` for each node's link, with the annuity. Infinite for what cannot hold the limits."""
    ties: list[Floats]
    """`(variant,)`"""
    banks: Floats
    """`(node, size)`"""


def link_costs(ranges: Ranges, prices: Patterns, planned: Drawn) -> LinkCosts:
    """The first cases of the ranges are the means of the groups."""
    return _Pricing(ranges, prices, planned).costs()


class _Pricing:
    """Arrays by power have a MW and a Mvar on their first axis, or on the second after that of a range."""

    def __init__(self, ranges: Ranges, prices: Patterns, planned: Drawn) -> None:
        choices = ranges.choices
        self.ranges = ranges
        self.choices = choices
        self.prices = prices
        self.planned = planned
        self.groups = slice(len(prices.weight))
        self.v = ranges.v[..., self.groups]
        self.surcharge = np.zeros((2, 2, *self.v.shape[1:]))
        """`(2, power, node, group)`"""

        shunts = choices.shunts[:, :, None]
        by_shunts = np.stack([times(shunts[SHUNT_MW], self.v), times(shunts[SHUNT_MVAR], self.v)], axis=1)
        at_parent = planned.series + planned.head
        drawn = np.moveaxis(by_shunts + at_parent + planned.tail, 2, 0)
        self.drawn_below = np.moveaxis(below(choices.feeder.parent, drawn), 0, 2) - at_parent
        """`(2, power, node, group)`: what each link carries besides the net demand and the new banks."""

        # A voltage is chosen with the link that feeds it, so each link hands its usual slope by that up to its parent.
        self.by_node_v = prices.mw * shunts[SHUNT_MW] + prices.mvar * shunts[SHUNT_MVAR] + shunts[SHUNT_LOSS_MW]
        self.handed_up = np.zeros(self.by_node_v.shape)
        for node, link in choices.feeding.items():
            if not (choices.in_loop[node] or link.regulates.all()):
                self.handed_up[node] = self._by_head_v(link, prices.drop_dual[node])[link.regulates.argmin()]
                self.by_node_v[link.head[0]] += self.handed_up[node]

    def costs(self) -> LinkCosts:
        choices, prices, planned = self.choices, self.prices, self.planned
        feeding = {}
        for node, link in choices.feeding.items():
            if choices.in_loop[node]:
                self.surcharge[:, :, node] = self.surcharge[:, :, choices.feeder.parent[node]]
                cost = self._in_a_loop(link, planned.of(node), node)[:, None]
            else:
                cost = self._in_no_loop(link, node)
            feeding[node] = np.where(choices.levels[node], cost, np.inf)

        fed_by_any = choices.in_loop.copy()
        fed_by_any[0] = True
        banks = choices.banks
        bank_v = np.ones(self.v.shape) if banks.constant_power else self.v
        per_mvar = least_times(-prices.mvar, bank_v) @ prices.weight
        nothing = planned.of(0)
        return LinkCosts(
            constant=float(least_times(self.by_node_v, self.v)[fed_by_any].sum(axis=0) @ prices.weight),
            feeding=feeding,
            ties=[self._in_a_loop(tie, nothing, tie.head[0]) for tie in choices.ties],
            banks=np.where(banks.may_stand[:, None], banks.annual + np.outer(per_mvar, banks.mvar), np.inf),
        )

    def _in_no_loop(self, link: Variants, node: int) -> Floats:
        """`(variant, level)`. It adds its slopes to the node's surcharge."""
        ranges, groups = self.ranges, self.groups
        levels = self.choices.levels[node]
        bank_mvar = self.choices.banks.level_mvar[:, levels]
        tail_v = ranges.v_by_variant[node]
        least_current, most_current = ranges.current(link, ranges.flows(node, bank_mvar))
        rated_current = ranges.most_current(link)[:, None]
        is_possible = (least_current <= rated_current * (1 + ROUNDING)).all(axis=2)
        is_possible &= (tail_v[0] <= tail_v[1] + ROUNDING).all(axis=1)[:, None]

        regulates = link.regulates[:, None]
        drop_dual = np.where(regulates, self._drop_dual_at_a_tap(link), self.prices.drop_dual[node])
        slopes = self._slopes(link, drop_dual)
        slopes = slopes._replace(v=slopes.v + (self.by_node_v[node] * ~regulates)[:, None])
        inner_v = ranges.inner_v(link, tail_v)[..., groups]
        flows = ranges.flows(node, bank_mvar, self.drawn_below[:, :, node])
        most_current = np.minimum(most_current, rated_current)[..., groups]
        planned = self.planned.of(node)
        at_head = self.surcharge[:, :, link.head[0]]
        of_series = self._of_series(link, slopes, flows, inner_v, most_current, planned, at_head)
        at_tail = at_head + _range_of(of_series.slope, is_possible)
        self.surcharge[:, :, node] = at_tail

        of_ends = self._of_head(link, drop_dual, self.handed_up[node], planned, at_head)
        of_ends += _surcharged(link.branch[[TAIL_MW, TAIL_MVAR]], inner_v, planned.tail, at_tail)
        of_ends += least_times(self.by_node_v[node] * regulates, tail_v[..., groups])
        cost = np.full((len(link.annual), len(levels)), np.inf)
        cost[:, levels] = np.where(is_possible, (of_series.cost + of_ends[:, None]) @ self.prices.weight, np.inf)
        return link.annual[:, None] + cost

    def _in_a_loop(self, link: Variants, planned: Drawn, node: int) -> Floats:
        """`(variant,)`: it may carry anything up to its rating, and its voltage drop is left free."""
        surcharge = self.surcharge[:, :, node]
        no_dual = np.zeros(len(self.prices.weight))
        inner_v = self.ranges.inner_v(link)[..., self.groups]
        most_current = self.ranges.most_current(link)[:, None, self.groups]
        most_mva = np.sqrt(most_current * inner_v[1, :, None])
        flows = LinkFlows(*[np.stack([-most_mva, most_mva])] * 2)
        cost = self._of_series(link, self._slopes(link, no_dual), flows, inner_v, most_current, planned, surcharge).cost
        of_ends = self._of_head(link, no_dual, no_dual, planned, surcharge)
        of_ends += _surcharged(link.branch[[TAIL_MW, TAIL_MVAR]], inner_v, planned.tail, surcharge)
        return link.annual + (cost[:, 0] + of_ends) @ self.prices.weight

    def _of_series(
        self,
        link: Variants,
        slopes: Slopes,
        flows: LinkFlows,
        inner_v: Floats,
        most_current: Floats,
        planned: Drawn,
        surcharge: Floats,
    ) -> Least:
        """The cost at the cheapest corner of the surcharge, and the slopes at each."""
        corners = np.array(list(product(surcharge[:, 0], surcharge[:, 1])))  # (corner, power, group)
        per_mw = corners[:, 0, None, None]
        per_mvar = corners[:, 1, None, None]
        r, x = link.branch[[R, X], :, None, None]
        slopes = slopes._replace(current=slopes.current + per_mw * r + per_mvar * x)
        found = least_cost(slopes, flows, inner_v[:, :, None], most_current)
        of_the_plan = per_mw * planned.series[0] + per_mvar * planned.series[1]
        return found._replace(cost=(found.cost - of_the_plan).min(axis=0))

    def _slopes(self, link: Variants, drop_dual: Floats) -> Slopes:
        """`(variant, 1, group)`. Loss has a price of 1, on top of that of the node at which it is drawn."""
        row = link.branch[:, :, None]
        r, x = row[R], row[X]
        head_mw, head_mvar = self.prices.mw[link.head], self.prices.mvar[link.head]
        tail_mw, tail_mvar = self.prices.mw[link.tail], self.prices.mvar[link.tail]
        slopes = Slopes(
            p=head_mw - tail_mw - 2 * r * drop_dual,
            q=head_mvar - tail_mvar - 2 * x * drop_dual,
            current=(1 + head_mw) * r + head_mvar * x - (r**2 + x**2) * drop_dual,
            v=(1 + tail_mw) * row[TAIL_MW] + tail_mvar * row[TAIL_MVAR] - drop_dual,
        )
        return Slopes._make(slope[:, None] for slope in slopes)

    def _drop_dual_at_a_tap(self, link: Variants) -> Floats:
        """`(variant, group)`: the dual that leaves no slope by the voltage between the tap and the impedance.

        That voltage has a wide range. The one at the other end is known far better.
        """
        no_dual = np.zeros(len(self.prices.weight))
        at_head = -self._by_head_v(link, no_dual) / link.branch[RATIO, :, None]
        at_tail = self._slopes(link, no_dual).v[:, 0]
        return np.where(np.ptp(link.head_tap, axis=0)[:, None] > 0, at_head, at_tail)

    def _by_head_v(self, link: Variants, drop_dual: Floats) -> Floats:
        """`(variant, group)`: the slope by the voltage at the start of the series impedance."""
        row = link.branch[:, :, None]
        mw, mvar = self.prices.mw[link.head], self.prices.mvar[link.head]
        return row[RATIO] * drop_dual + (1 + mw) * row[HEAD_MW] + mvar * row[HEAD_MVAR]

    def _of_head(
        self, link: Variants, drop_dual: Floats, handed_up: Floats, planned: Drawn, surcharge: Floats
    ) -> Floats:
        """`(variant, group)`: what is left of that slope, times the parent's voltage; and the shunt's surcharge."""
        tap = link.head_tap[:, :, None]
        v = self.v[:, link.head]
        left = least_times(self._by_head_v(link, drop_dual), tap) - handed_up
        return least_times(left, v) + _surcharged(link.branch[[HEAD_MW, HEAD_MVAR]], tap * v, planned.head, surcharge)


def _surcharged(shunt: Floats, v: Floats, planned: Floats, surcharge: Floats) -> Floats:
    """`(variant, group)`: the least surcharge on a shunt `(power, variant)` at `v (2, variant, group)`."""
    beyond_the_plan = times(shunt[:, :, None], v[:, None]) - planned[:, None]
    return least_product(surcharge[:, :, None], beyond_the_plan).sum(axis=0)


def _range_of(slope: Floats, is_possible: Bools) -> Floats:
    """`(2, power, group)`, from `(power, corner, variant, level, group)`."""
    possible = slope[:, :, is_possible] if is_possible.any() else slope[:, :, 0]
    return np.stack([possible.min(axis=(1, 2)), possible.max(axis=(1, 2))])
