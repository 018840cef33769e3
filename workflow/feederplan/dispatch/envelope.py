"""What the units can do to the network at most, whatever their dispatch."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from feederplan.arrays import HOURS, Floats, Ints
from feederplan.dispatch.bounds import bounds_of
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
    return reach_of(problem.feeder, *demand_ranges(problem, sites))


def demand_ranges(problem: Problem, sites: Iterable[SiteRange]) -> tuple[Floats, Floats]:
    """MW and Mvar `(2, node, hour)`: the least and the most net demand at and below each node."""
    feeder, _, days = problem
    devices = problem.devices
    bounds = bounds_of(problem)
    device = np.zeros((bounds.hourly.inflow.shape[1], 1), np.int64)  # of each row of the bounds
    rating_mw = np.zeros((len(feeder), len(device)))  # at and below each node
    for site in sites:
        row = bounds.row_of[site.device, site.nodes[0]]  # A control's site has one node.
        device[row] = site.device
        may_feed = below(feeder.parent, np.isin(np.arange(len(feeder)), site.nodes), np.logical_or)
        rating_mw[:, row] += site.largest / 1000 * devices.power_ratio[site.device] * may_feed

    def end_to_end(hourly: Floats) -> Floats:
        return hourly.swapaxes(0, 1).reshape(len(device), len(days) * HOURS)

    most_fed = end_to_end(bounds.hourly.most_fed)
    most_drawn = end_to_end(bounds.hourly.most_drawn)
    most_q = np.minimum(devices.reactive_limit(device, most_fed), devices.q_per_rating[device])
    mw, mvar = (below(feeder.parent, part) for part in feeder.demand(*days.drivers()))
    active = np.stack([mw - rating_mw @ most_fed, mw + rating_mw @ most_drawn])
    reactive = np.stack([mvar - rating_mw @ most_q, mvar + rating_mw @ most_q])
    return active, reactive
