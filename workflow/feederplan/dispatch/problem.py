"""What plans are operated and judged on."""

from typing import NamedTuple

from feederplan.config.case import Case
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
