"""Write the tables."""

from pathlib import Path

from feederplan.compare.results import read_results
from feederplan.pipeline.job import job
from feederplan.report.workbook import write_tables

with job(snakemake):
    results = read_results(Path(snakemake.input.config).parent)
    write_tables(results, Path(snakemake.output.tables), Path(snakemake.output.workbook))
