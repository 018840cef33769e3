"""The frame around each rule's script. Its log holds one line: how far the job is, or how it ended."""

import json
import os
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

from feederplan import progress
from feederplan.errors import FeederplanError
from feederplan.pipeline import submitter
from feederplan.pipeline.digests import require_unchanged
from feederplan.pipeline.lean import start_lean

FAILED, WORKING = "Failed: ", "Working: "


@contextmanager
def job(snakemake: Any, in_results: bool = True) -> Iterator[dict[str, Any]]:
    """Yield the rule's settings, and end the process after the block."""
    start_lean()
    if (folder := submitter.scratch_folder()) and in_results:
        submitter.join(folder)
        submitter.keep_watch()
    name = " ".join([snakemake.rule, *snakemake.wildcards])
    log = _Log(Path(snakemake.log[0]))
    log.write(f"Started: {name}")
    progress.listeners.append(log.write_progress)
    try:
        yield json.loads(snakemake.params.get("settings", "{}"))
        ours = [module for key, module in list(sys.modules.items()) if key.startswith("feederplan.")]
        require_unchanged(Path(str(module.__file__)) for module in ours)
    except Exception as error:
        submitter.leave_if_orphaned()
        log.write(message := f"{FAILED}{name}: {_describe(error, log.path)}")
        if not folder:  # else the run names its failures at its end
            print(message, file=sys.stderr)
        _exit(1)
    log.write(f"Finished: {name}, in {time.process_time():.2f} s of CPU")
    _exit(0)


def _describe(error: Exception, log: Path) -> str:
    if isinstance(error, FeederplanError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory. Give the job more, or plan fewer buses or days at a time."
    return f"{error!r}. Please report this, with {log}.\n\n{traceback.format_exc()}"


def _exit(status: int) -> NoReturn:
    """All files are closed. Taking the libraries apart, object by object, would outlast a small job's work."""
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)


class _Log:
    def __init__(self, path: Path) -> None:
        self.path, self.written = path, 0.0
        self.file = path.open("w", encoding="utf-8")  # held open, so that an orphan cannot reach a later job's log

    def write(self, text: str) -> None:
        self.file.seek(0)
        self.file.write(f"{text}\n")
        self.file.truncate()
        self.file.flush()

    def write_progress(self, text: str) -> None:
        if time.monotonic() > self.written + 0.2:
            self.write(WORKING + text)
            self.written = time.monotonic()
