"""Bound the cost of every allowed set of grid measures, on the real days."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from feederplan.stages.stage import CASE, CHANGES_NO_PLAN, OF_DISPATCH, OF_MEASURED_GRID, Job, output, stage

if TYPE_CHECKING:
    from pandas import DataFrame

    from feederplan.clustering.clusters import Membership
    from feederplan.dispatch.plan import Plan
    from feederplan.network.model.feeder import Feeder
    from feederplan.network.network import Network


@dataclass(frozen=True, eq=False)
class MeasuresBoundFiles:
    measures_bound: dict[str, Any] = output(f"{CASE}measures_bound.json")


@stage(
    gives=MeasuresBoundFiles,
    config=(
        *OF_DISPATCH,
        *OF_MEASURED_GRID,
        "planning",
        "planning.is_fixed()",
        "technology_names()",
        "measures",
        "load.factors()",
        "limits_on_measures()",
    ),
    without=(
        *CHANGES_NO_PLAN,
        "measures.trials",
        "planning.method",
        "planning.mipso",
        "planning.relaxation",
        "planning.polish_evaluations",
        "planning.days",
        "planning.seed",
    ),
    wanted=lambda _, case: case.chooses_measures(),
    chooses_measures=True,
)
def measures_bound(
    job: Job,
    network: Network,
    reinforced_feeder: Feeder,
    clusters: Membership,
    profiles: DataFrame,
    plan: Plan,
    measures: dict[str, Any],
) -> MeasuresBoundFiles:
    from threadpoolctl import threadpool_limits

    from feederplan.clustering.clusters import clusters_in
    from feederplan.dispatch.handover import depends_on_the_grid, settled
    from feederplan.dispatch.problem import Problem
    from feederplan.network.measures.catalogue import Catalogue
    from feederplan.scenarios.real import real_year
    from feederplan.search.measures.bound.prove import bound_over_measures
    from feederplan.search.measures.options import Options

    feeder = network.feeder
    config = job.config.with_solver("fast")  # The bound holds for any dispatch.
    problem = Problem(feeder, config, real_year(profiles, config.load.factors()))
    changes_with_measures = feeder.circuit or depends_on_the_grid(problem)  # An equivalent's limits do.
    if changes_with_measures or not measures["measures_chosen"]:
        return MeasuresBoundFiles(measures_bound={"lower_bound": None})
    options = Options(Catalogue(network, config.measures), config, config.network)
    with threadpool_limits(1):
        found = bound_over_measures(
            options, settled(problem), clusters_in(feeder, clusters), plan, reinforced_feeder, job.threads
        )
    return MeasuresBoundFiles(measures_bound=found._asdict())
