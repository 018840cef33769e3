"""What a run was made from."""

import json
import platform
from collections.abc import Iterator
from importlib import metadata
from typing import Any

from feederplan.config.load import config_text
from feederplan.home import PACKAGE
from feederplan.pipeline.code import library_versions, sources_digest
from feederplan.pipeline.digests import file_digest
from feederplan.pipeline.inputs import CODE_KEYS, files_in, sources_in, urls_in
from feederplan.pipeline.runs import Runs, Task, Wildcards
from feederplan.version import VERSION


def record_settings(runs: Runs, wildcards: Wildcards) -> str:
    """The text of `config.yaml` and the content of `provenance.json`, but for the digests of downloads."""
    run, config = wildcards.run, runs.configs[wildcards.run]
    tasks = list(runs.tasks(run))
    inputs = dict(item for task in tasks for item in _inputs(task))
    owners = {" ".join(filter(None, [task.stage.name, task.case])): task.run for task in tasks}
    versions = {"feederplan": VERSION, "python": platform.python_version(), "snakemake": metadata.version("snakemake")}
    provenance = {
        "seed": config.seed,
        "versions": versions | library_versions(),
        "code_sha256": sources_digest(PACKAGE / "api.py", *PACKAGE.glob("stages/*.py")),
        "inputs": inputs,
        "stages_from_other_runs": {stage: owner for stage, owner in owners.items() if owner != run},
    }
    return json.dumps({"config": config_text(config), "provenance": provenance})


def _inputs(task: Task) -> Iterator[tuple[str, dict[str, Any]]]:
    for key, path in files_in(task.settings).items():
        content = {"download": path.as_posix()} if key in urls_in(task.settings) else {"sha256": file_digest(path)}
        if key == "planning.plan":
            yield f"plan of {task.case}", {"source": path.name} | content
        elif key in CODE_KEYS:
            yield f"{key} of {task.case}", {"source": path.name} | content
        else:
            yield (
                key.removeprefix("profiles.").removesuffix(".path"),
                {"source": sources_in(task.settings)[key]} | content,
            )
