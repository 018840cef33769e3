"""Run the stage that the rule is named after: read its inputs, call its function, write its outputs."""

from feederplan.pipeline.execute import run_stage
from feederplan.pipeline.job import job

with job(snakemake):
    run_stage(snakemake)
