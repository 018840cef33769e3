"""Plan one future as if it were certain."""

from feederplan.pipeline.job import job
from feederplan.pipeline.lean import import_pandapower
from feederplan.pipeline.script import checkpoint_beside, read_inputs, stage_job, write_outputs
from feederplan.stages.pathway_alone import pathway_alone

with job(snakemake), checkpoint_beside(snakemake.output.alone) as checkpoint:
    import_pandapower()
    inputs = read_inputs(snakemake)
    result = pathway_alone(stage_job(snakemake, checkpoint), **inputs)
    write_outputs(snakemake, result)
