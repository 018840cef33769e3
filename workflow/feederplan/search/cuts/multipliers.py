"""The dual of the branch-flow model: nodal prices, and the constant that makes them a bound on an hour's cost.

Each priced limit is replaced by its tangent, at a share of its price, and each squared current by its tangent plus an
excess that is never negative. What is left is linear, so the hour's cost is at least

    constant - nodal prices x injections + current prices x excesses

whatever the units inject. That holds for any tangents and shares; those of a solved day make it tight.
Arrays are `(node, hour)` or `(hour,)`, with the days end to end.
"""

from typing import Any, NamedTuple

import numpy as np

from feederplan.arrays import Bools, Floats
from feederplan.dispatch import ledger, solved
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.flow import NOISE

MAX_SWEEPS = 200
TOLERANCE = 1e-9


class Tangents(NamedTuple):
    """Where the network is linearised, and what the hours are given."""

    a: Floats
    """P out of the series impedance, over the squared voltage there."""
    b: Floats
    """Q likewise."""
    v: Floats
    """Squared voltage."""
    factor: Floats
    """The squared ratio of each tap; 1 elsewhere."""
    mw: Floats
    """Demand without the units."""
    mvar: Floats
    price: Floats
    """`(line, hour)`: the terms."""

    def take(self, hours: Any) -> "Tangents":
        return Tangents(*(part[:, hours] for part in self))


class Shares(NamedTuple):
    """The shadow prices of the limits."""

    voltage: Floats
    """Per squared p.u.; negative at a lower limit."""
    rating: Floats
    """Per MVA. The slack's is the price of its import."""

    turn: Floats
    """Radians by which a rating's tangent is turned from the flow."""

    def take(self, hours: Any) -> "Shares":
        return Shares(*(part[:, hours] for part in self))

    def toward(self, other: "Shares", part: Floats | float) -> "Shares":
        return Shares(*(own + part * (far - own) for own, far in zip(self, other, strict=True)))


class Caps(NamedTuple):
    """A rating caps its branch's current too. A price on that cap can keep the current's own price at 0 or above."""

    current: Floats
    """`(node, 1)`: squared."""
    price: Floats
    """The highest that the overload's price covers."""


class Prices(NamedTuple):
    mw: Floats
    mvar: Floats
    current: Floats
    """Where one is negative, more loss would pay, and the bound needs a limit on that excess."""
    regulated: Floats
    """Per squared p.u. behind a free tap, which the bound needs a range for; 0 elsewhere."""
    constant: Floats
    """Minus infinity where the sweeps did not settle."""


def read_marginals(feeder: Feeder, marginals: Floats, demand: Any, price: Floats) -> tuple[Tangents, Shares, Floats]:
    """From the solver's `(day, MARGINALS, node, hour)`. An hour with no sound flow gets flat tangents.

    Last come the voltage prices that keep taps from stepping. They shape the dispatch, but are no limit's.
    """
    found = marginals.transpose(1, 2, 0, 3).reshape(solved.MARGINALS, len(feeder), -1)
    sound = np.isfinite(found).all(axis=(0, 1)) & (np.abs(found[solved.SQUARED_VOLTAGE] - 1.25) < 1).all(axis=0)
    if not sound.all():
        found[:, :, ~sound] = 0.0
        found[solved.SQUARED_VOLTAGE][:, ~sound], found[solved.RATING_PRICE, 0, ~sound] = (
            1.0,
            price[ledger.PURCHASE, ~sound],
        )
    v, factor = found[solved.SQUARED_VOLTAGE], np.ones_like(found[0])
    inner = v.copy()
    for one in feeder.regulators:
        factor[one.node] = one.factors[found[solved.STEP, one.node].astype(np.int64)]
        inner[one.node] /= 1.0 if one.upstream else factor[one.node]
    most = price[ledger.VOLTAGE_EXCESS] / 2
    rating = found[solved.RATING_PRICE].clip(0, price[ledger.OVERLOAD])
    rating *= rating > 1e-7 * np.abs(price[[ledger.PURCHASE, ledger.LOSS]]).sum(axis=0)  # what the barrier leaves
    cheapest = -price[ledger.SALE] - price[ledger.OVERLOAD] * np.isfinite(feeder.export_limit_mw)
    rating[0] = found[solved.RATING_PRICE, 0].clip(cheapest, price[ledger.PURCHASE] + price[ledger.CAP_PRICE])
    tangents = Tangents(
        found[solved.ARRIVING_MW] / inner, found[solved.ARRIVING_MVAR] / inner, v, factor, demand[0], demand[1], price
    )
    return (
        tangents,
        Shares(found[solved.VOLTAGE_PRICE].clip(-most, most), rating, 0 * rating),
        found[solved.GUARD_PRICE],
    )


def export_price(at: Tangents, shares: Shares) -> Floats:
    return np.maximum(-at.price[ledger.SALE] - shares.rating[0], 0.0)


class _Slopes(NamedTuple):
    """Of the linearised cost: by P, Q, squared current, and the squared voltages at a branch's ends and its node."""

    p: Floats
    q: Floats
    current: Floats
    head: Floats
    tail: Floats
    v: Floats
    constant: Floats


def _slopes(feeder: Feeder, at: Tangents, shares: Shares, any_tap: bool) -> _Slopes:
    loss, (lowest, highest) = at.price[ledger.LOSS], feeder.voltage_limits_pu[..., None]
    limit = np.where(shares.voltage > 0, highest + NOISE, lowest - NOISE) ** 2
    exported = feeder.export_limit_mw + NOISE if np.isfinite(feeder.export_limit_mw) else 0.0
    slopes = _Slopes(
        np.zeros(at.v.shape),
        np.zeros(at.v.shape),
        np.outer(feeder.r_pu, loss),
        np.outer(feeder.head_mw, loss),
        np.outer(feeder.tail_mw, loss),
        np.outer(feeder.shunt_loss_mw, loss) + shares.voltage,
        -(shares.voltage * limit).sum(axis=0) - export_price(at, shares) * exported,
    )
    for i in 1 + np.flatnonzero(shares.rating[1:].any(axis=1)):
        _add_rating(feeder, at, slopes, i, shares, any_tap)
    return slopes


def _add_rating(feeder: Feeder, at: Tangents, slopes: _Slopes, i: int, shares: Shares, any_tap: bool) -> None:
    """The tangent of branch i's overload, at its worse end. With a free tap: where active power has less room."""
    share, regulator = shares.rating[i], next((one for one in feeder.regulators if one.node == i), None)
    upstream = regulator is not None and regulator.upstream
    j, r, x, ratings = feeder.parent[i], feeder.r_pu[i], feeder.x_pu[i], feeder.ratings
    head, tail = (at.v[j] * at.factor[i], at.v[i]) if upstream else (at.v[j], at.v[i] / at.factor[i])
    p, q, current = at.a[i] * tail, at.b[i] * tail, (at.a[i] ** 2 + at.b[i] ** 2) * tail
    sent = p + r * current + feeder.head_mw[i] * head + 1j * (q + x * current + feeder.head_mvar[i] * head)
    arriving = p - feeder.tail_mw[i] * tail + 1j * (q - feeder.tail_mvar[i] * tail)
    by_current = ratings.head[i] > 0
    scales = (ratings.head[i] * np.sqrt(at.v[j]), ratings.tail[i] * np.sqrt(at.v[i])) if by_current else (1.0, 1.0)
    ends = (sent.real, arriving.real) if regulator and any_tap else (sent, arriving)
    at_head: Bools = abs(ends[0]) - feeder.limit_mva[i] * scales[0] > abs(ends[1]) - feeder.limit_mva[i] * scales[1]
    flow, allowed = np.where(at_head, sent, arriving), share * feeder.limit_mva[i] * np.where(at_head, *scales)
    along = share * np.exp(1j * (np.angle(flow) + shares.turn[i]))
    slopes.p[i], slopes.q[i] = along.real, along.imag
    slopes.current[i] += at_head * (r * along.real + x * along.imag)
    slopes.head[i] += at_head * (feeder.head_mw[i] * along.real + feeder.head_mvar[i] * along.imag)
    slopes.tail[i] -= ~at_head * (feeder.tail_mw[i] * along.real + feeder.tail_mvar[i] * along.imag)
    slopes.constant[:] -= allowed * (0.5 if by_current else 1.0) + NOISE * share
    if by_current:
        slopes.v[j] -= at_head * allowed / (2 * at.v[j])
        slopes.v[i] -= ~at_head * allowed / (2 * at.v[i])


def nodal_prices(feeder: Feeder, at: Tangents, shares: Shares, any_tap: bool, caps: Caps | None = None) -> Prices:
    """Sweep until the Lagrangian has no slope left. With `any_tap` it bounds the cost at every step of the taps."""
    slopes, parent = _slopes(feeder, at, shares, any_tap), np.maximum(feeder.parent, 0)
    r, x = feeder.r_pu[:, None], feeder.x_pu[:, None]
    mw, mvar, drop, regulated = np.zeros((4, *at.v.shape))
    mw += shares.rating[0]
    squared, scale = at.a**2 + at.b**2, np.abs(at.price[[ledger.PURCHASE, ledger.LOSS]]).sum(axis=0) + 1e-9
    with np.errstate(all="ignore"):
        for _ in range(MAX_SWEEPS):
            above = mw[parent], mvar[parent]
            current = slopes.current + r * above[0] + x * above[1] - (r**2 + x**2) * drop
            if caps:
                current += (capped := (-current).clip(0, caps.price))
            head = slopes.head + feeder.head_mw[:, None] * above[0] + feeder.head_mvar[:, None] * above[1]
            tail = slopes.tail + feeder.tail_mw[:, None] * mw + feeder.tail_mvar[:, None] * mvar - current * squared
            by_v = slopes.v + feeder.shunt_mw[:, None] * mw + feeder.shunt_mvar[:, None] * mvar
            _sweep_up(feeder, at.factor, (head, tail, by_v), drop, regulated if any_tap else None)
            earlier = mw, mvar
            mw, mvar = slopes.p + 2 * (at.a * current - r * drop), slopes.q + 2 * (at.b * current - x * drop)
            mw[0], mvar[0] = shares.rating[0], 0.0
            for i in range(1, len(feeder)):
                mw[i] += mw[parent[i]]
                mvar[i] += mvar[parent[i]]
            change = (np.abs(mw - earlier[0]) + np.abs(mvar - earlier[1])).max(axis=0)
            if (settled := change <= TOLERANCE * (scale + np.abs(mw).max(axis=0))).all():
                break
        constant = slopes.constant + (mw * at.mw + mvar * at.mvar).sum(axis=0) + by_v[0] * feeder.slack_voltage_pu**2
    constant -= (capped * caps.current).sum(axis=0) if caps else 0.0
    current[0] = 0.0
    for part in (mw, mvar, current, regulated):
        part[:, ~settled] = 0.0
    return Prices(mw, mvar, current, regulated, np.where(settled, constant, -np.inf))


def _sweep_up(feeder: Feeder, factor: Floats, slopes: tuple[Floats, ...], drop: Floats, free: Floats | None) -> None:
    """Set `drop`, the multiplier of each branch's voltage equation, so that no voltage has a slope.

    A free tap cuts that chain, and leaves its node's slope in `free`; but not at the end of its range that is wanted.
    """
    (head, tail, by_v), regulators = slopes, {one.node: one for one in feeder.regulators}
    for i in range(len(feeder) - 1, 0, -1):
        ratio, one = feeder.ratio[i], regulators.get(i)
        if one is None:
            drop[i] = by_v[i] + tail[i]
            by_v[feeder.parent[i]] += head[i] + ratio * drop[i]
            continue
        before, after = (factor[i], 1.0) if one.upstream else (1.0, factor[i])
        drop[i] = after * by_v[i] + tail[i]
        if free is not None:
            cut = -head[i] / ratio if one.upstream else tail[i]
            wanted = np.where(drop[i] < cut, one.factors[-1], one.factors[0])
            free[i] = (factor[i] != wanted) * (drop[i] - cut) / after
            drop[i] -= after * free[i]
        by_v[feeder.parent[i]] += before * (head[i] + ratio * drop[i])
