"""Search for the plan of a case."""

from pathlib import Path

from feederplan.clustering.clusters import read_clusters
from feederplan.config.case import Case
from feederplan.network.feeder import read_feeder
from feederplan.pipeline.job import job
from feederplan.scenarios.days import read_days
from feederplan.search.planner import search_case
from feederplan.search.relaxed import read_relaxed

with job(snakemake) as settings:
    feeder = read_feeder(snakemake.input.feeder)
    checkpoint = Path(snakemake.output.plan).with_name("checkpoint.jsonl")
    search = search_case(
        feeder,
        read_clusters(feeder, snakemake.input.clusters),
        Case(**settings["case"]),
        read_days(snakemake.input.days),
        settings["seed"],
        *map(read_relaxed, snakemake.input.relaxed),
        threads=snakemake.threads,
        checkpoint=checkpoint,
        code=snakemake.params.code,
        progress=snakemake.wildcards.case,
    )
    search.write(**snakemake.output)
    checkpoint.unlink()
