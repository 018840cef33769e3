"""The dual of the branch-flow model (Eq. 28): nodal prices, and the constant that makes them bound an hour's cost.

The cost is made linear, and each squared current is written as its tangent plus an excess that is never negative. With
multipliers on the balances and the voltage drops that leave no slope by any flow or voltage, the cost is at least

    constant - nodal prices x injections + current prices x excesses

whatever the units inject. That holds for any linearisation and duals; those of a solved day make it tight.
Arrays are `(node, hour)` or `(hour,)`, with the days end to end.
"""

from typing import NamedTuple

import numpy as np

from feederplan.arrays import Floats, Ints
from feederplan.network.model.feeder import Feeder
from feederplan.search.cuts.subproblem.duals import LimitDuals, Linearisation, energy_price_scale
from feederplan.search.cuts.subproblem.slopes import CostSlopes, cost_slopes

MOST_SWEEPS = 200  # they converge like the power flow's, so only an hour near collapse needs many
TOLERANCE = 1e-9  # of the prices: far below the margin that comes off the bound


class NodalPrices(NamedTuple):
    mw: Floats
    mvar: Floats
    current: Floats
    """Where one is negative, more loss would pay, and the bound needs a limit on that excess."""
    drop: Floats
    """The multiplier of each branch's voltage equation."""
    regulated_v: Floats
    """Per squared p.u. behind a free tap, which the bound needs a range for; 0 elsewhere."""
    constant: Floats
    """Minus infinity where the sweeps did not converge."""

    def take(self, hours: Ints) -> "NodalPrices":
        return NodalPrices._make(part[..., hours] for part in self)


class CurrentCaps(NamedTuple):
    """A rating caps its branch's current too. A dual on that cap can keep the current's own price at 0 or above."""

    current: Floats
    """`(node, 1)`: squared."""
    highest_dual: Floats
    """What the overload's price covers."""


class _PowerPrices(NamedTuple):
    mw: Floats
    mvar: Floats


class _VoltageDuals(NamedTuple):
    drop: Floats
    """The multiplier of each branch's voltage equation."""
    regulated_v: Floats
    """The slope that is left behind a free tap."""
    slack_v: Floats
    """`(hour,)`: the slope by the slack's voltage, which is given."""


def nodal_prices(
    feeder: Feeder, at: Linearisation, duals: LimitDuals, any_tap: bool, caps: CurrentCaps | None = None
) -> NodalPrices:
    """Sweep until the Lagrangian has no slope left. With `any_tap` it bounds the cost at every step of the taps."""
    slopes = cost_slopes(feeder, at, duals, any_tap)
    import_price = duals.rating[0]
    power = _PowerPrices(mw=np.zeros(at.v.shape) + import_price, mvar=np.zeros(at.v.shape))
    drop = np.zeros(at.v.shape)
    scale = energy_price_scale(at.terms) + 1e-9
    with np.errstate(all="ignore"):  # an hour may diverge
        for _ in range(MOST_SWEEPS):
            current = _current_prices(feeder, slopes, power, drop)
            if caps:
                cap_duals = (-current).clip(0, caps.highest_dual)
                current += cap_duals
            voltage = _sweep_up(feeder, at, slopes, power, current, any_tap)
            drop = voltage.drop
            earlier = power
            power = _sweep_down(feeder, at, slopes, current, drop, import_price)
            change = (np.abs(power.mw - earlier.mw) + np.abs(power.mvar - earlier.mvar)).max(axis=0)
            converged = change <= TOLERANCE * (scale + np.abs(power.mw).max(axis=0))
            if converged.all():
                break
        of_demand = (power.mw * at.demand_mw + power.mvar * at.demand_mvar).sum(axis=0)
        constant = slopes.constant + of_demand + voltage.slack_v * feeder.slack_voltage_pu**2
    if caps:
        constant -= (cap_duals * caps.current).sum(axis=0)
    current[0] = 0.0
    for prices in (power.mw, power.mvar, current, drop, voltage.regulated_v):
        prices[:, ~converged] = 0.0
    constant = np.where(converged, constant, -np.inf)
    return NodalPrices(power.mw, power.mvar, current, drop, voltage.regulated_v, constant)


def _at_parents(feeder: Feeder, power: _PowerPrices) -> _PowerPrices:
    parent = np.maximum(feeder.parent, 0)
    return _PowerPrices(power.mw[parent], power.mvar[parent])


def _current_prices(feeder: Feeder, slopes: CostSlopes, power: _PowerPrices, drop: Floats) -> Floats:
    """The slope by a squared current: its loss is bought at the parent, and it raises the voltage by r² + x²."""
    r, x = feeder.r_pu[:, None], feeder.x_pu[:, None]
    above = _at_parents(feeder, power)
    return slopes.current + r * above.mw + x * above.mvar - (r**2 + x**2) * drop


def _sweep_up(
    feeder: Feeder, at: Linearisation, slopes: CostSlopes, power: _PowerPrices, current: Floats, any_tap: bool
) -> _VoltageDuals:
    """The multipliers of the voltage equations that leave no slope by any voltage, from the leaves to the slack.

    A free tap cuts that chain, and leaves a slope at its node; but not at the end of its range that is wanted.
    """
    above = _at_parents(feeder, power)
    by_head = slopes.head_v + feeder.head_mw[:, None] * above.mw + feeder.head_mvar[:, None] * above.mvar
    by_tail = slopes.tail_v + feeder.tail_mw[:, None] * power.mw + feeder.tail_mvar[:, None] * power.mvar
    by_tail -= current * (at.p_per_v**2 + at.q_per_v**2)
    by_node = slopes.node_v + feeder.shunt_mw[:, None] * power.mw + feeder.shunt_mvar[:, None] * power.mvar

    drop, regulated_v = np.zeros((2, *at.v.shape))
    regulators = {one.node: one for one in feeder.regulators}
    for node in range(len(feeder) - 1, 0, -1):
        ratio = feeder.ratio[node]
        regulator = regulators.get(node)
        if regulator is None:
            drop[node] = by_node[node] + by_tail[node]
            by_node[feeder.parent[node]] += by_head[node] + ratio * drop[node]
            continue
        factor = at.tap_factor[node]
        head_factor, tail_factor = (factor, 1.0) if regulator.upstream else (1.0, factor)
        drop[node] = tail_factor * by_node[node] + by_tail[node]
        if any_tap:
            indifferent = -by_head[node] / ratio if regulator.upstream else by_tail[node]  # no step then gains
            wanted = np.where(drop[node] < indifferent, regulator.factors[-1], regulator.factors[0])
            regulated_v[node] = (factor != wanted) * (drop[node] - indifferent) / tail_factor
            drop[node] -= tail_factor * regulated_v[node]
        by_node[feeder.parent[node]] += head_factor * (by_head[node] + ratio * drop[node])
    return _VoltageDuals(drop, regulated_v, by_node[0])


def _sweep_down(
    feeder: Feeder, at: Linearisation, slopes: CostSlopes, current: Floats, drop: Floats, import_price: Floats
) -> _PowerPrices:
    """The prices that leave no slope by any flow: the parent's, plus what the flow costs in rating, loss and drop."""
    mw = slopes.p + 2 * (at.p_per_v * current - feeder.r_pu[:, None] * drop)
    mvar = slopes.q + 2 * (at.q_per_v * current - feeder.x_pu[:, None] * drop)
    mw[0] = import_price
    mvar[0] = 0.0
    for node in range(1, len(feeder)):
        mw[node] += mw[feeder.parent[node]]
        mvar[node] += mvar[feeder.parent[node]]
    return _PowerPrices(mw, mvar)
