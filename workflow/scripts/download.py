"""Fetch a URL."""

from feederplan.pipeline.job import job
from feederplan.profiles.download import download

with job(snakemake):
    download(snakemake.params.url, snakemake.output.file)
