"""This commit against an earlier release, on the same studies. The two sides run in turn."""

import json
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

from benchmarks.commits import unpack
from benchmarks.figure import Figure
from benchmarks.grids import write_grid
from benchmarks.study import CORES, run_study, watch
from benchmarks.year import OPEN_CAPS
from feederplan.files import read_csv, read_json, write_text
from feederplan.home import HOME
from manual.runs import config_of

RELEASE = "81108a5"
GRIDS = ("1-MV-rural--2-sw", "1-MV-urban--0-sw")
_USE_THE_SOLVER = """
from feederplan import Study
study = Study({"load.peak": 0.3, "planning.relaxation.passes": 4, "planning.polish_evaluations": 1})
study.plan("recommended")
study.hosting()
"""
_PLAN = f"""
import json, sys
from feederplan import Study
year = Study(*sys.argv[1:]).plan("recommended", threads={CORES}).year
json.dump(dict(gap=year["gap"]), open("gap.json", "w"))
"""


def _use_the_solver(folder: Path, home: Path) -> float:
    """Seconds, in which it is compiled if need be."""
    return watch([sys.executable, "-c", _USE_THE_SOLVER], folder, home)[0]


def compiling() -> Iterator[Figure]:
    waits = []
    with TemporaryDirectory() as name, patch.dict(os.environ, NUMBA_CACHE_DIR=name):
        for home in (HOME, unpack(RELEASE, Path(name))):
            first = _use_the_solver(Path(name), home)
            waits.append(first - _use_the_solver(Path(name), home))
    yield Figure("Compiling the solver, on the first run only", waits[0], " s")
    yield Figure(f"… over that of {RELEASE}", waits[0] / waits[1], "x", at_most=0.5)


def whole_studies() -> Iterator[Figure]:
    """Both run the config that the release's `init` writes."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        earlier = unpack(RELEASE, folder)
        for home in (HOME, earlier):
            _use_the_solver(folder, home)
        for grid in GRIDS:
            source = write_grid(grid, folder / "grid.json")
            watch([sys.executable, "-m", "feederplan", "init", grid, "--network", source], folder, earlier)
            ours = shutil.copytree(folder / grid, folder / f"{grid}-ours")
            their_seconds, _ = run_study(folder / grid, home=earlier)
            our_seconds, _ = run_study(ours)
            theirs, now = (read_csv(each / "results/default/comparison.csv").iloc[-1] for each in (folder / grid, ours))
            yield Figure(f"`{grid}`: the time of {RELEASE} over ours", their_seconds / our_seconds, "x", at_least=3)
            yield Figure("… our time", our_seconds / 60, " min")
            yield Figure("… our saving over its", now.year_saving / theirs.year_saving, "x", at_least=0.999)
            yield Figure("… the gap, as a share of the saving", 100 * now.year_gap_of_saving, "%", at_most=1)


def open_caps() -> Iterator[Figure]:
    subsidy = {"economics": {"storage_subsidy": 100}}
    with TemporaryDirectory() as name:
        folder = Path(name)
        earlier = unpack(RELEASE, folder)
        for home in (HOME, earlier):
            _use_the_solver(folder, home)
        for label, keys, target in (("Open caps on every day", {}, 0.1), ("The same with the subsidy", subsidy, 0.3)):
            their_seconds, _ = _plan_with_open_caps(folder, earlier, keys)
            our_seconds, gap = _plan_with_open_caps(folder, HOME, keys)
            yield Figure(f"{label}: the gap", 100 * gap, "%", at_most=target)
            yield Figure(f"… our time over that of {RELEASE}", our_seconds / their_seconds, "x", at_most=1)


def _plan_with_open_caps(folder: Path, home: Path, keys: dict[str, Any]) -> tuple[float, float]:
    """The seconds and the gap, with Inner Mongolia's weather."""
    series = (config_of("inner-mongolia") or {})["profiles"]
    paths = {"profiles": {name: {"path": series[name]["path"]} for name in ("wind", "pv")}}
    write_text(folder / "keys.yaml", json.dumps(keys | paths))
    configs = home / "config" / "inner-mongolia.yaml", OPEN_CAPS, "keys.yaml"  # Each side reads the files its own way.
    seconds, _ = watch([sys.executable, "-c", _PLAN, *map(str, configs)], folder, home)
    return seconds, read_json(folder / "gap.json")["gap"]
