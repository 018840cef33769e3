"""Every fault over the whole year, against the study of that year."""

import time
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.figure import Figure
from benchmarks.grids import write_grid
from benchmarks.study import run_study
from feederplan import Study
from feederplan.command.init import init_study


def all_faults() -> Iterator[Figure]:
    Study({"load.peak": 0.3, "outages.enabled": True}).outages()  # compiles the sweep
    for grid in ("1-MV-rural--0-sw", "1-MV-urban--0-sw"):
        with TemporaryDirectory() as name:
            folder = Path(name, "study")
            init_study(folder, write_grid(grid, Path(name, "grid.json")), None, None, False, owner="utility")
            study_seconds, _ = run_study(folder)
            with chdir(folder):
                start = time.perf_counter()
                faults = Study("config.yaml", {"outages.enabled": True}).outages().backfeed
                seconds = time.perf_counter() - start
        yield Figure(f"`{grid}`: all faults over the year, over its study", seconds / study_seconds, "x", at_most=1)
        yield Figure("… their time, with reading the grid", seconds, " s")
        yield Figure("… faults", len(faults))
