"""The master problem on given places: a quadratic program, which planes join as its solutions break them."""

from typing import NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from feederplan.arrays import Bools, Floats, Ints
from feederplan.search.cuts.master.model import Master

FIRST_PLANES = 5  # of each group, the highest at the guess: most others never bind
JOINING_PLANES = 3  # of each group in a round, the most broken
MOST_ROUNDS = 12  # stopping early costs accuracy, but never makes a bound false
BROKEN = 1e-7  # of the objective: planes that are broken by less are within the solver's tolerance
PEAK_PRICE_SHARE = 1 - 1e-5  # so that the solver's tolerance cannot put a peak's duals above its price
MOST_PEAK_RISE = 10  # times the usual MW, beyond doubling: it only keeps the program bounded
MONEY_UNITS = 100  # in the usual objective, which puts the program's numbers near 1
FAR_SIDE = 1e-2  # a row is scaled by at least this much of its right-hand side, so that a far limit is no large number
WEIGHT_ERROR = 1e-2  # if a group's weights miss 1 by more, the solver has failed


class Region(NamedTuple):
    """Sizes on some of the places, within bounds and with `rows @ size <= limits`. All other sizes are 0."""

    places: Ints
    low: Floats
    high: Floats
    rows: Floats
    """`(limit, place)`, over all places."""
    limits: Floats


class Optimum(NamedTuple):
    size: Floats
    peak_mw: Floats
    value: float
    plane_weights: Floats
    """`(iterate, group)`: each plane's dual. They add up to 1 in each group."""
    row_duals: Floats
    """`(limit,)`"""
    reduced_cost: Floats
    """`(place,)`: the slope of the Lagrangian, without the bounds on sizes."""


class _Relaxation(NamedTuple):
    """The solution with some of the planes."""

    size: Floats
    peak_mw: Floats
    plane_weights: Floats
    row_duals: Floats


def minimise(master: Master, region: Region, guess: Floats) -> Optimum | None:
    """None if the solver fails. The `guess` only saves work."""
    at_guess = master.planes.at(guess)
    used = np.zeros(at_guess.shape, dtype=bool)
    used[np.argsort(-at_guess, axis=0, kind="stable")[:FIRST_PLANES], np.arange(master.groups)] = True
    found = None
    for _ in range(MOST_ROUNDS):
        solved = _Program(master, region, used & np.isfinite(at_guess), at_guess.max(axis=0)).solve()
        if solved is None:
            break
        found = solved
        heights = master.at_peaks(found.peak_mw).planes.at(found.size)
        broken_by = heights - np.where(used, heights, -np.inf).max(axis=0)
        if broken_by.max(axis=0).sum() <= BROKEN * master.usual_objective:
            break
        last_to_join = np.sort(broken_by, axis=0)[-min(JOINING_PLANES, len(broken_by))]
        used |= (broken_by > 0) & (broken_by >= last_to_join)
    if found is None:
        return None

    earnings = np.tensordot(found.plane_weights, master.planes.earnings)
    reduced_cost = master.per_size - earnings + found.row_duals @ region.rows
    if master.curvature:
        reduced_cost += master.curvature.times(found.size - master.centre)
    return Optimum(
        size=found.size,
        peak_mw=found.peak_mw,
        value=master.at_peaks(found.peak_mw).value(found.size),
        plane_weights=found.plane_weights,
        row_duals=found.row_duals,
        reduced_cost=reduced_cost,
    )


class _Program:
    """Minimise ½ xᵀ H x + c x + Σ θ, with each group's θ above its planes, and x in the region.

    The decisions x are the sizes and the changes of the peaks, each over its usual amount. θ is what a group's cost
    exceeds its `offset` by, in units of `money`.
    """

    def __init__(self, master: Master, region: Region, used: Bools, offset: Floats) -> None:
        peaks = master.peaks
        self.master = master
        self.region = region
        self.used = used
        self.offset = offset
        self.money = master.usual_objective / MONEY_UNITS
        self.usual = np.r_[master.usual_size[region.places], np.full(len(peaks.at_mw), peaks.usual_mw)]
        self.low = np.r_[region.low, -peaks.at_mw]
        self.high = np.r_[region.high, peaks.at_mw + MOST_PEAK_RISE * peaks.usual_mw]

    def solve(self) -> _Relaxation | None:
        hessian, costs = self._objective()
        rows, sides = self._constraints()
        norm = np.maximum(np.maximum(np.abs(rows).max(axis=1), FAR_SIDE * np.abs(sides)), 1e-12)
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.max_threads = 1
        settings.direct_solve_method = "qdldl"
        raw = clarabel.DefaultSolver(
            sparse.csc_array(np.triu(hessian)),
            costs,
            sparse.csc_array(rows / norm[:, None]),
            sides / norm,
            [clarabel.NonnegativeConeT(len(sides))],
            settings,
        ).solve()
        return self._read(np.array(raw.x[: len(self.usual)]), np.maximum(raw.z, 0) / norm)

    def _objective(self) -> tuple[Floats, Floats]:
        """H and c, for x and θ."""
        master, peaks = self.master, self.master.peaks
        places = self.region.places
        size_costs = master.per_size[places]
        peak_costs = PEAK_PRICE_SHARE * peaks.price + peaks.stiffness * (peaks.at_mw - peaks.centre_mw)
        peak_bend = peaks.stiffness * peaks.usual_mw**2 / self.money
        hessian = np.diag(np.r_[np.zeros(len(places)), peak_bend, np.zeros(master.groups)])
        if master.curvature:
            columns = master.curvature.columns(places)
            usual = master.usual_size[places]
            size_costs = size_costs - master.centre @ columns
            hessian[: len(places), : len(places)] = columns[places] * np.outer(usual, usual) / self.money
        return hessian, np.r_[np.r_[size_costs, peak_costs] * self.usual / self.money, np.ones(master.groups)]

    def _constraints(self) -> tuple[Floats, Floats]:
        """`rows @ (x, θ) <= sides`: the planes, the region's rows, the upper bounds and the lower bounds."""
        planes, region = self.master.planes, self.region
        iterate, group = np.nonzero(self.used)
        by_size = planes.earnings[iterate[:, None], group[:, None], region.places]
        falls = np.hstack([by_size, planes.peak_duals[iterate, group]]) * self.usual / self.money
        totals = np.pad(region.rows[:, region.places], ((0, 0), (0, len(self.master.peaks.at_mw)))) * self.usual
        each = np.eye(len(self.usual))
        on_decisions = np.vstack([-falls, totals, each, -each])
        on_groups = np.zeros((len(on_decisions), self.master.groups))
        on_groups[np.arange(len(group)), group] = -1
        below_offset = (self.offset[group] - planes.level[self.used]) / self.money
        sides = np.r_[below_offset, region.limits, self.high / self.usual, -self.low / self.usual]
        return np.hstack([on_decisions, on_groups]), sides

    def _read(self, scaled: Floats, duals: Floats) -> _Relaxation | None:
        decisions = (scaled * self.usual).clip(self.low, self.high)
        sizes, peak_changes = np.split(decisions, [len(self.region.places)])
        of_planes, of_others = np.split(duals, [self.used.sum()])
        weights = np.zeros(self.used.shape)
        weights[self.used] = of_planes
        if not (np.isfinite(decisions).all() and np.allclose(weights.sum(axis=0), 1, atol=WEIGHT_ERROR)):
            return None
        size = np.zeros(len(self.master.usual_size))
        size[self.region.places] = sizes
        return _Relaxation(
            size=size,
            peak_mw=self.master.peaks.at_mw + peak_changes,
            plane_weights=weights / weights.sum(axis=0),
            row_duals=self.money * of_others[: len(self.region.limits)],
        )
