"""Write the plan, and the study's year, as scripts for the user's OpenDSS model."""

from feederplan.pipeline.job import job
from feederplan.pipeline.lean import import_pandapower
from feederplan.pipeline.script import read_inputs, stage_job, write_outputs
from feederplan.stages.opendss import opendss

with job(snakemake):
    import_pandapower()
    inputs = read_inputs(snakemake)
    result = opendss(stage_job(snakemake), **inputs)
    write_outputs(snakemake, result)
