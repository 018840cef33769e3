"""Import the network as a radial feeder."""

from feederplan.pipeline.job import job
from feederplan.pipeline.lean import import_pandapower
from feederplan.pipeline.script import stage_job, write_outputs
from feederplan.stages.network import network

with job(snakemake):
    import_pandapower()
    result = network(stage_job(snakemake))
    write_outputs(snakemake, result)
