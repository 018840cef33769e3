"""Search by cuts on the typical days, for their bound."""

from feederplan.pipeline.job import job
from feederplan.pipeline.script import read_inputs, stage_job, write_outputs
from feederplan.stages.relax import relax

with job(snakemake):
    inputs = read_inputs(snakemake)
    result = relax(stage_job(snakemake), **inputs)
    write_outputs(snakemake, result)
