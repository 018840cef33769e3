"""Run a stage from files to files.

Some stages are computed ahead of their job: an early one by the preflight, a follower by the job before it. Their files
wait in a folder that is named after all that went into them, and the job only copies them.
"""

import ast
import hashlib
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from feederplan import progress
from feederplan.files import atomic, atomic_folder
from feederplan.home import STATE
from feederplan.pipeline import submitter
from feederplan.pipeline.digests import file_digest, require_unchanged
from feederplan.pipeline.inputs import files_in
from feederplan.pipeline.lean import import_pandapower
from feederplan.stages.catalogue import MAKER, STAGES
from feederplan.stages.stage import Job, Stage


class Work(NamedTuple):
    """All that a stage's outputs depend on."""

    stage: Stage
    settings: Mapping[str, Any]
    inputs: Mapping[str, Path]
    code: str
    job: str = ""
    """A follower's first output, so that two jobs with the same work do not share a folder."""

    def folder(self, root: Path) -> Path:
        files = (*files_in(self.settings).values(), *self.inputs.values())
        content = repr((self.settings, [file_digest(path) for path in files], self.code, self.job))
        return root / f"{self.stage.name}-{hashlib.sha256(content.encode()).hexdigest()[:24]}"

    def do_ahead(self, root: Path, threads: int = 1) -> dict[str, Path]:
        folder = self.folder(root)
        if not folder.exists():
            with atomic_folder(folder) as scratch:
                self.do([scratch / PurePath(name).name for name in self.stage.output], threads)
        return {name: folder / PurePath(name).name for name in self.stage.output}

    def do(self, outputs: list[Path], threads: int, checkpoint: Path | None = None) -> None:
        stage, settings, inputs, code, _ = self
        config: Any = None
        if settings:  # pydantic takes longer to import than the smallest stages take to run
            from feederplan.config.narrow import narrow_config

            config = narrow_config(settings)
        if "network.json" in (*stage.input, *stage.output):
            import_pandapower()
        values = [MAKER[name].read(name, inputs[name]) if name in inputs else None for name in stage.input]
        results = stage.function(Job(config, threads, checkpoint, code), *values)
        require_unchanged(files_in(settings).values())
        stage.write(results, outputs)


def run_stage(snakemake: Any) -> None:
    stage, outputs, scratch = STAGES[snakemake.rule], list(map(Path, snakemake.output)), submitter.scratch_folder()
    inputs = {name: Path(path) for name in stage.input if (path := snakemake.input.get(PurePath(name).stem))}
    root, job = (STATE, "") if stage.early else (scratch, outputs[0].as_posix())
    work = Work(stage, snakemake.params.config, inputs, snakemake.params.code, job)
    checkpoint = outputs[0].with_name("checkpoint.jsonl") if stage.resumes else None
    if root and (stage.early or stage.follows) and (ready := work.folder(root)).exists():
        for path in outputs:
            with atomic(path) as copy:
                shutil.copyfile(ready / path.name, copy)
        return
    work.do(outputs, snakemake.threads, checkpoint)
    if scratch:
        with suppress(Exception):  # a follower's own job then meets the same failure, and reports it
            _do_followers(outputs[0].as_posix(), scratch, snakemake.threads)
    if checkpoint:
        submitter.leave_if_orphaned()
        checkpoint.unlink(missing_ok=True)


def _do_followers(output: str, scratch: Path, threads: int) -> None:
    waiting: dict[str, Path] = {}
    while follower := submitter.TICKET["followers"].get(output):
        name, settings, paths, outputs, code = ast.literal_eval(follower)
        progress.report(name)
        inputs = {key: waiting.get(path, Path(path)) for key, path in paths.items()}
        ready = Work(STAGES[name], settings, inputs, code, outputs[0]).do_ahead(scratch, threads)
        waiting |= zip(outputs, ready.values(), strict=True)
        output = outputs[0]
