"""Plan wind, PV and storage on a distribution feeder. `--configfile my.yaml` is laid over config/config.yaml."""

import sys
from functools import partial
from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")
sys.path.insert(0, str(Path(str(workflow.current_basedir), "workflow")))  # also where another Snakefile includes this

from feederplan.pipeline.lean import start_lean
from feederplan.pipeline.signals import exit_on_signals

if workflow.is_main_process:
    exit_on_signals()
start_lean()

from feederplan.pipeline.code import code_digest
from feederplan.pipeline.hooks import Hooks
from feederplan.pipeline.portfolio import digest_of_all_rules
from feederplan.pipeline.provenance import record_settings
from feederplan.pipeline.runs import TRACKED
from feederplan.stages.catalogue import NAME_OF_FILE

hooks = Hooks(workflow, config)
runs = hooks.runs
portfolio = hooks.portfolio


envvars:
    "FEEDERPLAN_SCRATCH",


wildcard_constraints:
    run=r"[^/]+(?:/studies/[^/]+/[^/]+)?",
    case=r"[^/]+",
    future=r"[^/]+",
    study=r"[^/]+",
    feeder=r"[^/]+",


rule all:
    default_target: True
    input:
        hooks.default_targets,


include: "workflow/rules/inputs.smk"
include: "workflow/rules/planning.smk"
include: "workflow/rules/checks.smk"
include: "workflow/rules/pathway.smk"
include: "workflow/rules/compare.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/studies.smk"
include: "workflow/rules/portfolio.smk"


hooks.check_rules()


onstart:
    hooks.begin()


onsuccess:
    hooks.conclude()


onerror:
    hooks.name_failures(log)
