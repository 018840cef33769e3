"""The master problem where a site may spread its size over its buses. That relaxes the choice of buses."""

import numpy as np

from feederplan.arrays import Floats
from feederplan.search.cuts.curvature import Curvature
from feederplan.search.cuts.master.model import Master
from feederplan.search.cuts.master.solve import Optimum, Region, minimise
from feederplan.search.cuts.places import Places
from feederplan.search.space import DECIMALS

JOINING_PLACES = 24  # in a round: the program is dense in the places
MOST_ROUNDS = 8  # stopping early loosens a bound, but never makes it false
NO_GAIN = 1e-6  # of the objective, for a unit of usual size: such a place need not join
SAFETY = 1e-7  # of the cuts' levels comes off a bound, which is far above their rounding errors
NO_UNIT = 1e-5  # of the largest size: less is the solver's tolerance
TOTAL_STIFFNESS = 1e3  # times the curvature: a penalty that keeps each device's total while its units are gathered


def minimise_spread(places: Places, master: Master, guess: Floats, rounds: int = MOST_ROUNDS) -> Optimum | None:
    """By column generation: a place joins when its reduced cost says that it would pay."""
    highest = master.planes.at(guess).argmax(axis=0)
    reduced_cost = master.per_size - master.planes.earnings[highest, np.arange(master.groups)].sum(axis=0)
    used = (places.allowed & (guess > 0)) | (places.cheapest(reduced_cost).size > 0)
    rows = places.spread_limits.rows.toarray()
    found = None
    for _ in range(rounds):
        gain = np.where(places.allowed & ~used, -reduced_cost * master.usual_size, 0.0)
        if found is not None and gain.max() <= NO_GAIN * master.usual_objective:
            break
        used[np.argsort(-gain, kind="stable")[: min(JOINING_PLACES, (gain > 0).sum())]] = True
        at = np.flatnonzero(used)
        region = Region(at, np.zeros(len(at)), places.high[at], rows, places.spread_limits.limits)
        solved = minimise(master, region, guess)
        if solved is None:
            break
        found = solved
        guess = found.size
        reduced_cost = found.reduced_cost
        master = master.at_peaks(found.peak_mw)
    return found


def lower_bound(places: Places, master: Master, weights: Floats, any_peak_mw: float) -> float:
    """The least over all spread sizes and peaks, with each group's cuts averaged by `weights (iterate, group)`.

    Any mean of cuts is a cut, so this holds however well the master problem was solved.
    """
    cuts, peaks = master.planes, master.peaks
    level = np.where(weights > 0, cuts.level, 0.0) * weights
    cheapest = places.cheapest(master.per_size - np.tensordot(weights, cuts.earnings))
    peak_duals = np.tensordot(weights, cuts.peak_duals)
    # Each peak is cheapest at 0, or at its highest where its duals exceed its price.
    of_peaks = peak_duals @ peaks.at_mw + any_peak_mw * (peaks.price - peak_duals).clip(max=0).sum()
    margin = SAFETY * (np.abs(level).sum() + master.per_size @ cheapest.size)
    return float(master.constant + level.sum() + (cheapest.bound + of_peaks) - margin)


def gathered(size: Floats, curvature: Curvature, most_units: int) -> Floats:
    """Much the same flows from fewer units: those that matter least pass their size to others of their device.

    With H the curvature, taking unit i away adds size² / (H⁻¹)ᵢᵢ at the least, as column i of H⁻¹ shares it out.
    """
    at = np.flatnonzero(size > NO_UNIT * size.max(initial=0.0))
    amount = size[at]
    if len(at) > most_units:
        same_device = at[:, None] // curvature.nodes == at // curvature.nodes
        bend = curvature.columns(at)[at]
        penalty = TOTAL_STIFFNESS * (same_device * bend).max(axis=1)[:, None]
        inverse = np.linalg.inv(same_device * (bend + penalty + 1e-30))
        stays = np.ones(len(at), dtype=bool)
        while stays.sum() > most_units:
            unit = np.where(stays, amount**2 / np.maximum(inverse.diagonal(), 1e-300), np.inf).argmin()
            shares = inverse[:, unit] / inverse[unit, unit]
            amount = amount - amount[unit] * shares
            inverse = inverse - np.outer(shares, inverse[unit])
            stays[unit] = False
        amount = amount.clip(0) * stays
    found = np.zeros(len(size))
    found[at] = amount.round(DECIMALS)
    return found
