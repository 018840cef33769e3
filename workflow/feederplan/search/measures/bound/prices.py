"""Nodal prices from a dispatch, in a form that lets a group's mean stand for its hours.

In each hour, a node's price is that of import plus the worth of loss times its group's *pattern*.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from feederplan.arrays import DAYS_A_YEAR, HOURS, Floats, Ints
from feederplan.dispatch import ledger
from feederplan.dispatch.peaks import Peaks
from feederplan.dispatch.problem import Problem
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.sweep.grid import R
from feederplan.search.cuts.subproblem.worker import HourlyPrices
from feederplan.search.measures.bound.choices import Choices
from feederplan.search.measures.groups import like_flows
from feederplan.search.measures.meshed import LEAST_R_PU, laplacian

GROUPS = 48  # their means miss up to 1% of the loss on SimBench's LV grids


class Patterns(NamedTuple):
    """`(node, group)`: prices over the worth of loss, and beyond that of import."""

    mw: Floats
    mvar: Floats
    drop_dual: Floats
    """The dual of each link's voltage equation."""
    weight: Floats
    """`(group,)`: what a MW of loss in all its hours costs a year."""


class Drawn(NamedTuple):
    """`(power, node, group)`: the MW and Mvar that the link into each node takes in a dispatch."""

    series: Floats
    head: Floats
    """By the shunt at that end."""
    tail: Floats

    def of(self, node: int) -> "Drawn":
        return Drawn._make(part[:, node] for part in self)


@dataclass(frozen=True, eq=False)
class Prices:
    """Arrays are `(hour,)`."""

    hours_a_year: Floats
    energy: Floats
    """Of import, without `peak`."""
    peak: Floats
    """The demand charges, spread over the hours that set them."""
    loss: Floats
    """The worth of loss, with the import that it takes."""
    group: Ints
    """Hours in which loss is worth nothing or less are a group of their own, with no weight."""
    patterns: Patterns
    drawn: Drawn

    def scaled(self, power: float, voltage: float) -> "Prices":
        """With these shares of the patterns of power, and of the duals on voltage."""
        mw, mvar, drop_dual, weight = self.patterns
        return replace(self, patterns=Patterns(power * mw, power * mvar, voltage * drop_dual, weight))

    def nodal(self, hours: Ints) -> tuple[Floats, Floats]:
        """`(node, hour)`: of a MW and of a Mvar."""
        scale = self.loss[hours].clip(0)
        mw = self.energy[hours] + self.peak[hours] + scale * self.patterns.mw[:, self.group[hours]]
        return mw, scale * self.patterns.mvar[:, self.group[hours]]


def grouped_prices(problem: Problem, found: HourlyPrices, caps_mw: Floats | None, choices: Choices) -> Prices:
    """`problem` has the feeder that was dispatched. The patterns are by the nodes of the `choices`."""
    feeder = problem.feeder
    hours_a_year = DAYS_A_YEAR * problem.days.probability.repeat(HOURS)
    peak = _spread_charges(Peaks(problem), found.cap_duals, caps_mw)
    energy = found.mw[0] - found.cap_duals
    loss = energy + peak + ledger.planning_prices(problem)[:, ledger.LOSS].ravel()
    has_worth = loss > 0
    relative = np.array([found.mw - found.mw[0], found.mvar, found.drop]) / np.where(has_worth, loss, np.inf)

    # Across a branch that is not full, the price rises by twice its resistance times its flow.
    r_pu = np.maximum(np.abs(feeder.r_pu), LEAST_R_PU)
    flows = (relative[:2] - relative[:2, np.maximum(feeder.parent, 0)]) / (2 * r_pu[:, None])
    group = like_flows(flows, r_pu, apart=~has_worth, most=GROUPS)
    weights = hours_a_year * loss.clip(0)
    mw, mvar, drop = group_means(relative, group, weights)
    if choices.ties:
        mw, mvar = (_as_if_meshed(part, feeder, choices) for part in (mw, mvar))
        drop = np.zeros(drop.shape)
    nodes = feeder.nodes(choices.feeder.buses, "The feeder")  # New open points number them anew.
    patterns = Patterns(mw[nodes], mvar[nodes], drop[nodes], np.bincount(group, weights).astype(float))
    current, v = group_means(np.array([found.current, found.v]), group, weights)
    drawn = np.array(
        [
            np.array([feeder.r_pu, feeder.x_pu])[..., None] * current,
            np.array([feeder.head_mw, feeder.head_mvar])[..., None] * v[np.maximum(feeder.parent, 0)],
            np.array([feeder.tail_mw, feeder.tail_mvar])[..., None] * v,
        ]
    )
    drawn[:, :, 0] = 0.0  # The slack has no link.
    return Prices(hours_a_year, energy, peak, loss, group, patterns, Drawn(*drawn[:, :, nodes]))


def group_means(values: Floats, group: Ints, weights: Floats) -> Floats:
    """Over the last axis, which is the hour. A group with no weight gets its plain mean."""
    weights = np.where(np.bincount(group, weights)[group] > 0, weights, 1.0)
    shares = np.zeros((len(group), group.max() + 1))
    shares[np.arange(len(group)), group] = weights / np.bincount(group, weights)[group]
    return values @ shares


def _spread_charges(peaks: Peaks, cap_duals: Floats, caps_mw: Floats | None) -> Floats:
    """The duals, scaled so that those of no peak add up to more than its price."""
    if not len(peaks):
        return np.zeros(len(cap_duals))
    by_day = cap_duals.reshape(-1, HOURS)
    total = peaks.weight @ peaks.shares(caps_mw, by_day, np.arange(len(by_day)))
    scale = np.divide(peaks.price, total, out=np.full(len(total), np.inf), where=total > 0)
    of_hour = np.append(scale, np.inf)[peaks.index].min(axis=0)
    return (by_day * np.nan_to_num(of_hour, posinf=0.0)).ravel()


def _as_if_meshed(pattern: Floats, feeder: Feeder, choices: Choices) -> Floats:
    """The prices that the same demand would have with all loops closed. Else closing one would seem to gain much."""
    radial = laplacian(len(feeder), np.array([np.arange(1, len(feeder)), feeder.parent[1:]]), feeder.r_pu[1:])
    links = [*choices.feeding.values(), *choices.ties]
    own_node = feeder.nodes(choices.feeder.buses, "The feeder")
    ends = own_node[[[link.head[0] for link in links], [link.tail[0] for link in links]]]
    r_pu = np.array([link.branch[R, 0] for link in links])
    may_close = np.array([link.is_closed[0] for link in links]) & (radial[ends[0], ends[1]] == 0)
    meshed = radial + laplacian(len(feeder), ends[:, may_close], r_pu[may_close])
    found = np.zeros(pattern.shape)
    found[1:] = np.linalg.solve(meshed[1:, 1:], (radial @ pattern)[1:])
    return found
