"""Draw days from KDE margins and a Frank copula for each hour."""

from feederplan.pipeline.job import job
from feederplan.pipeline.script import read_inputs, stage_job, write_outputs
from feederplan.stages.sample import sample

with job(snakemake):
    inputs = read_inputs(snakemake)
    result = sample(stage_job(snakemake), **inputs)
    write_outputs(snakemake, result)
