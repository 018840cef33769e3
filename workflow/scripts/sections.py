"""Settle the failures, switchgear and customers that a study of outages works with."""

from feederplan.pipeline.job import job
from feederplan.pipeline.script import read_inputs, stage_job, write_outputs
from feederplan.stages.sections import sections

with job(snakemake):
    inputs = read_inputs(snakemake)
    result = sections(stage_job(snakemake), **inputs)
    write_outputs(snakemake, result)
