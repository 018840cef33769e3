"""Reduce the sampled days to a few typical ones."""

from feederplan.pipeline.job import job
from feederplan.scenarios.days import read_days
from feederplan.scenarios.real import read_real_days, scale_load
from feederplan.scenarios.typical import typical_days

with job(snakemake) as settings:
    samples = scale_load(read_days(snakemake.input.samples), settings["load"])
    year = scale_load(read_real_days(snakemake.input.profiles), settings["load"])
    typical_days(samples, year, **settings["days"]).write(snakemake.output.days)
