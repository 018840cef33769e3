"""Dispatch the plan of a case on every real day."""

from feederplan.check.year import replay_year
from feederplan.config.case import Case
from feederplan.dispatch.plan_file import read_plan
from feederplan.files import read_json
from feederplan.network.network import read_network
from feederplan.pipeline.job import job
from feederplan.scenarios.real import read_real_days, scale_load

with job(snakemake) as settings:
    network = read_network(snakemake.input.feeder, snakemake.input.network)
    year = scale_load(read_real_days(snakemake.input.profiles), settings["load"])
    plan, typical = read_plan(snakemake.input.plan), read_json(snakemake.input.summary)
    replay_year(network, Case(**settings["case"]), year, plan, typical, snakemake.threads).write(**snakemake.output)
