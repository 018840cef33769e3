"""Find what each fault leaves without supply, and how long the islands last."""

from feederplan.pipeline.job import job
from feederplan.pipeline.script import read_inputs, stage_job, write_outputs
from feederplan.stages.outages import outages

with job(snakemake):
    inputs = read_inputs(snakemake)
    result = outages(stage_job(snakemake), **inputs)
    write_outputs(snakemake, result)
