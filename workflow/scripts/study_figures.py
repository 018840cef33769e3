"""Draw a study's figures."""

from pathlib import Path

from feederplan.figures.study import draw_study
from feederplan.pipeline.job import job

with job(snakemake):
    draw_study(snakemake.input.table, snakemake.input.plans, snakemake.params.currency, Path(snakemake.output.figures))
