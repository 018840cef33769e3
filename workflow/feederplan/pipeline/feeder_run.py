"""One feeder of a portfolio: its whole study, as a workflow of its own within one job."""

import ctypes
import os
import re
import signal
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from feederplan import progress
from feederplan.compare.portfolio import OK, figures_of
from feederplan.config.load import load_config
from feederplan.files import write_text
from feederplan.home import RESULTS, snakefile, this_python
from feederplan.pipeline.job import FAILED

_JOBS_DONE = re.compile(r" *(\d+)/(\d+) ")
_CAUSES = ("Error: ", FAILED)
_SET_PARENT_DEATH_SIGNAL = 1  # of Linux's prctl


def run_feeder(
    name: str, settings: Mapping[str, Any], config_file: Path, printed_file: Path, threads: int
) -> dict[str, Any]:
    """Its row of `portfolio.csv`. A study that fails is a row too, so that the others are still ranked."""
    write_text(config_file, settings.get("config", ""))
    if "error" in settings:
        write_text(printed_file, f"Error: {settings['error']}\n")
        return {"name": name, "status": settings["error"]}
    status, lines = _run(config_file, threads)
    write_text(printed_file, "".join(lines))
    if status:
        return {"name": name, "status": _cause(lines, printed_file)}
    config = load_config(config_file)
    return {"name": name, "status": OK, **figures_of(RESULTS / config.run, config)}


def _run(config_file: Path, threads: int) -> tuple[int, list[str]]:
    """On this machine, whichever executor has brought the job here."""
    command = [this_python(), "-m", "feederplan.command.launch", "--snakefile", snakefile()]
    command += ["--cores", str(threads), "--configfile", str(config_file)]
    environment = {key: value for key, value in os.environ.items() if key != "SNAKEMAKE_PROFILE"}
    lines = []
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        env=environment | {"PYTHONIOENCODING": "utf-8"},
        preexec_fn=_end_with_this_job if sys.platform == "linux" else None,
    ) as study:
        for line in study.stdout or ():
            lines.append(line)
            if done := _JOBS_DONE.match(line):
                progress.report("jobs", int(done[1]), int(done[2]))
    return study.returncode, lines


def _end_with_this_job() -> None:
    """A study that outlived its job would keep the lock that the next one needs."""
    ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGTERM)


def _cause(lines: list[str], printed_file: Path) -> str:
    for line in lines:
        for start in _CAUSES:
            if line.startswith(start):
                return line.removeprefix(start).strip()
    return f"Its study was stopped, perhaps for want of memory or time. See {printed_file.as_posix()}."
