"""Where and when a power flow is outside its limits."""

from dataclasses import dataclass

import numpy as np

from feederplan.arrays import HOURS, Bools, Floats
from feederplan.dispatch.ledger import OVERLOAD, VOLTAGE_EXCESS
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.flow import Flows

NOISE = 1e-6
"""P.u. or MVA: a limit that a solver holds exactly may come out this far beyond it."""


@dataclass(frozen=True, eq=False)
class Violations:
    """Arrays are `(node, hour)`."""

    low: Bools
    high: Bools
    overloaded: Bools
    """The branch that feeds the node; for the slack, the export limit."""

    @property
    def hours(self) -> Bools:
        """`(hour,)`"""
        return np.logical_or.reduce(self.low | self.high | self.overloaded)

    def hours_by_kind(self) -> dict[str, Bools]:
        kinds = {
            "low_voltage": self.low,
            "high_voltage": self.high,
            "branch": self.overloaded[1:],
            "export": self.overloaded[:1],
        }
        return {name: np.logical_or.reduce(broken) for name, broken in kinds.items()}

    def without_noise(self, ledger: Floats) -> Floats:
        """The ledger with no violation cost in the hours that have no violation."""
        cleaned = ledger.copy()
        cleaned[:, VOLTAGE_EXCESS] *= (self.low | self.high).any(axis=0).reshape(-1, HOURS)
        cleaned[:, OVERLOAD] *= self.overloaded.any(axis=0).reshape(-1, HOURS)
        return cleaned


def violations_of(feeder: Feeder, flows: Flows) -> Violations:
    limited = (np.arange(len(feeder)) > 0)[:, None]
    overloaded = flows.branch_mva > feeder.limit_mva[:, None] + NOISE
    overloaded[0] = -flows.import_mw > feeder.export_limit_mw + NOISE
    low, high = flows.voltage_pu < feeder.min_voltage_pu - NOISE, flows.voltage_pu > feeder.max_voltage_pu + NOISE
    return Violations(limited & low, limited & high, overloaded)
