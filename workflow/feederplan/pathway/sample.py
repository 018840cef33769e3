"""The days that stand for a block: one of each group of like days, and the hard ones at their own weight."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from feederplan.arrays import HOURS, Floats, Ints
from feederplan.dispatch.handover import settled
from feederplan.dispatch.problem import Problem
from feederplan.dispatch.tariff import rates_of
from feederplan.pathway.futures.years import Futures
from feederplan.pathway.setting import Setting
from feederplan.pathway.tree import Block, When
from feederplan.scenarios.days import Days

FEWEST_GROUPS = 20
MOST_GROUPS = 96
SAMPLE_BUS_DAYS = 800  # up to which a small feeder gets more groups
PRICE_WEIGHT = 0.3  # against the load: days must first of all be alike in their flows


class SampledDay(NamedTuple):
    when: When
    number: int
    """Among the study's days."""


class DaySample:
    def __init__(self, setting: Setting, block: Block) -> None:
        tree = setting.tree
        futures = setting.futures
        years = tree.years_of([block])
        self._days = [SampledDay(when, index) for when in years for index in range(len(futures.today))]
        weight = np.concatenate([tree.discount(when.year) * futures.today.probability for when in years])
        self._weight = dict(zip(self._days, (weight / weight.sum()).tolist(), strict=True))
        count = int(np.clip(SAMPLE_BUS_DAYS // len(futures.feeder), FEWEST_GROUPS, MOST_GROUPS))
        medoids = _medoids(_features(setting, years), weight, count)
        self._medoid = {day: self._days[medoid] for day, medoid in zip(self._days, medoids, strict=True)}
        self.hard: list[SampledDay] = []

    def add(self, days: Iterable[SampledDay]) -> bool:
        """Whether any was new."""
        new = [day for day in dict.fromkeys(days) if day not in self.hard]
        self.hard += new
        return bool(new)

    def weights(self) -> dict[SampledDay, float]:
        """They add up to 1."""
        hard = set(self.hard)
        found: dict[SampledDay, float] = {}
        for day, weight in self._weight.items():
            standing_for_it = day if day in hard else self._medoid[day]
            found[standing_for_it] = found.get(standing_for_it, 0.0) + weight
        return found


def stacked(futures: Futures, days: Sequence[SampledDay], weights: Sequence[float]) -> Days:
    """Days of any years, in the given order."""
    by_year: dict[When, list[int]] = {}
    for place, day in enumerate(days):
        by_year.setdefault(day.when, []).append(place)
    parts = [futures.days(when, np.array([days[place].number for place in places])) for when, places in by_year.items()]
    arrays: list[Any] = [np.concatenate(same) for same in zip(*(part.arrays() for part in parts), strict=True)]
    together = replace(
        Days(*arrays),
        market={name: np.concatenate([part.market[name] for part in parts]) for name in parts[0].market},
        profiles={name: np.concatenate([part.profiles[name] for part in parts]) for name in parts[0].profiles},
    )
    in_order = together.take(np.argsort(np.concatenate(list(by_year.values()))))
    return replace(in_order, probability=np.array(weights))


def with_control(setting: Setting, problem: Problem, days: Sequence[SampledDay], hard: Sequence[SampledDay]) -> Days:
    """The problem's `days`, settled. What a `hard` one hands over at midnight depends on the days around it."""
    count = len(setting.futures.today)
    weights = dict(zip(days, problem.days.probability.tolist(), strict=True))
    around = {SampledDay(day.when, (day.number + step) % count) for day in hard for step in (-1, 1)}
    ring = sorted(around | set(days))
    with_neighbours = stacked(setting.futures, ring, [weights.get(day, 0.0) for day in ring])
    control = settled(problem.on(with_neighbours), setting.threads).days.control
    assert control is not None
    place = {day: number for number, day in enumerate(ring)}
    return replace(problem.days, control=control[[place[day] for day in days]])


def _features(setting: Setting, years: list[When]) -> Floats:
    """`(day, feature)`: in each hour the load, the generation, the price, and the output of what may be built."""
    futures = setting.futures
    outputs = sorted(setting.case.series_of(setting.case.planning.build))
    by_year = []
    for when in years:
        days = futures.days(when)
        load_mw, generation_mw = futures.feeder.totals_mw(*days.drivers())
        price = rates_of(setting.case.tariff, days).buy.ravel()
        by_year.append([load_mw, generation_mw, price, *(days.output(series).ravel() for series in outputs)])
    series = np.concatenate(by_year, axis=1)
    scale = np.abs(series).max(axis=1)
    scale[:2] = scale[:2].max()
    scale[2] /= PRICE_WEIGHT
    series /= np.where(scale > 0, scale, 1.0)[:, None]
    return series.reshape(len(series), -1, HOURS).swapaxes(0, 1).reshape(-1, len(series) * HOURS)


def _medoids(points: Floats, weight: Floats, count: int) -> Ints:
    """`(point,)`: the one nearest to the mean of its group."""
    _, first, distinct = np.unique(points, axis=0, return_index=True, return_inverse=True)
    if len(first) <= count:
        return first[distinct]
    from sklearn.cluster import KMeans  # slow to import

    with threadpool_limits(1):  # so that the number of cores changes no digit
        groups = KMeans(count, n_init=1, random_state=0).fit(points, sample_weight=weight)
        is_member = groups.labels_[:, None] == np.arange(count)
        return np.where(is_member, groups.transform(points), np.inf).argmin(axis=0)[groups.labels_]
