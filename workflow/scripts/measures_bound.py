"""Bound the cost of every allowed set of grid measures, on the real days."""

from feederplan.pipeline.job import job
from feederplan.pipeline.lean import import_pandapower
from feederplan.pipeline.script import read_inputs, stage_job, write_outputs
from feederplan.stages.measures_bound import measures_bound

with job(snakemake):
    import_pandapower()
    inputs = read_inputs(snakemake)
    result = measures_bound(stage_job(snakemake), **inputs)
    write_outputs(snakemake, result)
