"""Replay one future of the pathway on every real hour, and bound its units."""

from feederplan.pipeline.job import job
from feederplan.pipeline.lean import import_pandapower
from feederplan.pipeline.script import read_inputs, stage_job, write_outputs
from feederplan.stages.pathway_check import pathway_check

with job(snakemake):
    import_pandapower()
    inputs = read_inputs(snakemake)
    result = pathway_check(stage_job(snakemake), **inputs)
    write_outputs(snakemake, result)
