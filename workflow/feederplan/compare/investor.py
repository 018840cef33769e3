"""A case as an investment, against the baseline. Violation costs are no cash, and are left out."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import optimize

from feederplan.dispatch.costs import annuity

Summary = Mapping[str, Any]


def investor_figures(summary: Summary, baseline: Summary) -> dict[str, float]:
    """As in Eq. 15, a unit is renewed at the end of its life. The horizon is the longest life; NaN means none."""
    outlays = [
        (sign * item["outlay"], item["life_years"])
        for sign, case in ((1, summary), (-1, baseline))
        for item in case["built"].values()
    ]
    extra = sum(outlay for outlay, _ in outlays)
    income = _operating_cost(baseline) - _operating_cost(summary)

    def surplus(rate: float) -> float:
        return income - sum(outlay * annuity(rate, years) for outlay, years in outlays)

    rate, horizon = summary["discount_rate"], max((years for _, years in outlays), default=1)
    lowest, highest = -0.9, 100.0
    return {
        "outlay": sum(item["outlay"] for item in summary["built"].values()),
        "npv": surplus(rate) / annuity(rate, horizon),
        "irr": optimize.brentq(surplus, lowest, highest) if surplus(lowest) > 0 > surplus(highest) else np.nan,
        "payback_years": extra / income if extra > 0 and income > 0 else np.nan,
    }


def _operating_cost(summary: Summary) -> float:
    return summary["annual_cost"] - summary["costs"]["investment"]
