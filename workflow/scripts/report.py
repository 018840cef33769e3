"""Write the report."""

from pathlib import Path

from feederplan.compare.results import read_results
from feederplan.pipeline.job import job
from feederplan.report.page import write_report

with job(snakemake):
    write_report(read_results(Path(snakemake.input.config).parent), Path(snakemake.output.report))
