"""Write the pathway, its costs, and what defers each measure."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from feederplan.stages.stage import CASE, Job, output, stage

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class PathwayFiles:
    pathway: DataFrame = output(f"{CASE}pathway.csv")
    pathway_summary: dict[str, Any] = output(f"{CASE}pathway.json")
    deferral: DataFrame = output(f"{CASE}deferral.csv")


@stage(
    gives=PathwayFiles,
    config=("pathway", "economics.discount_rate", "planning.build"),
    wanted=lambda config, _: bool(config.pathway.years),
)
def pathway(
    job: Job, futures: dict[str, Any], pathway_search: dict[str, Any], checked: dict[str, dict[str, Any]]
) -> PathwayFiles:
    from feederplan.pathway.answer import pathway_summary, pathway_table
    from feederplan.pathway.deferral import deferral_table
    from feederplan.pathway.tree import tree_of

    config = job.config
    tree = tree_of(config.pathway, config.economics.discount_rate, total_budget=None)
    return PathwayFiles(
        pathway=pathway_table(pathway_search, checked),
        pathway_summary=pathway_summary(
            tree, pathway_search, checked, bool(config.planning.build), futures["warnings"]
        ),
        deferral=deferral_table(tree, pathway_search),
    )
