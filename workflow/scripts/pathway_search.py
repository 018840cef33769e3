"""Search for the pathway of all futures together."""

from feederplan.pipeline.job import job
from feederplan.pipeline.lean import import_pandapower
from feederplan.pipeline.script import checkpoint_beside, read_inputs, stage_job, write_outputs
from feederplan.stages.pathway_search import pathway_search

with job(snakemake), checkpoint_beside(snakemake.output.pathway_search) as checkpoint:
    import_pandapower()
    inputs = read_inputs(snakemake)
    result = pathway_search(stage_job(snakemake, checkpoint), **inputs)
    write_outputs(snakemake, result)
