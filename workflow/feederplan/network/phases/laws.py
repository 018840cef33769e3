"""How a device's power changes with its voltage v, in per unit of its own.

Within its range, each of P and Q is a cubic in v. Above, it is an impedance. Below, its current falls on a straight
line, to that of its nominal impedance at the floor. These are the models of OpenDSS.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import binom

from feederplan.arrays import Floats
from feederplan.network.phases.sweep import LAW_SIZE

NO_HIGHEST_PU = 1e3


class Dependence(NamedTuple):
    """Of P, or of Q."""

    cubic: tuple[float, ...]
    at_ends: tuple[float, float, float]
    """The shares that count as constant power, current and impedance at the ends of the range."""


def mixed(power: float = 0.0, current: float = 0.0, impedance: float = 0.0) -> Dependence:
    return Dependence((power, current, impedance, 0.0), (power, current, impedance))


POWER = mixed(power=1.0)
CURRENT = mixed(current=1.0)
IMPEDANCE = mixed(impedance=1.0)


def exponential(exponent: float) -> Dependence:
    """v to that power, as its Taylor series at 1. For the usual exponents it errs by 1e-5 at 0.85 p.u."""
    series = Polynomial(binom(exponent, np.arange(4)))(Polynomial([-1.0, 1.0]))
    return Dependence(tuple(np.r_[series.coef, np.zeros(4)][:4]), POWER.at_ends)


def law_of(
    p: Dependence, q: Dependence, lowest_pu: float = 0.0, highest_pu: float = NO_HIGHEST_PU, floor_pu: float = 0.0
) -> Floats:
    """`(LAW_SIZE,)`, as `sweep` reads it."""
    floor_pu = min(floor_pu, lowest_pu)
    law = [floor_pu, lowest_pu, highest_pu]
    for cubic, (power, current, impedance) in (p, q):
        slope = 1.0
        if lowest_pu > floor_pu:
            lowest_current = power / lowest_pu + current + impedance * lowest_pu
            slope = (lowest_current - floor_pu) / (lowest_pu - floor_pu)
        law += [*cubic, slope, power / highest_pu**2 + current / highest_pu + impedance]
    assert len(law) == LAW_SIZE
    return np.array(law)


CONSTANT_POWER = law_of(POWER, POWER)
