"""Draw days from the fitted distribution."""

from feederplan.pipeline.job import job
from feederplan.scenarios.real import read_real_days
from feederplan.scenarios.sampling import sample_days

with job(snakemake) as settings:
    sample_days(read_real_days(snakemake.input.profiles), **settings).write(snakemake.output.samples)
