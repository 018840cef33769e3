"""Ranges that hold the flows and voltages under all of the choices.

Unlike `network/model/reach.py`, this sweep has a range of impedances for each link, and may use the limits.

The last axis of every array is the *case*: one hour, any hour of a group, or a group's weighted mean.
Voltages and currents are squared.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from feederplan.arrays import Floats, Ints
from feederplan.dispatch.fast.wires import LIMIT_MVA, RATED_HEAD, RATED_TAIL, SHUNT_MVAR, SHUNT_MW
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.flow import NOISE
from feederplan.network.model.intervals import any_times, hull, squared, times
from feederplan.network.model.sweep.grid import HEAD_MVAR, HEAD_MW, RATIO, TAIL_MVAR, TAIL_MW, R, X
from feederplan.search.cuts.subproblem.duals import ANY_PU
from feederplan.search.measures.bound.choices import Choices, Variants


class Demand(NamedTuple):
    mw: Floats
    """`(2, node, case)`: net, at and below each node, whatever the units do."""
    mvar: Floats
    covering_case: Ints
    """`(case,)`: the one that covers each of its hours. A mean says nothing of a current's most, or of a tap."""


class LinkFlows(NamedTuple):
    """Out of a link's series impedance."""

    p: Floats
    """`(2, level, case)`"""
    q: Floats


@dataclass(eq=False)
class Ranges:
    """The sweeps of `ranges_of` narrow its arrays in place."""

    choices: Choices
    demand: Demand
    holds_limits: bool
    """They are only of plans that do."""
    v: Floats
    """`(2, node, case)`"""
    v_by_variant: dict[int, Floats]
    """`(2, variant, case)` for each node."""
    drawn_mw: Floats
    """`(2, node, case)`: by the shunts and the losses at and below each node."""
    drawn_mvar: Floats
    """Without the new banks."""
    bank_v: Floats
    """`(2, node, case)`: the Mvar that banks at and below each node give, for each of their rating."""

    def flows(self, node: int, bank_mvar: Floats, drawn: Floats | None = None) -> LinkFlows:
        """Of a link that is in no loop, with banks of `(2, level)` below it.

        `drawn (2, power, case)` takes the place of the ranges' own, and may be of the first cases alone.
        """
        if drawn is None:
            drawn = np.stack([self.drawn_mw[:, node], self.drawn_mvar[:, node]], axis=1)
        cases = slice(drawn.shape[2])
        p = self.demand.mw[:, node, cases] + drawn[:, 0]
        q = self.demand.mvar[:, node, cases] + drawn[:, 1]
        of_banks = bank_mvar[:, :, None] * self.bank_v[:, node, None, cases]
        return LinkFlows(p[:, None], q[:, None] - of_banks[::-1])

    def inner_v(self, link: Variants, tail_v: Floats | None = None) -> Floats:
        """`(2, variant, case)`: at the end of the series impedance, before any tap there."""
        return (self.v[:, link.tail] if tail_v is None else tail_v) / link.tail_tap[::-1, :, None]

    def most_current(self, link: Variants) -> Floats:
        """`(variant, case)`: what the rating allows, or else what no power flow exceeds."""
        row = link.branch[:, :, None]
        highest_pu = ANY_PU[1] * np.sqrt(
            np.maximum(row[RATIO], 1) * link.head_tap[1, :, None] / link.tail_tap[0, :, None]
        )
        most = 2 * highest_pu / np.maximum(np.hypot(row[R], row[X]), 1e-12)
        lowest_pu, highest_pu = np.sqrt(self.inner_v(link)[..., self.demand.covering_case])
        if self.holds_limits:
            by_current = row[RATED_TAIL] * np.sqrt(link.tail_tap[1, :, None])
            rated = row[LIMIT_MVA] * np.where(row[RATED_HEAD] > 0, by_current, 1 / lowest_pu)
            most = np.minimum(most, rated + NOISE / lowest_pu + np.hypot(row[TAIL_MW], row[TAIL_MVAR]) * highest_pu)
        return np.broadcast_to(most**2 * link.is_closed[:, None], lowest_pu.shape)

    def current(self, link: Variants, flows: LinkFlows) -> Floats:
        """`(2, level, case)`"""
        least, most = (squared(flows.p) + squared(flows.q)) / hull(self.inner_v(link))[::-1, None]
        return np.stack([least, np.minimum(most[:, self.demand.covering_case], self.most_current(link).max(axis=0))])

    def drop(self, link: Variants, flows: LinkFlows) -> Floats:
        """`(2, variant, level, case)`: of the voltage across the series impedance."""
        r, x = link.branch[[R, X], :, None, None]
        current = self.current(link, flows)
        most_mva = np.sqrt(current[1] * self.inner_v(link)[1].max(axis=0))
        p, q = (part.clip(-most_mva, most_mva) for part in flows)
        return 2 * (times(r, p) + times(x, q)) + times(r**2 + x**2, current)


def any_voltage(feeder: Feeder, demand: Demand, holds_limits: bool) -> Floats:
    """`(2, node, case)`"""
    limits_pu = np.repeat(ANY_PU[:, None], len(feeder), axis=1)
    if holds_limits:
        limits_pu = (feeder.voltage_limits_pu + [[-NOISE], [NOISE]]).clip(*ANY_PU)
    limits_pu[:, 0] = feeder.slack_voltage_pu
    return np.repeat(limits_pu[:, :, None] ** 2, len(demand.covering_case), axis=2)


def ranges_of(choices: Choices, demand: Demand, holds_limits: bool, known_v: Floats) -> Ranges:
    """`known_v` is a range that holds the voltages already."""
    v = known_v.copy()
    ranges = Ranges(choices, demand, holds_limits, v, {}, np.zeros(v.shape), np.zeros(v.shape), np.ones(v.shape))
    _sweep_up(ranges)
    _sweep_down(ranges)
    _sweep_up(ranges)
    return ranges


def _sweep_up(ranges: Ranges) -> None:
    """Narrow what is drawn, from the leaves to the slack."""
    choices = ranges.choices
    ranges.drawn_mw[:] = times(choices.shunts[SHUNT_MW, :, None], ranges.v)
    ranges.drawn_mvar[:] = times(choices.shunts[SHUNT_MVAR, :, None], ranges.v)
    has_banks = choices.banks.may_stand.copy()
    ranges.bank_v[:] = 1.0 if choices.banks.constant_power else ranges.v
    for tie in choices.ties:
        _add_tail_shunt(ranges, tie, tie.head[0])
        _add_loss(ranges, tie, tie.head[0], _any_current(ranges, tie))
    for node in range(len(choices.feeder) - 1, 0, -1):
        link = choices.feeding[node]
        parent = choices.feeder.parent[node]
        _add_tail_shunt(ranges, link, node)
        if choices.in_loop[node]:
            current = _any_current(ranges, link)
        else:
            current = ranges.current(link, _any_flows(ranges, node))[:, 0]
        _add_loss(ranges, link, parent, current)
        ranges.drawn_mw[:, parent] += ranges.drawn_mw[:, node]
        ranges.drawn_mvar[:, parent] += ranges.drawn_mvar[:, node]
        if has_banks[node]:
            ranges.bank_v[:, parent] = hull(ranges.bank_v[:, [parent, node] if has_banks[parent] else [node]])
            has_banks[parent] = True


def _add_tail_shunt(ranges: Ranges, link: Variants, node: int) -> None:
    inner_v = hull(ranges.inner_v(link))
    ranges.drawn_mw[:, node] += any_times(link.branch[TAIL_MW], inner_v)
    ranges.drawn_mvar[:, node] += any_times(link.branch[TAIL_MVAR], inner_v)


def _add_loss(ranges: Ranges, link: Variants, node: int, current: Floats) -> None:
    """Of the series impedance and the shunt at the head."""
    head_v = hull(ranges.v[:, link.head] * link.head_tap[:, :, None])
    ranges.drawn_mw[:, node] += any_times(link.branch[R], current) + any_times(link.branch[HEAD_MW], head_v)
    ranges.drawn_mvar[:, node] += any_times(link.branch[X], current) + any_times(link.branch[HEAD_MVAR], head_v)


def _any_current(ranges: Ranges, link: Variants) -> Floats:
    most = ranges.most_current(link).max(axis=0)
    return np.stack([np.zeros(len(most)), most])


def _any_flows(ranges: Ranges, node: int) -> LinkFlows:
    """With one level that stands for all."""
    choices = ranges.choices
    return ranges.flows(node, hull(choices.banks.level_mvar[:, choices.levels[node]])[:, None])


def _sweep_down(ranges: Ranges) -> None:
    """Narrow the voltages, from the slack to the leaves. Those in a loop stay as they are."""
    choices = ranges.choices
    for node, link in choices.feeding.items():
        if choices.in_loop[node]:
            continue
        sending = link.branch[RATIO, :, None] * ranges.v[:, link.head]
        drop = ranges.drop(link, _any_flows(ranges, node))[:, :, 0]
        v = _regulated(link, sending, drop)
        v = np.where(link.regulates[:, None], v[..., ranges.demand.covering_case], v)
        ranges.v_by_variant[node] = np.stack([np.maximum(v[0], ranges.v[0, node]), np.minimum(v[1], ranges.v[1, node])])
        ranges.v[:, node] = hull(v).clip(*ranges.v[:, node])


def _regulated(link: Variants, sending: Floats, drop: Floats) -> Floats:
    """`(2, variant, case)`. A tap changer keeps its voltage within its band, unless its range ends first."""
    head_tap, tail_tap, band = link.head_tap[..., None], link.tail_tap[..., None], link.band[..., None]
    at_first_step = tail_tap[0] * (head_tap[0] * sending - drop[::-1])
    at_last_step = tail_tap[1] * (head_tap[1] * sending - drop[::-1])
    lowest = np.minimum(np.maximum(band[0], at_first_step[0]), at_last_step[0])
    highest = np.maximum(np.minimum(band[1], at_last_step[1]), at_first_step[1])
    return np.stack([lowest, highest])
