"""What the Snakefile does before the first job and after the last."""

import logging
import os
import shlex
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import snakemake.benchmark
import yaml
from filelock import FileLock, Timeout

from feederplan.compare.digest import digest, study_digest
from feederplan.compare.portfolio import portfolio_digest
from feederplan.config.load import config_text, load_config
from feederplan.config.yaml_files import read_yaml
from feederplan.errors import FeederplanError, InputError, listing
from feederplan.files import read_json
from feederplan.home import DOWNLOADS, HOME, LOGS, PACKAGE, RESULTS, STATE
from feederplan.pipeline import submitter
from feederplan.pipeline.agreement import require_agreement
from feederplan.pipeline.arguments import stop
from feederplan.pipeline.console import Console
from feederplan.pipeline.digests import DIGESTS, file_digest, has_changed
from feederplan.pipeline.disk_watch import watch_disk
from feederplan.pipeline.job import FAILED
from feederplan.pipeline.portfolio import Portfolio
from feederplan.pipeline.preflight import check_files, check_sites
from feederplan.pipeline.room import room_gb, shortage
from feederplan.pipeline.runs import TRACKED, Runs
from feederplan.pipeline.signals import KEPT, Interruption, exit_on_signals, exit_status
from feederplan.stages.catalogue import NAME_OF_FILE, STAGES

SAMPLE_SECONDS = 1.5
"""Between two samples of a job's memory. Snakemake's half a second costs a fiftieth of the run's CPU time."""


class Hooks:
    def __init__(self, workflow: Any, overlay: Mapping[str, Any]) -> None:
        """Validate the config, every variant and every input."""
        self.workflow = workflow
        self.started = time.time()
        self.configfiles_read = len(workflow.configfiles)
        self.own_rules: set[str] = set()
        self.earlier_rules = {rule.name for rule in workflow.rules}
        snakemake.benchmark.BENCHMARK_INTERVAL_SHORT = SAMPLE_SECONDS
        if os.name == "posix" and Path(sys.executable).exists():  # Snakemake puts it in a shell command unquoted
            sys.executable = shlex.quote(sys.executable)
        if PACKAGE.parent.name == "workflow":  # scripts use the checkout's package, installed or not
            paths = [str(PACKAGE.parent), os.environ.get("PYTHONPATH")]
            os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
        try:
            self.runs = self._prepare(overlay) if workflow.is_main_process else self._prepare_on_a_node(overlay)
            self.portfolio = Portfolio(self.runs.configs[self.runs.main])
        except FeederplanError as error:
            stop(error)

    def _prepare(self, overlay: Mapping[str, Any]) -> Runs:
        os.environ[submitter.VARIABLE] = ""
        self.disk = watch_disk()
        DIGESTS.clear()
        given = list(self.workflow.overwrite_configfiles)
        included = self.workflow.configfiles[len(given) :]  # by `configfile:` in a Snakefile that includes ours
        self.config_files = [Path(file) for file in (HOME / "config" / "config.yaml", *included, *given)]
        for file in filter(Path.is_file, self.config_files):
            file_digest(file)
        files = list(map(read_yaml, [*included, *given]))  # Snakemake's reader makes 8 of 010
        templated = any("__use_yte__" in file for file in files)
        runs = Runs(load_config(*([overlay] if templated else [*files, dict(self.workflow.config_settings.config)])))
        self.shortages: dict[str, str] = {}
        if runs.configs[runs.main].feeders:  # Each feeder's job checks its own inputs.
            STATE.mkdir(parents=True, exist_ok=True)
        else:
            self._check_inputs(runs)
        if not TRACKED.exists():
            TRACKED.touch()
        self.console = Console(self.workflow, runs.main)
        self.interruption = Interruption(self.workflow, self.console.silence)
        return runs

    def _check_inputs(self, runs: Runs) -> None:
        self.read = check_files(runs)
        self.shortages = self._shortages(runs)
        if not self.shortages:  # else a refusal may be near, which should not wait for the clusters
            check_sites(runs, self.read)

    def _shortages(self, runs: Runs) -> dict[str, str]:
        """By run: why its plans cannot fit in this machine's memory."""
        feeders = {files["feeder"] for files in self.read.values()}
        buses = {path: len(read_json(path)["buses"]) for path in feeders}
        room = room_gb()
        found = {run: shortage(config, buses[self.read[run]["feeder"]], room) for run, config in runs.configs.items()}
        return {run: message for run, message in found.items() if message}

    def _prepare_on_a_node(self, overlay: Mapping[str, Any]) -> Runs:
        """A cluster job has a Snakemake of its own, which would remove the outputs of a job that fails."""
        if folder := submitter.scratch_folder():
            overlay = yaml.safe_load(submitter.join(folder))
            logging.getLogger("snakemake.logging").addFilter(submitter.leave_if_orphaned)  # it logs, then removes
        return Runs(load_config(overlay))

    def check_rules(self) -> None:
        """Call this once our rules are defined."""
        self.own_rules = {rule.name for rule in self.workflow.rules} - self.earlier_rules
        try:
            for stage in STAGES.values():
                rule = self.workflow.get_rule(stage.name)
                require_agreement(stage, dict(rule.input.items()), dict(rule.output.items()))
        except FeederplanError as error:
            stop(error)

    def default_targets(self, wildcards: Any) -> list[str]:
        folder = f"results/{self.runs.main}"
        if self.portfolio.rows:
            return [f"{folder}/portfolio.html"]
        return [f"{folder}/report.html", *self.runs.files(*NAME_OF_FILE)(wildcards)]

    def study_targets(self, wildcards: Any) -> list[str]:
        if not self.runs.studies:
            stop("The config has no studies. Add some, or the shipped ones: --configfile config/studies.yaml")
        return self.runs.study_figures()

    def begin(self) -> None:
        """Lock the run and cut off a killed one."""
        run = self.runs.main
        exit_on_signals()  # Snakemake has just put in a handler of its own
        try:
            if late := self.workflow.configfiles[self.configfiles_read :]:
                raise InputError(
                    f"configfile: {late[0]} comes too late to count. Move it above the include: of feederplan."
                )
            if self.shortages:
                self._require_room()
                check_sites(self.runs, self.read)
            self._lock()
        except FeederplanError as error:
            self.console.close()
            stop(error)
        if self.disk.failed:
            raise SystemExit(1)
        self.disk.on_failure = self._start_no_more_jobs
        submitter.take_over(RESULTS / run, config_text(self.runs.configs[run]))
        self.interruption.watch()
        if self.workflow.local_exec:
            # Only a cluster needs a limit on the rate of submissions. Under it, Snakemake 9.27 keeps a timer for every
            # finished job, and a long study spends a third of a core on them.
            self.workflow.scheduler.job_rate_limiter = None

    def _require_room(self) -> None:
        for job in self.workflow.dag.needrun_jobs() if self.workflow.local_exec else ():
            if job.rule.name in ("plan", "check") and job.wildcards.run in self.shortages:
                raise InputError(self.shortages[job.wildcards.run])

    def _lock(self) -> None:
        """Unlike Snakemake's lock, this one ends with its process."""
        self.lock = FileLock(STATE / f"{self.runs.main}.lock", thread_local=False)
        try:
            self.lock.acquire(timeout=5)
        except Timeout:
            raise InputError(
                f"Another process is working on {RESULTS / self.runs.main}. Wait for it, or give this run another name."
            ) from None

    def _start_no_more_jobs(self) -> None:
        """Snakemake removes a job's earlier results as it starts it, and the disk could not take the new ones."""
        self.console.close()
        self.workflow.scheduler.keepgoing = False

    def conclude(self) -> None:
        self._end()
        runs, folder = self.runs, (RESULTS / self.runs.main).resolve()
        if self._is_new(folder / "report.html"):
            print(f"\n{digest(folder, runs.configs[runs.main])}")
        if self._is_new(folder / "portfolio.html"):
            print(f"\n{portfolio_digest(folder)}")
        for study in runs.studies:
            if self._is_new(table := folder / "studies" / study / "table.csv"):
                print(study_digest(table.parent))
        self._name_changed_inputs()

    def name_failures(self, logs: list[str]) -> None:
        self._end()
        if self.interruption.number is not None:
            raise SystemExit(exit_status(self.interruption.number))
        for log in sorted([*(LOGS / self.runs.main).rglob("*.log"), *(LOGS / DOWNLOADS).rglob("*.log")]):
            if self._is_new(log) and (text := log.read_text(encoding="utf-8", errors="replace")).startswith(FAILED):
                print(text.split("\n\n")[0].rstrip(), file=sys.stderr)
        for name in [] if self.disk.failed else self.console.unexplained:
            is_ours = name.split()[0] in self.own_rules
            cause = "stopped, perhaps for want of memory or time" if is_ours else "your rule ended with an error"
            print(f"{FAILED}{name}: {cause}. See {logs[0]}.", file=sys.stderr)
        self._name_changed_inputs()
        print(KEPT, file=sys.stderr)

    def _name_changed_inputs(self) -> None:
        """No job has used their new content, and the next run sees that it differs from the recorded one."""
        changed = [path for path in (*self.config_files, *self.runs.users_files()) if has_changed(path)]
        if changed:
            sys.stdout.flush()
            print(
                f"Warning: {listing(changed)} changed during the run, and the results are of the earlier content. "
                "Run it again to bring them up to date.",
                file=sys.stderr,
            )

    def _end(self) -> None:
        self.console.close()
        if not self.workflow.remote_execution_settings.immediate_submit:  # whose jobs are meant to outlive it
            with suppress(OSError):  # the next run does it then
                submitter.release(RESULTS / self.runs.main)

    def _is_new(self, path: Path) -> bool:
        return path.exists() and path.stat().st_mtime >= self.started
