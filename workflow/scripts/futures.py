"""Read what a pathway's futures need: later networks, weather and temperature."""

from feederplan.pipeline.job import job
from feederplan.pipeline.lean import import_pandapower
from feederplan.pipeline.script import read_inputs, stage_job, write_outputs
from feederplan.stages.futures import futures

with job(snakemake):
    import_pandapower()
    inputs = read_inputs(snakemake)
    result = futures(stage_job(snakemake), **inputs)
    write_outputs(snakemake, result)
