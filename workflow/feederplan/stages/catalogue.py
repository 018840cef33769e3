"""All stages, each after those that it builds on."""

from importlib import import_module
from typing import Any

from feederplan.stages.stage import Stage

_NAMES = (
    "network",
    "profiles",
    "cluster",
    "sample",
    "typical_days",
    "sections",
    "measures",
    "relax",
    "plan",
    "check",
    "bound",
    "measures_bound",
    "year",
    "binding",
    "hosting",
    "outages",
    "returns",
    "connections",
    "opendss",
    "futures",
    "pathway_alone",
    "pathway_search",
    "pathway_check",
    "pathway",
)

# By name, since an import statement would make every rule depend on the code of every stage.
STAGES: dict[str, Stage[Any]] = {name: getattr(import_module(f"feederplan.stages.{name}"), name) for name in _NAMES}
OUTPUTS = {name: output for stage in STAGES.values() for name, output in stage.outputs.items()}
MAKER = {name: stage for stage in STAGES.values() for name in stage.outputs}
"""The stage that gives each output."""
NAME_OF_FILE = {output.file: name for name, output in OUTPUTS.items()}
