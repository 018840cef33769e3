"""Search for the plan."""

from feederplan.pipeline.job import job
from feederplan.pipeline.script import checkpoint_beside, read_inputs, stage_job, write_outputs
from feederplan.stages.plan import plan

with job(snakemake), checkpoint_beside(snakemake.output.plan) as checkpoint:
    inputs = read_inputs(snakemake)
    result = plan(stage_job(snakemake, checkpoint), **inputs)
    write_outputs(snakemake, result)
