"""The checks before the first job."""

import shutil
from pathlib import Path

import pytest

from feederplan import InputError
from feederplan.config.load import load_config
from feederplan.home import STATE
from feederplan.pipeline.preflight import preflight
from feederplan.pipeline.runs import Runs
from feederplan.stages.stage import Stage
from harness import QUICK, contents, jobs, snakemake, write_yaml


@pytest.fixture
def check(folder, monkeypatch):
    monkeypatch.chdir(folder)
    return lambda overlay: preflight(Runs(load_config(QUICK, overlay)))


@pytest.mark.parametrize(
    ("overlay", "message"),
    [
        ({"economics": {"discount_rat": 0.1}}, "economics.discount_rat: unknown key"),
        ({"profiles": {"pv": {"path": "absent.csv"}}}, "profiles.pv.path: absent.csv does not exist"),
        ({"profiles": {"wind": {"path": "kw.csv"}}}, "profiles.wind.capacity"),
        ({"planning": {"method": "fixed", "plan": "results/quick/cases/case4/plan.csv"}}, "this run would overwrite"),
        ({"planning": {"barred_buses": [40]}}, "the feeder has no bus 40"),
        ({"studies": {"s": {"sweep": {"clusters.count": [3, 50]}}}}, "studies.s, variant clusters.count-50"),
    ],
)
def test_bad_input_is_refused(check, quick_run, overlay, message):
    shutil.copytree(quick_run / "cases" / "case4", "results/quick/cases/case4")
    Path("kw.csv").write_text("wind\n" + "1830\n" * 24)
    with pytest.raises(InputError, match=message):
        check(overlay)


@pytest.mark.parametrize(
    ("overlay", "message"),
    [({"sed": 1}, "sed: unknown key"), ({"profiles": {"wind": {"path": "kw.csv"}}}, "profiles.wind.capacity")],
    ids=["config", "file"],
)
def test_bad_input_stops_the_run_before_any_job(quick_run, tmp_path, overlay, message):
    shutil.copytree(quick_run.parents[1], tmp_path, dirs_exist_ok=True)
    (tmp_path / "kw.csv").write_text("wind\n" + "1830\n" * 24)
    output = snakemake(tmp_path, "--configfile", QUICK, write_yaml(tmp_path / "my.yaml", overlay), succeeds=False)
    assert output.count(message) == 1
    assert "Traceback" not in output and not jobs(output)
    assert contents(tmp_path / "results" / "quick") == contents(quick_run)


def test_only_what_has_changed_is_read_again(check, monkeypatch):
    called = []
    call = Stage.__call__
    monkeypatch.setattr(
        Stage, "__call__", lambda stage, job, **inputs: called.append(stage.name) or call(stage, job, **inputs)
    )
    series = {name: {"path": "day.csv"} for name in ("wind", "pv")}

    def read_for(overlay, level=0.5):
        Path("day.csv").write_text(
            "wind,pv\n" + "".join(f"{level + hour / 100},{0.5 * (8 < hour < 16)}\n" for hour in range(24))
        )
        called.clear()
        check({"profiles": series} | overlay)
        return called

    assert read_for({}) == ["profiles"]
    assert read_for({"seed": 1}) == []
    assert read_for({"clusters": {"count": 3}}) == ["cluster"]
    assert read_for({}, level=0.4) == ["profiles"]


def test_no_job_uses_what_the_checks_kept(quick_run, folder):
    for kept in (folder / STATE).glob("profiles-*/profiles.csv"):
        kept.write_text("stale")
    snakemake(folder, "results/quick/profiles.csv", "--configfile", QUICK)
    assert kept.read_text() == "stale"
    assert (folder / "results" / "quick" / "profiles.csv").read_bytes() == (quick_run / "profiles.csv").read_bytes()
