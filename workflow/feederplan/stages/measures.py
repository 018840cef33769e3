"""Choose the case's grid measures, or make those that a given plan has."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from feederplan.stages.stage import CASE, CHANGES_NO_PLAN, OF_DISPATCH, OF_MEASURED_GRID, Job, output, stage

if TYPE_CHECKING:
    from pandas import DataFrame

    from feederplan.clustering.clusters import Membership
    from feederplan.config.model import Config
    from feederplan.dispatch.plan import Plan
    from feederplan.network.model.feeder import Feeder
    from feederplan.network.network import Network


@dataclass(frozen=True, eq=False)
class MeasureFiles:
    reinforced_feeder: Feeder = output(f"{CASE}reinforced_feeder.json", "network.model.feeder:read_feeder")
    reinforced_network: Network = output(f"{CASE}reinforced_network.json", "network.network:read_network")
    start: Plan = output(f"{CASE}start.csv", "dispatch.plan_file:read_plan")
    measures: dict[str, Any] = output(f"{CASE}measures.json")


@stage(
    gives=MeasureFiles,
    config=(
        *OF_DISPATCH,
        "planning",
        "planning.is_fixed()",
        "technology_names()",
        "measures",
        *OF_MEASURED_GRID,
        "load.factors()",
        "limits_on_measures()",
    ),
    without=(
        *CHANGES_NO_PLAN,
        "planning.mipso",
        "planning.relaxation",
        "planning.polish_evaluations",
        "planning.days",
        "planning.seed",
    ),
    wanted=lambda _, case: case.may_change_the_grid(),
    chooses_measures=True,
)
def measures(job: Job, network: Network, clusters: Membership, profiles: DataFrame) -> MeasureFiles:
    from feederplan.scenarios.real import real_year
    from feederplan.search.given import given_plan
    from feederplan.search.measures.choose import choose_measures, choose_measures_for

    config = job.config
    given = given_plan(config) if config.planning.build and config.planning.is_fixed() else None
    if given is not None and (given.measures or not config.measures.allow):
        return make_measures(config, network, given)
    days = real_year(profiles, config.load.factors())
    if given is None:
        plan = choose_measures(network, config, days, clusters, job.threads)
    else:
        plan = choose_measures_for(given, network, config, days, job.threads)
    return make_measures(config, network, plan, chosen=True)


def make_measures(config: Config, network: Network, plan: Plan, chosen: bool = False) -> MeasureFiles:
    """The grid with the plan's measures in place."""
    from feederplan.network.measures.catalogue import Catalogue
    from feederplan.network.measures.reinforce import reinforced

    catalogue = Catalogue(network, config.measures)
    found = reinforced(catalogue, plan.measures, config.network)
    facts = {"measures_chosen": chosen, "lengths_assumed": not catalogue.has_lengths}
    if config.measures.allow and not chosen:
        facts["choice_of_measures_unused"] = True
    return MeasureFiles(reinforced_feeder=found.feeder, reinforced_network=found, start=plan, measures=facts)
