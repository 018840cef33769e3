"""Partition the feeder."""

from feederplan.clustering.partition import find_clusters
from feederplan.config.scenarios import ClustersConfig
from feederplan.files import write_csv
from feederplan.network.feeder import read_feeder
from feederplan.pipeline.job import job

with job(snakemake) as settings:
    feeder = read_feeder(snakemake.input.feeder)
    clusters, elbow = find_clusters(feeder, ClustersConfig(**settings["clusters"]))
    clusters.write(feeder, snakemake.output.clusters)
    write_csv(snakemake.output.elbow, elbow)
