"""Solve the relaxation of a case."""

from feederplan.clustering.clusters import read_clusters
from feederplan.config.case import Case
from feederplan.network.feeder import read_feeder
from feederplan.pipeline.job import job
from feederplan.scenarios.days import read_days
from feederplan.search.bound import relax_case

with job(snakemake) as settings:
    feeder, days = read_feeder(snakemake.input.feeder), read_days(snakemake.input.days)
    clusters = read_clusters(feeder, snakemake.input.clusters)
    relax_case(feeder, clusters, Case(**settings["case"]), days).write(snakemake.output.relaxed)
