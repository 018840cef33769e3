"""What each request draws from the feeder, hour by hour."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from feederplan.arrays import DAYS_A_YEAR, HOURS, Floats
from feederplan.check.connections.places import nodes_of
from feederplan.check.loaded import Loaded, loaded_with
from feederplan.config.connections import ConnectionConfig
from feederplan.dispatch.plan import Plan
from feederplan.dispatch.problem import Problem
from feederplan.errors import InputError
from feederplan.scenarios.days import hour_names

WORK = 3_000_000  # a circuit's buses x the hours that are solved, which bounds the memory


class Applicant(NamedTuple):
    request: ConnectionConfig
    node: int
    shape: Floats
    """`(hour,)`: what a MW of it draws; generation is negative."""
    is_reservoir: bool

    @property
    def size_mw(self) -> float:
        return self.request.kw / 1000

    def added_to(self, loaded: Loaded, size_mw: Floats | float) -> Loaded:
        """At a size that may differ from hour to hour."""
        return loaded.with_added(self.node, size_mw * self.shape)


class Queue(NamedTuple):
    """Nobody knows how a battery will run. With one in the queue, the year comes twice: it feeds, and it draws."""

    applicants: list[Applicant]
    loaded: Loaded
    """The grid as it stands."""
    weight: Floats
    """`(hour,)`: hours a year that each stands for."""
    times: np.ndarray
    is_sampled: bool
    """Its hours stand for others that differ from them."""


def queue_of(problem: Problem, requests: Sequence[ConnectionConfig], threads: int) -> Queue:
    feeder, case, days = problem
    nodes = nodes_of(feeder, requests)
    reservoirs = case.reservoirs()
    years = 2 if any(request.technology in reservoirs for request in requests) else 1
    hours = len(days) * HOURS
    applicants = []
    for request, node in zip(requests, nodes, strict=True):
        if request.technology in reservoirs:
            shape = np.repeat([-1.0, 1.0], hours)
        elif request.technology not in case.technologies:  # a load
            shape = np.ones(years * hours)
        else:
            shape = -np.tile(_output_of(problem, request.technology), years)
        applicants.append(Applicant(request, node, shape, request.technology in reservoirs))
    loaded = loaded_with(problem, Plan(), threads)
    shapes = np.array([applicant.shape for applicant in applicants]).reshape(-1, hours)
    most_hours = WORK // (years * len(loaded.feeder))
    studied, stands_for = loaded.studied(shapes, most_hours)
    twice = np.concatenate([year * hours + studied for year in range(years)])
    return Queue(
        applicants=[applicant._replace(shape=applicant.shape[twice]) for applicant in applicants],
        loaded=loaded.take(twice % hours),
        weight=np.tile(np.bincount(stands_for, DAYS_A_YEAR * days.probability.repeat(HOURS) / years), years),
        times=hour_names(days)[twice % hours],
        is_sampled=most_hours <= len(studied) < hours,
    )


def _output_of(problem: Problem, technology: str) -> Floats:
    (series,) = problem.case.series_of([technology])
    output = problem.days.output(series).ravel()
    if not output.any():
        key = f"profiles.{series}.path" if series in ("wind", "pv") else f"technologies.{technology}.profile"
        raise InputError(f"connections: {technology} has no output on any day of the study. Name a file in {key}.")
    return output
