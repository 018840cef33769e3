"""Run the whole study of one feeder of a portfolio."""

from pathlib import Path

from feederplan.files import write_json
from feederplan.pipeline.feeder_run import run_feeder
from feederplan.pipeline.job import job

with job(snakemake) as settings:
    output = snakemake.output
    row = run_feeder(snakemake.wildcards.feeder, settings, Path(output.config), Path(output.printed), snakemake.threads)
    write_json(output.outcome, row)
