"""The objective as the cuts know it, and its least value: the master problem."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from feederplan.arrays import Bools, Floats, Ints
from feederplan.search.cuts.curvature import Curvature

FIRST_CUTS = 5  # of each group; others join when a solution breaks them
ROUNDS = 12
SHORT = 1 - 1e-5  # of a peak's price, so that the solver's tolerance cannot put its shadow prices above it


class Region(NamedTuple):
    """Sizes on some of the places, within bounds and with `rows @ size <= limits`. All other sizes are 0."""

    places: Ints
    low: Floats
    high: Floats
    rows: Floats
    """`(limit, place)`, over all places."""
    limits: Floats


class Solution(NamedTuple):
    size: Floats
    value: float
    weights: Floats
    """`(probe, group)`: each cut's shadow price. They add up to 1 in each group."""
    prices: Floats
    """`(limit,)`: the rows' shadow prices."""
    slope: Floats
    """`(place,)`: of the Lagrangian, without the bounds."""
    peak_mw: Floats


class Shaving(NamedTuple):
    """The peaks of import that have a charge. The master problem chooses them with the sizes."""

    price: Floats
    """`(peak,)`"""
    slope: Floats
    """`(probe, group, peak)`: how far each cut falls for a MW more."""
    at: Floats
    """The peaks for which the model's levels hold."""
    centre: Floats
    bend: Floats
    unit: float
    """A usual MW."""


NO_PEAKS = Shaving(np.zeros(0), np.zeros((1, 1, 0)), np.zeros(0), np.zeros(0), np.zeros(0), 1.0)


@dataclass(frozen=True, eq=False)
class Model:
    """`investment @ size`, plus each group's highest `level - earned @ size`, plus a bend away from `centre`."""

    investment: Floats
    level: Floats
    """`(probe, group)`"""
    earned: Floats
    """`(probe, group, place)`"""
    centre: Floats
    curvature: Curvature | None
    unit: Floats
    """`(place,)`: a usual size."""
    scale: float
    """A usual objective."""
    constant: float = 0.0
    site_costs: Floats = field(default_factory=lambda: np.zeros(1))
    """`(place,)`: of any size above 0. `least` does not see them."""
    peaks: Shaving = NO_PEAKS

    def at(self, peak_mw: Floats) -> "Model":
        """The same model, to be read at other peaks."""
        if not len(peak_mw):
            return self
        level = self.level - self.peaks.slope @ (peak_mw - self.peaks.at)
        return replace(self, level=level, peaks=self.peaks._replace(at=peak_mw))

    def cuts(self, size: Floats) -> Floats:
        built = np.flatnonzero(size)
        return self.level - self.earned[:, :, built] @ size[built]

    def __call__(self, size: Floats) -> float:
        bend = 0.5 * (size - self.centre) @ self.curvature.times(size - self.centre) if self.curvature else 0.0
        price, _, at, centre, stiffness, _ = self.peaks
        rest = self.constant + (self.site_costs * (size > 0)).sum() + price @ at + 0.5 * stiffness @ (at - centre) ** 2
        return float(self.investment @ size + self.cuts(size).max(axis=0).sum() + bend + rest)

    def least(self, region: Region, near: Floats) -> Solution | None:
        """None if the solver fails. `near` is a guess, which only saves work."""
        start, groups = self.cuts(near), np.arange(self.level.shape[1])
        used = np.zeros(start.shape, dtype=bool)
        used[np.argsort(-start, axis=0, kind="stable")[:FIRST_CUTS], groups] = True
        found = None
        for _ in range(ROUNDS):
            if (solved := self._solve(region, used & np.isfinite(start), start.max(axis=0))) is None:
                break
            found, cuts = solved, self.at(solved[1]).cuts(solved[0])
            broken = cuts - np.where(used, cuts, -np.inf).max(axis=0)
            if broken.max(axis=0).sum() <= 1e-7 * self.scale:
                break
            used |= (broken > 0) & (broken >= np.sort(broken, axis=0)[-min(3, len(broken))])
        if found is None:
            return None
        size, peak_mw, weights, prices = found
        slope = self.investment - np.tensordot(weights, self.earned) + prices @ region.rows
        if self.curvature:
            slope += self.curvature.times(size - self.centre)
        return Solution(size, self.at(peak_mw)(size), weights, prices, slope, peak_mw)

    def _solve(self, region: Region, used: Bools, offset: Floats) -> tuple[Floats, Floats, Floats, Floats] | None:
        """In usual sizes and changes of the peaks, and with each group's cost above `offset` in % of the objective."""
        at, (probe, group), groups, peaks = region.places, np.nonzero(used), len(offset), self.peaks
        unit, money = np.r_[self.unit[at], np.full(len(peaks.at), peaks.unit)], self.scale / 100
        costs = np.r_[self.investment[at], SHORT * peaks.price + peaks.bend * (peaks.at - peaks.centre)]
        bend = np.diag(np.r_[np.zeros(len(at)), peaks.bend * peaks.unit**2 / money, np.zeros(groups)])
        if self.curvature:
            columns = self.curvature.columns(at)
            costs[: len(at)] -= self.centre @ columns
            bend[: len(at), : len(at)] = columns[at] * np.outer(self.unit[at], self.unit[at]) / money
        by_peak = peaks.slope[probe, group] if len(peaks.at) else np.zeros((len(probe), 0))
        slopes = np.hstack([self.earned[probe[:, None], group[:, None], at], by_peak]) * unit / money
        totals = np.pad(region.rows[:, at], ((0, 0), (0, len(peaks.at)))) * unit
        low, high = np.r_[region.low, -peaks.at], np.r_[region.high, peaks.at + 10 * peaks.unit]
        on_sizes = np.vstack([-slopes, totals, np.eye(len(unit)), -np.eye(len(unit))])
        sides = np.r_[(offset[group] - self.level[used]) / money, region.limits, high / unit, -low / unit]
        rows = np.hstack([on_sizes, np.zeros((len(sides), groups))])
        rows[np.arange(len(group)), len(unit) + group] = -1
        norm = np.maximum(np.maximum(np.abs(rows).max(axis=1), 1e-2 * np.abs(sides)), 1e-12)
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads, settings.direct_solve_method = False, 1, "qdldl"
        raw = clarabel.DefaultSolver(
            sparse.csc_array(np.triu(bend)),
            np.r_[costs * unit / money, np.ones(groups)],
            sparse.csc_array(rows / norm[:, None]),
            sides / norm,
            [clarabel.NonnegativeConeT(len(sides))],
            settings,
        ).solve()
        duals, size, weights = np.maximum(raw.z, 0) / norm, np.zeros(len(self.unit)), np.zeros(used.shape)
        found = (np.array(raw.x[: len(unit)]) * unit).clip(low, high)
        size[at], weights[used] = found[: len(at)], duals[: len(group)]
        if not (np.isfinite(found).all() and np.allclose(weights.sum(axis=0), 1, atol=1e-2)):
            return None
        prices = money * duals[len(group) :][: len(region.limits)]
        return size, peaks.at + found[len(at) :], weights / weights.sum(axis=0), prices


def bent_cuts(
    away: Floats, values: Floats, earned: Floats, true: Floats, overlap: Floats, curvature: Curvature
) -> tuple[Floats, Floats]:
    """The value at a centre, and `earned`, of cuts that bend with the loss, less the bend that all share there.

    They predict far better than straight ones, but bound nothing. `away (probe, place)` leads from each probe to the
    centre, whose costs are `true (group,)`. `overlap` is `(group, device, device)`.
    """
    away = away.reshape(len(away), -1, curvature.nodes)
    shared = curvature.paths.times(away.reshape(-1, away.shape[2]).T).T.reshape(away.shape)
    pull = np.einsum("gab,kbn->kgan", overlap, shared).reshape(earned.shape)
    at_centre = values + np.einsum("kgp,kp->kg", 0.5 * pull - earned, away.reshape(len(away), -1))
    # A cut that would rule out what is known to be true is lowered by twice its error.
    return true - np.abs(at_centre - true), earned - pull
