"""What an outlay costs a year."""

import numpy as np


def annuity(rate: float, years: float) -> float:
    """The capital recovery factor of Eq. 15."""
    return float(rate / -np.expm1(-years * np.log1p(rate))) if rate else 1 / years


def wear_share(rate: float, worn_years: float, life_years: float) -> float:
    """Of the outlay, a year: what it adds to renew a reservoir after `worn_years`, before its `life_years` end."""
    return annuity(rate, worn_years) - annuity(rate, life_years)
