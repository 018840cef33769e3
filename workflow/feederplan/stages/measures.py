"""Choose the case's grid measures, or make those that a given plan has. On a circuit, correct the limits too."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from feederplan.stages.stage import (
    CASE,
    CHANGES_NO_PLAN,
    OF_DISPATCH,
    OF_MEASURED_GRID,
    Job,
    has_own_feeder,
    output,
    stage,
)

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
        "backfeed_to_hold()",
        "lost_load_to_weigh()",
        "islands_with_reserve()",
    ),
    without=(
        *CHANGES_NO_PLAN,
        "planning.mipso",
        "planning.relaxation",
        "planning.polish_evaluations",
        "planning.days",
        "planning.seed",
    ),
    only_if={"sections": lambda case: case.backfeed_to_hold() or case.lost_load_to_weigh()},
    wanted=has_own_feeder,
    chooses_measures=True,
)
def measures(
    job: Job, network: Network, clusters: Membership, profiles: DataFrame, sections: DataFrame | None
) -> MeasureFiles:
    from feederplan.dispatch.plan import Plan
    from feederplan.scenarios.real import real_year
    from feederplan.search.given import given_plan
    from feederplan.search.measures.choose import choose_measures, choose_measures_for
    from feederplan.search.measures.in_phases import choose_in_phases, with_corrected_limits
    from feederplan.search.measures.units import must_build
    from feederplan.search.outages.choose import with_reserves, with_switchgear
    from feederplan.search.outages.held import held_backfeed

    config = job.config
    given = given_plan(config, network.feeder) if config.has_given_plan() else None
    days = real_year(profiles, config.load.factors())
    has_given_measures = given is not None and bool(given.measures)
    searches_units = given is None and bool(config.planning.build)
    corrects_units = searches_units and network.feeder.circuit is not None
    if has_given_measures or not (config.measures.allow or corrects_units):
        plan = with_reserves(Plan() if given is None else given, network, config, days, is_given=given is not None)
        return make_measures(config, with_corrected_limits(network, config, days), plan)
    held = held_backfeed(config.backfeed_to_hold(), sections)

    def choose(on: Network) -> Plan:
        if given is None:
            return choose_measures(on, config, days, clusters, job.threads, held)
        return choose_measures_for(given, on, config, days, job.threads, held)

    def choose_alone(on: Network) -> Plan:
        without_units = config.model_copy(update={"planning": config.planning.model_copy(update={"build": ()})})
        return choose_measures(on, without_units, days, clusters, job.threads, held)

    has_a_choice = searches_units and not must_build(network.feeder, clusters, config)
    found = choose_in_phases(choose, choose_alone if has_a_choice else None, network, config, days, job.threads)
    plan = with_reserves(found.plan, network, config, days, is_given=given is not None)
    plan = with_switchgear(plan, network, config, days, sections)
    return make_measures(config, found.network, plan, chosen=bool(config.measures.allow))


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
