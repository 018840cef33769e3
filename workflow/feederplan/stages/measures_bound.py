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
    from feederplan.dispatch.handover import settled
    from feederplan.dispatch.problem import Problem
    from feederplan.network.measures.catalogue import Catalogue
    from feederplan.scenarios.real import real_year
    from feederplan.search.measures.bound.prove import bound_over_measures
    from feederplan.search.measures.options import Options

    feeder = network.feeder
    if not measures["measures_chosen"] or feeder.circuit:  # An equivalent's limits change with the measures.
        return MeasuresBoundFiles(measures_bound={"lower_bound": None})
    config = job.config.with_solver("fast")  # The bound holds for any dispatch.
    options = Options(Catalogue(network, config.measures), config, config.network)
    with threadpool_limits(1):
        days = settled(Problem(reinforced_feeder, config, real_year(profiles, config.load.factors())), job.threads).days
        problem = Problem(feeder, config, days)
        found = bound_over_measures(
            options, problem, clusters_in(feeder, clusters), plan, reinforced_feeder, job.threads
        )
    return MeasuresBoundFiles(measures_bound=found._asdict())
