"""The gap over all grid measures, in the studies that `init` writes."""

from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from benchmarks.figure import Figure
from benchmarks.grids import write_study
from feederplan import Study
from feederplan.config.case import Owner
from feederplan.stages.measures_bound import measures_bound

LOW_VOLTAGE = tuple(f"1-LV-{name}--2-sw" for name in ("rural1", "rural2", "rural3", "semiurb4", "semiurb5", "urban6"))


class _Row(NamedTuple):
    grid: str
    label: str = ""
    owner: Owner = "utility"
    case: str = "wires"
    keys: tuple[dict[str, Any], ...] = ()
    target: float | None = None


ROWS = (
    _Row("case85", target=10),
    _Row("case85", " for a site", owner="site", target=10),
    _Row(LOW_VOLTAGE[0], " with its batteries idle", keys=({"operation.existing_storage": "idle"},), target=10),
    *map(_Row, LOW_VOLTAGE),
    _Row("case69"),
    _Row("case85", " within 0.95 p.u.", keys=({"network.voltage_limits_pu": [0.95, 1.05]},)),
    _Row("case85", " with batteries on offer", case="recommended"),
    _Row("1-MV-rural--2-sw", ", whose open points may move"),
)


def gaps() -> Iterator[Figure]:
    for row in ROWS:
        with TemporaryDirectory() as name, chdir(write_study(row.grid, Path(name), row.owner)):
            study = Study("config.yaml", *row.keys)
            year = study.plan(row.case).year
            measures_cost = study._cases[row.case].of(measures_bound).measures_bound["measures_annual_cost"]
        gap = year["all_measures_gap_cost"]
        over_all = f"`{row.grid}`{row.label}: the gap over all measures"
        if measures_cost:
            yield Figure(f"{over_all}, as a share of their annuity", 100 * gap / measures_cost, "%", at_most=row.target)
        else:
            yield Figure(
                f"{over_all}, none of which it takes, as a share of its cost", 100 * gap / year["annual_cost"], "%"
            )
