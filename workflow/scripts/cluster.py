"""Partition the feeder by electrical distance."""

from feederplan.pipeline.job import job
from feederplan.pipeline.script import read_inputs, stage_job, write_outputs
from feederplan.stages.cluster import cluster

with job(snakemake):
    inputs = read_inputs(snakemake)
    result = cluster(stage_job(snakemake), **inputs)
    write_outputs(snakemake, result)
