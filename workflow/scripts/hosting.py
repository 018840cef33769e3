"""Find the most PV, wind or load that each bus can add."""

from feederplan.pipeline.job import job
from feederplan.pipeline.script import read_inputs, stage_job, write_outputs
from feederplan.stages.hosting import hosting

with job(snakemake):
    inputs = read_inputs(snakemake)
    result = hosting(stage_job(snakemake), **inputs)
    write_outputs(snakemake, result)
