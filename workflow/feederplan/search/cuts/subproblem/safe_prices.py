"""Prices that bound an hour's cost under every plan, also where more loss would pay or a tap may stand elsewhere.

What those could gain comes off the bound. Where that is much, lower duals on the limits lose less. Any duals give a
true bound, so the choice among them decides only how tight it is.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from feederplan.arrays import Floats, Ints
from feederplan.dispatch import ledger
from feederplan.network.model.feeder import Feeder
from feederplan.search.cuts.subproblem.duals import LimitDuals, Linearisation, inner_voltage
from feederplan.search.cuts.subproblem.nodal_prices import NodalPrices, nodal_prices
from feederplan.search.cuts.subproblem.nonconvex import LazyReach, current_caps, nonconvex_gain

MATCHING_ROUNDS = 3  # the prices behind a transformer are nearly linear in its dual, so few suffice
SHORT_OF_ZERO = 0.995  # of the duals at which a current's price would reach 0, since it is not quite linear in them
CAPPED_SHARES = (1.0, 0.1, 0.01)  # of the duals, tried with capped currents: a cap can offset only so much
ANSWERING_SHARE = 0.5  # of the flexible power, which is taken to gain by a change of price
MVAR_PER_MW = 0.4  # of that power, at a usual power factor


def duals_for_any_tap(feeder: Feeder, at: Linearisation, duals: LimitDuals, own: NodalPrices) -> LimitDuals:
    """A free tap would change the prices behind a full transformer, and every unit there would seem to gain by that.

    Its rating's dual is turned and scaled until they are the dispatch's `own` again. Only the tap's gain is then lost.
    """
    nodes = [one.node for one in feeder.regulators]
    hours = np.flatnonzero(duals.rating[nodes].any(axis=0))
    if not len(hours):
        return duals
    at = at.take(hours)
    trial = duals.take(hours)
    wanted = (own.mw + 1j * own.mvar)[nodes][:, hours]
    is_full = trial.rating[nodes] > 0
    flow_direction = np.exp(1j * np.arctan2(at.q_per_v, at.p_per_v)[nodes])
    for _ in range(MATCHING_ROUNDS):
        found = nodal_prices(feeder, at, trial, any_tap=True)
        miss = wanted - (found.mw + 1j * found.mvar)[nodes]
        dual = trial.rating[nodes] * np.exp(1j * trial.turn[nodes])
        dual += is_full * np.isfinite(found.constant) * miss / flow_direction
        trial.rating[nodes] = abs(dual).clip(0, at.terms[ledger.OVERLOAD])
        trial.turn[nodes] = np.angle(dual)
    matched = LimitDuals._make(part.copy() for part in duals)
    matched.rating[:, hours] = trial.rating
    matched.turn[:, hours] = trial.turn
    return matched


def safe_prices(
    feeder: Feeder, at: Linearisation, duals: LimitDuals, any_tap: NodalPrices, reach: LazyReach, flexible_mw: Floats
) -> NodalPrices:
    """`any_tap` are the nodal prices of these duals. `flexible_mw (node, hour)` can answer a change of price."""
    every_hour = np.arange(len(any_tap.constant))
    safe = any_tap._replace(constant=any_tap.constant - nonconvex_gain(feeder, at, duals, any_tap, reach, every_hour))
    hours = np.flatnonzero((safe.current < 0).any(axis=0) | ~np.isfinite(safe.constant))
    if not len(hours):
        return safe
    loose = _LooseHours(
        feeder, reach, hours, at.take(hours), duals.take(hours), safe.take(hours), flexible_mw[:, hours]
    )
    safe = NodalPrices._make(part.copy() for part in safe)
    for whole, tightest in zip(safe, loose.tightest(), strict=True):
        whole[..., hours] = tightest
    return safe


@dataclass(frozen=True, eq=False)
class _LooseHours:
    """Those in which more loss would pay, or that have no bound yet."""

    feeder: Feeder
    reach: LazyReach
    hours: Ints
    at: Linearisation
    duals: LimitDuals
    first: NodalPrices
    """The safe prices of those duals."""
    flexible_mw: Floats

    def tightest(self) -> NodalPrices:
        best = self.first
        for candidate in self._candidates():
            best = self._better(best, candidate)
        if np.isfinite(self._merit(best)).all():
            return best
        no_flow = self.at._replace(p_per_v=0 * self.at.p_per_v, q_per_v=0 * self.at.q_per_v)
        return self._better(best, self._prices(no_flow, self._without_limits))

    def _candidates(self) -> Iterator[NodalPrices]:
        without_upper_voltage = self.duals._replace(voltage=np.minimum(self.duals.voltage, 0))
        for lower in (without_upper_voltage, self._without_limits):
            prices = self._prices(self.at, lower)
            yield prices
            yield self._prices(self.at, lower.toward(self.duals, self._share_until_loss_pays(prices.current)))
        if np.isfinite(self.feeder.limit_mva[1:]).any():
            for share in CAPPED_SHARES:
                yield self._prices(self.at, self._without_limits.toward(self.duals, share), capped=True)

    @cached_property
    def _without_limits(self) -> LimitDuals:
        """Only import has a price, and the export limit does not take that below 0."""
        import_price = np.maximum(self.duals.rating[0], np.minimum(-self.at.terms[ledger.SALE], 0.0))
        rating = np.vstack([import_price, 0 * self.duals.rating[1:]])
        return LimitDuals(0 * self.duals.voltage, rating, self.duals.turn)

    def _share_until_loss_pays(self, lower: Floats) -> Floats:
        """`(hour,)`: of the way from duals with the current prices `lower` to the full ones."""
        turning = (self.first.current < 0) & (lower > 0)
        at_zero = lower / np.where(turning, lower - self.first.current, 1.0)
        return SHORT_OF_ZERO * np.where(turning, at_zero, 1.0).min(axis=0)

    def _prices(self, at: Linearisation, duals: LimitDuals, capped: bool = False) -> NodalPrices:
        caps = current_caps(self.feeder, at, duals) if capped else None
        prices = nodal_prices(self.feeder, at, duals, any_tap=True, caps=caps)
        gain = nonconvex_gain(self.feeder, at, duals, prices, self.reach, self.hours)
        return prices._replace(constant=prices.constant - gain)

    def _better(self, best: NodalPrices, candidate: NodalPrices) -> NodalPrices:
        """Hour by hour."""
        wins = self._merit(candidate) > self._merit(best)
        return NodalPrices._make(np.where(wins, new, old) for new, old in zip(candidate, best, strict=True))

    def _merit(self, prices: NodalPrices) -> Floats:
        """`(hour,)`: about the bound at the sizes that were solved, less what the prices do not change."""
        injected_mw, injected_mvar = self._injected
        earned = (prices.mw * injected_mw + prices.mvar * injected_mvar).sum(axis=0)
        change = abs(prices.mw - self.first.mw) + MVAR_PER_MW * abs(prices.mvar - self.first.mvar)
        return prices.constant - earned - ANSWERING_SHARE * (self.flexible_mw * change).sum(axis=0)

    @cached_property
    def _injected(self) -> tuple[Floats, Floats]:
        """MW and Mvar of the units, from each node's balance. Taps change the shunts too little to matter here."""
        feeder, at = self.feeder, self.at
        inner_v = inner_voltage(feeder, at.v, at.tap_factor)
        current = (at.p_per_v**2 + at.q_per_v**2) * inner_v

        def balance(demand: Floats, shunt: Floats, arriving: Floats, series: Floats) -> Floats:
            injected = demand + shunt[:, None] * at.v - arriving
            np.add.at(injected, feeder.parent[1:], (arriving + series[:, None] * current)[1:])
            return injected

        mw = balance(at.demand_mw, feeder.drawn_mw, at.p_per_v * inner_v, feeder.r_pu)
        mvar = balance(at.demand_mvar, feeder.drawn_mvar, at.q_per_v * inner_v, feeder.x_pu)
        return mw, mvar
