"""Write the pathway, its costs, and what defers each measure."""

from feederplan.pipeline.job import job
from feederplan.pipeline.script import read_inputs, stage_job, write_outputs
from feederplan.stages.pathway import pathway

with job(snakemake):
    inputs = read_inputs(snakemake)
    result = pathway(stage_job(snakemake), **inputs)
    write_outputs(snakemake, result)
