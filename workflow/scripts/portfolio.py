"""Rank a portfolio's feeders."""

from feederplan.compare.portfolio import portfolio_table
from feederplan.files import read_json, write_csv
from feederplan.pipeline.job import job
from feederplan.report.portfolio import write_portfolio_page

with job(snakemake):
    table = portfolio_table([read_json(path) for path in snakemake.input.outcomes])
    write_csv(snakemake.output.table, table)
    write_portfolio_page(table, snakemake.wildcards.run, snakemake.output.page)
