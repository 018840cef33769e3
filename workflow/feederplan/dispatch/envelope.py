"""What the units can do to the network at most, whatever their dispatch."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from feederplan.arrays import HOURS, Floats, Ints
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.problem import Problem
from feederplan.network.model.reach import Reach, below, reach_of


class SiteRange(NamedTuple):
    device: int
    nodes: Ints
    """Those on which it may stand."""
    largest: float


def sites_of(fleet: Fleet) -> list[SiteRange]:
    return [SiteRange(device, np.array([node]), size) for device, node, size in zip(*fleet, strict=True)]


def envelope(problem: Problem, sites: Iterable[SiteRange]) -> Reach | None:
    feeder, _, days = problem
    devices = problem.devices
    rating_mw = np.zeros((len(feeder), len(devices)))  # at and below each node
    for site in sites:
        may_feed = below(feeder, np.isin(np.arange(len(feeder)), site.nodes), np.logical_or)
        rating_mw[:, site.device] += site.largest / 1000 * devices.power_ratio[site.device] * may_feed

    def end_to_end(hourly: Floats) -> Floats:
        return hourly.swapaxes(0, 1).reshape(len(devices), len(days) * HOURS)

    hourly = devices.hourly(days)
    most_fed = end_to_end(hourly.most_fed)
    most_drawn = end_to_end(hourly.most_drawn)
    every = np.arange(len(devices))[:, None]
    most_q = np.minimum(devices.reactive_limit(every, most_fed), devices.q_per_rating[every])
    mw, mvar = (below(feeder, part) for part in feeder.demand(*days.drivers()))
    active = np.stack([mw - rating_mw @ most_fed, mw + rating_mw @ most_drawn])
    reactive = np.stack([mvar - rating_mw @ most_q, mvar + rating_mw @ most_q])
    return reach_of(feeder, active, reactive)
