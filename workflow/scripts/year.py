"""Dispatch the plan on every real day, and bound how much better any plan could be there."""

from feederplan.pipeline.job import job
from feederplan.pipeline.lean import import_pandapower
from feederplan.pipeline.script import read_inputs, stage_job, write_outputs
from feederplan.stages.year import year

with job(snakemake):
    import_pandapower()
    inputs = read_inputs(snakemake)
    result = year(stage_job(snakemake), **inputs)
    write_outputs(snakemake, result)
