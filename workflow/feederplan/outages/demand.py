"""What the buses draw in each hour, and what they draw once the operator has switched generation off."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from feederplan.arrays import HOURS, Floats, Ints
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.own import LOADS
from feederplan.network.model.reach import below
from feederplan.scenarios.days import Days

RUNNING = ("load alone", "load and existing plant", "all as planned")
"""What may run during a fault. An hour passes if any of these does."""
SAMPLED_HOURS = HOURS  # one row of the compiled sweep


class Demand(NamedTuple):
    states: list[Floats]
    """MW and Mvar, `(2, node, hour)`, for the first few of `RUNNING`."""
    weight: Floats
    """`(hour,)`: they add up to 1."""

    @property
    def load_mw(self) -> Floats:
        """`(node, hour)`"""
        return self.states[0][0].clip(0)

    def take(self, hours: Ints) -> "Demand":
        return Demand([state[..., hours] for state in self.states], self.weight[hours])

    def peak_hours(self, parent: Ints) -> Ints:
        """Those in which the branches carry most load, that of the largest first."""
        behind_mw = below(parent, self.load_mw)
        by_size = np.argsort(-behind_mw.max(axis=1), kind="stable")
        return pd.unique(behind_mw.argmax(axis=1)[by_size])[:SAMPLED_HOURS]

    def sample(self, hard_hours: Ints) -> "Demand":
        """These hours at their own weight, and the middle one of each band of the others' total load."""
        by_load = np.argsort(self.load_mw.sum(axis=0), kind="stable")
        others = by_load[~np.isin(by_load, hard_hours)]
        bands = [band for band in np.array_split(others, SAMPLED_HOURS) if len(band)]
        hours = np.array([*hard_hours, *(band[len(band) // 2] for band in bands)])
        weight = np.array([*self.weight[hard_hours], *(self.weight[band].sum() for band in bands)])
        return self.take(hours)._replace(weight=weight)


def demand_of(feeder: Feeder, days: Days, injection: Floats | None = None) -> Demand:
    """`injection (2, node, hour)` is that of the units."""
    is_load = np.isin(feeder.own.kinds, LOADS)[feeder.own.series]
    compensation_mvar = feeder.generation_mvar * (feeder.generation_mw == 0)
    without_plant = replace(
        feeder,
        generation_mw=np.zeros_like(feeder.generation_mw),
        generation_mvar=compensation_mvar,
        own=replace(feeder.own, mw=feeder.own.mw * is_load, mvar=feeder.own.mvar * is_load),
    )
    states = [np.array(each.demand(*days.drivers())) for each in (without_plant, feeder)]
    if injection is not None and injection.any():
        states.append(states[-1] - injection)
    weight = days.probability.repeat(HOURS)
    return Demand(states, weight / weight.sum())
