"""The units that one block's search by cuts may plan: on top of those that stand, and at that year's prices."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from feederplan.clustering.clusters import Membership, clusters_in
from feederplan.config.case import Case
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.problem import Problem
from feederplan.search.sites import space_of
from feederplan.search.space import Space

CAPITAL_KEYS = ("investment", "power_investment", "site_cost")


def at_prices(case: Case, factors: Mapping[str, float]) -> Case:
    """Every site may stay empty, since a pathway also chooses when to build."""
    technologies = dict(case.technologies)
    for name in case.equipment():
        technology = technologies[name]
        prices = {key: factors[name] * getattr(technology, key) for key in CAPITAL_KEYS if hasattr(technology, key)}
        technologies[name] = technology.model_copy(update=prices | {"optional": True})
    planning = case.planning.model_copy(update={"budget": None})
    return case.model_copy(update={"technologies": technologies, "planning": planning})


def space_after(
    problem: Problem, clusters: Membership, built: Fleet, barred: Collection[str], budget: float | None
) -> Space:
    """A `built` unit keeps its bus and may grow. `barred` technologies get no more. `budget` limits what is added."""
    feeder, case, _ = problem
    devices = problem.devices
    if budget is not None:  # The space takes the measures and all units off it.
        paid = sum(work.outlay for work in feeder.works) + float(built.outlays(devices).sum())
        planning = case.planning.model_copy(update={"budget": budget + paid})
        case = case.model_copy(update={"planning": planning})
    space = space_of(feeder, clusters_in(feeder, clusters), case)

    candidates = list(space.candidates)
    cluster = space.cluster.copy()
    least = np.zeros(len(space))
    for device, node, size in zip(*built, strict=True):
        sites = [site for site in np.flatnonzero(space.device == device) if node in candidates[site]]
        for site in sites[1:]:
            candidates[site] = candidates[site][candidates[site] != node]
        candidates[sites[0]] = np.array([node])
        cluster[sites[0]] = cluster.max() + 1  # Only sites with the same candidates may share one.
        least[sites[0]] = size

    is_built = least > 0
    is_barred = np.isin(devices.technology[space.device], list(barred))
    kept = np.flatnonzero(is_built | (~is_barred & np.array([len(nodes) > 0 for nodes in candidates], bool)))
    return replace(
        space,
        device=space.device[kept],
        cluster=cluster[kept],
        candidates=tuple(candidates[site] for site in kept),
        low=np.where(is_built, least, space.low)[kept],
        high=np.where(is_barred, least, np.maximum(space.high, least))[kept],
        optional=~is_built[kept],
        weights=space.weights[:, kept],
        site_weights=space.site_weights[:, kept],
    )
