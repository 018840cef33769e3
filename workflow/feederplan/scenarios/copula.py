"""The Frank copula between an hour's wind and PV (Eqs. 3 and 4)."""

import numpy as np
from scipy import integrate, optimize, special, stats

from feederplan.arrays import Floats

STRONGEST = 200.0  # a Kendall's tau of 0.98
INDEPENDENT = 1e-6


def frank_cdf(u: Floats, v: Floats, theta: float) -> Floats:
    """Eq. 4."""
    if abs(theta) < INDEPENDENT:
        return u * v
    return -np.log1p(np.expm1(-theta * u) * np.expm1(-theta * v) / np.expm1(-theta)) / theta


def frank_tau(theta: float) -> float:
    """Kendall's tau of the copula, through the first Debye function."""
    if abs(theta) < 1e-2:
        return theta / 9
    debye = integrate.quad(lambda t: 1 / special.exprel(t), 0, abs(theta))[0] / abs(theta)
    return float(np.sign(theta) * (1 - 4 * (1 - debye) / abs(theta)))


def frank_partner(u: Floats, chance: Floats, theta: float) -> Floats:
    """The v whose conditional probability, given u, is `chance`. With both uniform, (u, v) follows the copula."""
    if abs(theta) < INDEPENDENT:
        return chance
    rest, own = np.log1p(-chance) - theta * u, np.log(chance)
    return (np.logaddexp(rest, own) - np.logaddexp(rest, own - theta)) / theta


def fit_frank(x: Floats, y: Floats) -> float:
    """The parameter that gives the data's Kendall's tau, of either sign; 0 if a series is constant.

    Ties, such as hours of no wind, shrink tau. With many of them, the copula's tau is taken through the same ties.
    """
    if np.ptp(x) == 0 or np.ptp(y) == 0:
        return 0.0
    tau = stats.kendalltau(x, y).statistic
    model = frank_tau
    if max(np.unique(series, return_counts=True)[1].max() for series in (x, y)) > 0.05 * len(x):
        u, chance = stats.qmc.Halton(2, scramble=False).random(2001)[1:].T
        tied_x, ordered_y = np.sort(x)[(u * len(x)).astype(int)], np.sort(y)

        def model(theta: float) -> float:
            rank = np.minimum(frank_partner(u, chance, theta) * len(y), len(y) - 1).astype(int)
            return float(np.nan_to_num(stats.kendalltau(tied_x, ordered_y[rank]).statistic))

    if not model(-STRONGEST) < tau < model(STRONGEST):
        return float(np.sign(tau) * STRONGEST)
    return float(optimize.brentq(lambda theta: model(theta) - tau, -STRONGEST, STRONGEST, xtol=1e-4))


def frank_chance(u: Floats, v: Floats, theta: float) -> Floats:
    """The conditional probability of v, given u: the inverse of `frank_partner`."""
    if abs(theta) < INDEPENDENT:
        return v
    odds = theta * (v - u) + np.log(np.expm1(-theta * v) / np.expm1(-theta * (1 - v)))
    return special.expit(odds)
