"""Choose the case's grid measures, or make those of a given plan."""

from feederplan.pipeline.job import job
from feederplan.pipeline.lean import import_pandapower
from feederplan.pipeline.script import read_inputs, stage_job, write_outputs
from feederplan.stages.measures import measures

with job(snakemake):
    import_pandapower()
    inputs = read_inputs(snakemake)
    result = measures(stage_job(snakemake), **inputs)
    write_outputs(snakemake, result)
