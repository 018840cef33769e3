"""Hold each written rule to its stage, so that the workflow and `Study` cannot drift apart."""

import re
from collections.abc import Mapping
from typing import Any

from feederplan.errors import CheckError
from feederplan.pipeline.runs import Input
from feederplan.stages.catalogue import OUTPUTS
from feederplan.stages.stage import Stage

_FOR_SNAKEMAKE = ("downloads", "tracked")
"""Inputs that only order the jobs, and that the stage's function does not get."""
_CONSTRAINT = re.compile(r",[^}]*}")
"""What Snakemake adds to each wildcard of an output."""


def require_agreement(stage: Stage[Any], inputs: Mapping[str, Any], outputs: Mapping[str, Any]) -> None:
    """`inputs` and `outputs` are the rule's, by name."""
    written = {f"input {name}={_as_written(item)}" for name, item in inputs.items() if name not in _FOR_SNAKEMAKE}
    written |= {f"output {name}={_as_written(path)}" for name, path in outputs.items()}
    due = {f"input {name}={_call(stage, OUTPUTS[name].file)}" for name in stage.inputs}
    due |= {f'output {name}="results/{{run}}/{output.file}"' for name, output in stage.outputs.items()}
    if written != due:
        changes = [f"add {line}" for line in sorted(due - written)]
        changes += [f"remove {line}" for line in sorted(written - due)]
        raise CheckError(f"Rule {stage.name} differs from stages/{stage.name}.py. In the rule, {'; '.join(changes)}.")


def _as_written(item: Any) -> str:
    if isinstance(item, Input):
        return _call(item.stage, item.file)
    pattern = _CONSTRAINT.sub("}", str(item))
    return f'"{pattern}"'


def _call(stage: Stage[Any], file: str) -> str:
    return f'runs.input("{stage.name}", "{file}")'
