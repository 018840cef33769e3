"""Clean the hourly wind, PV, load and prices."""

from feederplan.pipeline.job import job
from feederplan.pipeline.script import read_inputs, stage_job, write_outputs
from feederplan.stages.profiles import profiles

with job(snakemake):
    inputs = read_inputs(snakemake)
    result = profiles(stage_job(snakemake), **inputs)
    write_outputs(snakemake, result)
