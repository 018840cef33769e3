"""The numbers that a future's keys give for any year."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from feederplan.config.model import Config
from feederplan.config.pathway import ENERGY, FutureConfig


class Trends(NamedTuple):
    keys: FutureConfig
    first_year: int
    load_growth: float
    price_escalation: float

    def network(self, year: int) -> str | None:
        """The file in force; None for today's."""
        return self.keys.networks.get(self._network_year(year))

    def growth(self, year: int) -> float:
        """Of the load, since the year of the network in force."""
        return float((1 + self.load_growth) ** (year - self._network_year(year)))

    def uptake(self, key: str, year: int) -> float:
        return self._between(self.keys.uptake, key, year, today=0.0)

    def price(self, key: str, year: int) -> float:
        """Times today's."""
        escalation = (1 + self.price_escalation) ** (year - self.first_year) if key == ENERGY else 1.0
        return escalation * self._between(self.keys.prices, key, year, today=1.0)

    def _network_year(self, year: int) -> int:
        return max((named for named in self.keys.networks if named <= year), default=self.first_year)

    def _between(self, table: Mapping[int, Mapping[str, float]], key: str, year: int, today: float) -> float:
        """On a straight line between the years that name the key, and level after the last."""
        points = {self.first_year: today} | {named: row[key] for named, row in sorted(table.items()) if key in row}
        return float(np.interp(year, list(points), list(points.values())))


def trends_of(config: Config) -> dict[str, Trends]:
    trends = {}
    for name, keys in config.pathway.all_futures().items():
        growth = config.load.growth if keys.load_growth is None else keys.load_growth
        trends[name] = Trends(keys, config.pathway.years[0], growth, config.economics.price_escalation)
    return trends
