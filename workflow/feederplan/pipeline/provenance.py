"""What a run was made from."""

import json
import platform
from importlib import metadata
from pathlib import Path
from typing import Any

from feederplan.config.load import config_text
from feederplan.home import PACKAGE
from feederplan.pipeline.digests import file_digest, library_versions, sources_digest
from feederplan.pipeline.inputs import series_sources
from feederplan.pipeline.runs import CASE_STAGES, Runs, Wildcards
from feederplan.pipeline.stages import UPSTREAM
from feederplan.version import VERSION


def record_settings(runs: Runs, wildcards: Wildcards) -> str:
    """The text of `config.yaml` and the content of `provenance.json`, but for the digests of downloads."""
    run, config = wildcards.run, runs.configs[wildcards.run]
    sources = series_sources(config) | {"source": config.network.source, "branches": config.network.branches}
    files = runs.user_files(run, "profiles") | {
        f"network.{key}": path for key, path in runs.user_files(run, "network").items()
    }
    inputs = {
        key: _describe(sources[key.removeprefix("network.")], path, runs.downloads(wildcards))
        for key, path in files.items()
    }
    for case in config.compare:
        inputs |= {
            f"plan of {case}": _describe(path.name, path, []) for path in runs.user_files(run, "plan", case).values()
        }
    owners = {
        stage if case is None else f"{stage} {case}": runs.owner(stage, run, case)
        for stage in UPSTREAM
        for case in (config.compare if stage in CASE_STAGES else (None,))
    }
    versions = {"feederplan": VERSION, "python": platform.python_version(), "snakemake": metadata.version("snakemake")}
    provenance = {
        "seed": config.seed,
        "versions": versions | library_versions(),
        "code_sha256": sources_digest(PACKAGE / "api.py"),
        "inputs": inputs,
        "stages_from_other_runs": {stage: owner for stage, owner in owners.items() if owner != run},
    }
    return json.dumps({"config": config_text(config), "provenance": provenance})


def _describe(source: str | None, path: Path, downloads: list[str]) -> dict[str, Any]:
    return {"source": source} | (
        {"download": path.as_posix()} if path.as_posix() in downloads else {"sha256": file_digest(path)}
    )
