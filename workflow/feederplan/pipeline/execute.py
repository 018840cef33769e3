"""Run a stage from files to files."""

import hashlib
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePath
from typing import Any

from feederplan.files import atomic
from feederplan.home import STATE
from feederplan.pipeline.digests import file_digest, require_unchanged
from feederplan.pipeline.inputs import files_in
from feederplan.pipeline.lean import import_pandapower
from feederplan.stages.catalogue import MAKER, STAGES
from feederplan.stages.stage import Job, Stage


def run_stage(snakemake: Any) -> None:
    """An early stage has been run before the first job, so its job only copies the files."""
    stage, settings, code = STAGES[snakemake.rule], snakemake.params.config, snakemake.params.code
    inputs = {name: Path(path) for name in stage.input if (path := snakemake.input.get(PurePath(name).stem))}
    outputs = list(map(Path, snakemake.output))
    if stage.early and (ready := early_folder(stage, settings, inputs.values(), code)).exists():
        for name, path in zip(stage.output, outputs, strict=True):
            with atomic(path) as scratch:
                shutil.copyfile(ready / name, scratch)
    else:
        execute(stage, settings, inputs, outputs, snakemake.threads, code)


def early_folder(stage: Stage, settings: Mapping[str, Any], inputs: Iterable[Path], code: str) -> Path:
    """Where an early stage's files are kept, named after all that goes into them."""
    content = settings, [file_digest(path) for path in (*files_in(settings).values(), *inputs)], code
    return STATE / f"{stage.name}-{hashlib.sha256(repr(content).encode()).hexdigest()[:24]}"


def execute(
    stage: Stage, settings: Mapping[str, Any], inputs: Mapping[str, Path], outputs: list[Path], threads: int, code: str
) -> None:
    config: Any = None
    if settings:  # pydantic takes longer to import than the smallest stages take to run
        from feederplan.config.narrow import narrow_config

        config = narrow_config(settings)
    if "network.json" in (*stage.input, *stage.output):
        import_pandapower()
    checkpoint = outputs[0].with_name("checkpoint.jsonl") if stage.resumes else None
    values = [MAKER[name].read(name, inputs[name]) if name in inputs else None for name in stage.input]
    results = stage.function(Job(config, threads, checkpoint, code), *values)
    require_unchanged(files_in(settings).values())
    stage.write(results, outputs)
    if checkpoint:
        checkpoint.unlink(missing_ok=True)
