"""Check the plan of a case on the typical days."""

from feederplan.check.typical import check_plan, export_plan
from feederplan.config.case import Case
from feederplan.dispatch.plan_file import read_plan
from feederplan.files import read_csv, read_json
from feederplan.network.network import read_network
from feederplan.pipeline.job import job
from feederplan.scenarios.days import read_days

with job(snakemake) as settings:
    network, output = read_network(snakemake.input.feeder, snakemake.input.network), snakemake.output
    case, plan = Case(**settings["case"]), read_plan(snakemake.input.plan)
    search, searched = read_json(snakemake.input.search), read_csv(snakemake.input.searched)
    checked = check_plan(network, case, read_days(snakemake.input.days), plan, search, searched)
    export_plan(network, case, plan, output.network)
    checked.write(output.summary, output.dispatch, output.hourly, output.voltages)
