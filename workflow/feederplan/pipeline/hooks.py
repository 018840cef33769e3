"""What the Snakefile does before the first job and after the last."""

import os
import shlex
import sys
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NoReturn

from filelock import FileLock, Timeout

from feederplan.compare.digest import digest
from feederplan.config.load import load_config, read_yaml
from feederplan.errors import FeederplanError
from feederplan.files import remove_scratch
from feederplan.home import PACKAGE, RESULTS
from feederplan.pipeline.job import FAILED
from feederplan.pipeline.preflight import CHECKED, preflight, preflight_variants
from feederplan.pipeline.runs import Runs

LOGS = Path("logs")
TRACKED = CHECKED / "tracked"
"""An input of the first rules, as old as Snakemake's record. Older results have no record, and are not trusted."""
_STARTED = time.time()
_locks: list[Any] = []


def stop(message: object) -> NoReturn:
    print(f"Error: {message}", file=sys.stderr)
    raise SystemExit(1)


def prepare(overlay: Mapping[str, Any], files: Iterable[Path], main_process: bool) -> Runs:
    """Validate the config, every variant and every input. A cluster job's own Snakemake skips the inputs."""
    if os.name == "posix" and Path(sys.executable).exists():  # Snakemake puts it in a shell command unquoted
        sys.executable = shlex.quote(sys.executable)
    if PACKAGE.parent.name == "workflow":  # scripts use the checkout's package, installed or not
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(PACKAGE.parent), os.environ.get("PYTHONPATH")]))
    try:
        for file in files if main_process else ():
            read_yaml(file)  # stricter than Snakemake's reader
        runs = Runs(load_config(overlay))
        if main_process:
            preflight(runs.configs[runs.main])
            preflight_variants(runs)
            if not TRACKED.exists():
                TRACKED.touch()
    except FeederplanError as error:
        stop(error)
    return runs


def study_targets(runs: Runs) -> list[str]:
    if not runs.studies:
        stop("The config has no studies. Add a studies section, or the shipped one: --configfile config/studies.yaml")
    return runs.study_figures()


def begin(runs: Runs) -> None:
    """Lock the run and clear what a killed one left. Unlike Snakemake's lock, this one ends with its process."""
    _locks.append(FileLock(CHECKED / f"{runs.main}.lock", thread_local=False))
    try:
        _locks[-1].acquire(timeout=5)
    except Timeout:
        stop(f"Another process is working on {RESULTS / runs.main}. Wait for it, or give this run another name.")
    remove_scratch(RESULTS / runs.main)


def spare_the_scheduler(workflow: Any) -> None:
    """Drop the limit on the rate of job submissions, which only a cluster needs.

    Under it, Snakemake 9.27 keeps a timer for every finished job, and a long study spends a third of a core on them.
    """
    if workflow.local_exec:
        workflow.scheduler.job_rate_limiter = None


def conclude(runs: Runs) -> None:
    folder = (RESULTS / runs.main).resolve()
    if _is_new(folder / "report.html"):
        print(f"\n{digest(folder, runs.configs[runs.main].currency)}")
    for study in runs.studies:
        if _is_new(table := folder / "studies" / study / "table.csv"):
            print(f"Study {study}: {table}")


def name_failures(runs: Runs) -> None:
    for log in sorted((LOGS / runs.main).rglob("*.log")):
        if _is_new(log) and (text := log.read_text(encoding="utf-8")).startswith(FAILED):
            print(text.split("\n\n")[0].rstrip(), file=sys.stderr)
    print("What did finish is kept. The same command runs the rest.", file=sys.stderr)


def _is_new(path: Path) -> bool:
    return path.exists() and path.stat().st_mtime >= _STARTED
