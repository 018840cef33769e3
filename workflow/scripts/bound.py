"""Set the plan of a case against its lower bound."""

from feederplan.check.gap import certify
from feederplan.files import read_json, write_json
from feederplan.pipeline.job import job

with job(snakemake):
    relaxed, search = read_json(snakemake.input.relaxed), read_json(snakemake.input.search)
    write_json(snakemake.output.bound, certify(relaxed, search, read_json(snakemake.input.summary)))
