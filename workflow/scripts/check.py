"""Solve the plan again with cvxpy, and replay it in pandapower."""

from feederplan.pipeline.job import job
from feederplan.pipeline.lean import import_pandapower
from feederplan.pipeline.script import read_inputs, stage_job, write_outputs
from feederplan.stages.check import check

with job(snakemake):
    import_pandapower()
    inputs = read_inputs(snakemake)
    result = check(stage_job(snakemake), **inputs)
    write_outputs(snakemake, result)
