"""Import the network."""

from feederplan.config.network import NetworkConfig
from feederplan.network.load import load_network
from feederplan.pipeline.job import job

with job(snakemake) as settings:
    load_network(NetworkConfig(**settings)).write(snakemake.output.feeder, snakemake.output.network)
