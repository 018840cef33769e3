"""Clean the hourly wind, PV and load."""

from feederplan.config.series import LoadConfig, ProfilesConfig
from feederplan.pipeline.job import job
from feederplan.profiles.configured import read_configured

with job(snakemake) as settings:
    profiles = read_configured(ProfilesConfig(**settings["profiles"]), LoadConfig(**settings["load"]))
    profiles.write(snakemake.output.profiles, snakemake.output.quality, snakemake.output.notes)
