"""Draw the figures."""

from pathlib import Path

from feederplan.compare.results import read_results
from feederplan.figures.run import draw_run
from feederplan.pipeline.job import job

with job(snakemake):
    draw_run(read_results(Path(snakemake.input.config).parent), Path(snakemake.output.figures))
