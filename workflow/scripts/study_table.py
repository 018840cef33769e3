"""Gather a study's variants."""

from feederplan.compare.seeds import seed_table
from feederplan.compare.study import study_plans, study_table
from feederplan.files import write_csv
from feederplan.pipeline.job import job

with job(snakemake) as settings:
    write_csv(snakemake.output.plans, study_plans(settings["plans"], snakemake.input.plans))
    table = study_table(settings["variants"], snakemake.input.comparisons, snakemake.input.notes)
    write_csv(snakemake.output.table, table)
    write_csv(snakemake.output.seeds, seed_table(table))
