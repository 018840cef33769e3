"""Fetch a URL."""

from feederplan.pipeline.job import job
from feederplan.profiles.download import download

with job(snakemake, in_results=False):
    download(snakemake.params.url, snakemake.output.file)
