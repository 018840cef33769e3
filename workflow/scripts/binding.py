"""Find the limits that hold the plan back, and what easing each is worth."""

from feederplan.pipeline.job import job
from feederplan.pipeline.script import read_inputs, stage_job, write_outputs
from feederplan.stages.binding import binding

with job(snakemake):
    inputs = read_inputs(snakemake)
    result = binding(stage_job(snakemake), **inputs)
    write_outputs(snakemake, result)
