"""Settle the failures, switchgear and customers that a study of outages works with."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from feederplan.stages.stage import Job, output, stage

if TYPE_CHECKING:
    from pandas import DataFrame

    from feederplan.network.network import Network


@dataclass(frozen=True, eq=False)
class SectionFiles:
    sections: DataFrame = output("outage_sections.csv")
    customers: DataFrame = output("outage_customers.csv")
    outage_notes: dict[str, Any] = output("outage_notes.json")


@stage(
    gives=SectionFiles,
    config=(
        "outages.sections",
        "outages.customers",
        "outages.assume_switches",
        "outages.rates",
        "outages.ties",
        "measures.lines.conductors",
        "measures.lines.ohm_per_km",
    ),
    wanted=lambda config, _: config.outages.is_studied(),
)
def sections(job: Job, network: Network) -> SectionFiles:
    from feederplan.network.measures.catalogue import Catalogue
    from feederplan.outages.sections import sections_of

    found = sections_of(Catalogue(network, job.config.measures), job.config.outages)
    return SectionFiles(sections=found.table, customers=found.customers, outage_notes={"warnings": found.warnings})
