"""A job that outlives its Snakemake leaves no result, and neither does one whose input changes under it."""

import os
import signal

import psutil
import pytest

from feederplan import InputError, files
from feederplan.dispatch.problem import Problem
from feederplan.pipeline import submitter
from feederplan.pipeline.digests import file_digest, require_unchanged
from feederplan.search.checkpoint import Checkpoint
from harness import contents, jobs, snakemake, start, wait, wait_for
from models import case, random_feeder, some_days

TARGET = "results/default/samples.csv"


def samples(count):
    return TARGET, "--config", f"scenarios={{samples: {count}}}"


def test_an_orphan_cannot_replace_a_later_runs_result(folder):
    log = folder / "logs" / "default" / "sample.log"
    first = start(folder, *samples(20_000))
    wait_for(lambda: log.exists() and log.read_text().startswith("Started"), first)
    orphans = psutil.Process(first).children(recursive=True)
    for process in orphans:
        process.suspend()  # so that it is still at work when the second run has ended
    os.kill(first, signal.SIGKILL)
    wait(first)
    assert jobs(snakemake(folder, *samples(50))) == {"sample": 1}
    right = contents(folder / "results"), contents(folder / "logs")
    for process in orphans:
        process.resume()
    wait_for(lambda: not any(process.is_running() and process.status() != "zombie" for process in orphans))
    assert (contents(folder / "results"), contents(folder / "logs")) == right
    assert len((folder / TARGET).read_text().splitlines()) == 1201


def test_nothing_is_written_once_a_later_run_has_taken_over(tmp_path, monkeypatch):
    monkeypatch.setenv(submitter.VARIABLE, "")
    monkeypatch.setattr(files, "_scratch_folders", [])
    submitter.take_over(tmp_path, "seed: 1")
    assert submitter.join(submitter.scratch_folder()) == "seed: 1"
    files.write_text(tmp_path / "figures" / "a", "right")
    with pytest.raises(OSError), files.atomic_folder(tmp_path / "figures") as scratch:
        files.write_text(scratch / "a", "stale")
        submitter.take_over(tmp_path, "seed: 2")
    with pytest.raises(OSError):
        files.write_text(tmp_path / "figures" / "a", "stale")
    submitter.release(tmp_path)
    assert contents(tmp_path) == {"figures/a": b"right"}


def test_an_orphans_scores_stay_out_of_a_later_checkpoint(tmp_path):
    problem = Problem(random_feeder(1), case(), some_days(1))
    orphan, later = (Checkpoint(tmp_path / "checkpoint", problem, code) for code in "ab")
    orphan.add({"plan": (1.0, 0)})
    later.add({"other": (2.0, 0)})
    assert Checkpoint(tmp_path / "checkpoint", problem, "b").earlier == {"other": [2.0, 0]}


def test_a_file_that_changes_during_the_run_stops_its_job(tmp_path):
    (file := tmp_path / "wind.csv").write_text("1")
    file_digest(file)
    require_unchanged([file])
    file.write_text("2")
    with pytest.raises(InputError, match="wind.csv has changed since the run began"):
        require_unchanged([file])
