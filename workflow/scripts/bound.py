"""Set the plan's objective against the lower bound, on the typical days."""

from feederplan.pipeline.job import job
from feederplan.pipeline.script import read_inputs, stage_job, write_outputs
from feederplan.stages.bound import bound

with job(snakemake):
    inputs = read_inputs(snakemake)
    result = bound(stage_job(snakemake), **inputs)
    write_outputs(snakemake, result)
