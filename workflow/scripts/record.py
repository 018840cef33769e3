"""Save the config and the provenance."""

from feederplan.pipeline.job import job
from feederplan.pipeline.record import write_record

with job(snakemake) as settings:
    write_record(settings, **snakemake.output)
