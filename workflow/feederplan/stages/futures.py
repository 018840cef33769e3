"""Read what a pathway's futures need: later networks, weather and temperature."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from feederplan.errors import InputError
from feederplan.stages.stage import Job, output, stage

if TYPE_CHECKING:
    from pandas import DataFrame

    from feederplan.network.network import Network


@dataclass(frozen=True, eq=False)
class FutureFiles:
    futures: dict[str, Any] = output("futures.json")
    future_profiles: DataFrame = output("future_profiles.csv")


@stage(
    gives=FutureFiles,
    config=(
        "network",
        "profiles",
        "pathway.years",
        "pathway.network_files()",
        "pathway.requests()",
        "future_demand()",
        "loads_taken_up()",
        "plant_of_futures()",
    ),
    wanted=lambda config, _: bool(config.pathway.years),
)
def futures(job: Job, network: Network, profiles: DataFrame) -> FutureFiles:
    from feederplan.pathway.futures.read import read_futures

    if not job.config.pathway.years:
        raise InputError(
            "The study has no pathway. Set pathway.years, as in [2026, 2030, 2035], and pathway.last_year."
        )
    if network.feeder.circuit:
        raise InputError(
            "pathway: later years are not checked in three phases, nor on a network that is reduced for the search. "
            "Take out pathway.years and use load.growth, which is. Or plan it balanced and whole, with "
            "network.three_phase: false and network.search_buses: null."
        )
    found = read_futures(job.config, network, profiles)
    return FutureFiles(futures=found.facts, future_profiles=found.profiles)
