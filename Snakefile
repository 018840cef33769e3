"""Plan wind, PV and storage on a distribution feeder. `--configfile my.yaml` is laid over config/config.yaml."""

import sys
from functools import partial
from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")
sys.path.insert(0, str(Path(workflow.basedir, "workflow")))

from feederplan.pipeline import hooks
from feederplan.pipeline.digests import code_digest
from feederplan.pipeline.provenance import record_settings

runs = hooks.prepare(config, workflow.overwrite_configfiles, workflow.is_main_process)


wildcard_constraints:
    run=r"[^/]+(?:/studies/[^/]+/[^/]+)?",
    case=r"[^/]+",
    study=r"[^/]+",


rule all:
    default_target: True
    input:
        f"results/{runs.main}/report.html",


include: "workflow/rules/profiles.smk"
include: "workflow/rules/scenarios.smk"
include: "workflow/rules/network.smk"
include: "workflow/rules/search.smk"
include: "workflow/rules/check.smk"
include: "workflow/rules/compare.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/studies.smk"


onstart:
    hooks.begin(runs)
    hooks.spare_the_scheduler(workflow)


onsuccess:
    hooks.conclude(runs)


onerror:
    hooks.name_failures(runs)
