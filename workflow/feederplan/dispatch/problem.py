"""What plans are operated and judged on."""

from typing import NamedTuple

import numpy as np

from feederplan.config.case import Case
from feederplan.dispatch.plan import STORAGE, Fleet
from feederplan.network.model.feeder import Feeder
from feederplan.scenarios.days import Days


class Problem(NamedTuple):
    feeder: Feeder
    case: Case
    days: Days

    @property
    def bus_days(self) -> int:
        """The measure of its work."""
        return len(self.feeder) * len(self.days)

    def existing(self) -> Fleet:
        """The network's batteries, if they are dispatched: as large as both their energy and their power allow."""
        batteries = self.feeder.batteries
        if self.case.operation.existing_storage == "idle":
            return Fleet(batteries.node[:0], batteries.node[:0], batteries.kwh[:0])
        size = np.minimum(batteries.kwh, batteries.kw / self.case.technologies.storage.power_ratio)
        return Fleet(np.full(len(size), STORAGE), batteries.node, size)

    def with_existing(self, fleet: Fleet) -> Fleet:
        """All that is dispatched: the planned units `(unit,)` or `(plan, unit)`, then the existing ones."""
        pairs = zip(fleet, self.existing(), strict=True)
        return Fleet(
            *(np.concatenate([new, np.broadcast_to(old, (*new.shape[:-1], len(old)))], -1) for new, old in pairs)
        )
