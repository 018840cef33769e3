"""Reduce the samples by K-means, and add extreme days."""

from feederplan.pipeline.job import job
from feederplan.pipeline.script import read_inputs, stage_job, write_outputs
from feederplan.stages.typical_days import typical_days

with job(snakemake):
    inputs = read_inputs(snakemake)
    result = typical_days(stage_job(snakemake), **inputs)
    write_outputs(snakemake, result)
