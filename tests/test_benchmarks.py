"""The benchmark's instruments. No test here judges a time."""

import sys

import numpy as np
import pytest

from benchmarks import growth, meter
from benchmarks.figure import Figure, table
from benchmarks.meter import measure
from benchmarks.study import watch
from feederplan.config.load import load_config
from feederplan.errors import CheckError
from measures.grids import small_study

linux = pytest.mark.skipif(sys.platform != "linux", reason="the benchmark reads memory as Linux reports it")


@linux
def test_memory_is_what_the_work_adds_at_its_peak(monkeypatch):
    monkeypatch.setattr(meter, "STEADY_SECONDS", 1e-9)  # one round
    np.ones(200 * 2**17)  # an earlier and higher peak
    result, usage = measure(lambda: np.ones(60 * 2**17).size)
    assert (result, usage.added_mb) == (60 * 2**17, pytest.approx(60, abs=5))


@linux
def test_a_whole_run_shows_the_brief_peak_of_a_grandchild_and_not_ours(tmp_path):
    ours = np.ones(400 * 10**6 // 8)
    job = "import subprocess, sys; subprocess.run([sys.executable, '-c', 'bytes(1) * 200_000_000'])"
    assert watch([sys.executable, "-c", job], tmp_path)[1] == pytest.approx(ours.nbytes / 2e9, abs=0.04)
    with pytest.raises(CheckError, match="no such case"):
        watch([sys.executable, "-c", "raise SystemExit('no such case')"], tmp_path)


def test_every_stage_whose_growth_is_reported_runs(tmp_path):
    small = small_study(tmp_path)
    keys = {"profiles": small["profiles"], "scenarios.samples": 2, "planning": {"mipso.polish": False}}
    keys["planning"]["relaxation"] = {"passes": 4, "nodes": 0}
    seen = set()
    growth.run_stages(load_config(growth.WARM_UP, keys), lambda name, _, work: seen.add(name) or work())
    assert seen == {stage for _, stages in growth.GROWTH.values() for stage in stages}


def test_the_table_marks_a_missed_target():
    figures = [Figure("a", 49, "x", at_least=50), Figure("b", 13, at_most=12), Figure("c", 12, at_most=12)]
    assert ["missed" in line for line in table(figures).splitlines()[2:]] == [True, True, False]
