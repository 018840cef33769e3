"""The mean and the spread of a study's results over the seeds that it tries."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from feederplan.compare.technologies import technologies_in_columns

COLUMNS = ("parameter", "setting", "case", "figure", "count", "mean", "std", "min", "max")
FIGURES = (
    "objective",
    "swarm_objective",
    "evaluations",
    "year_objective",
    "year_annual_cost",
    "year_saving",
    "year_violation_hours",
    "outlay",
)
"""Columns of `comparison.csv`. The sizes follow them."""


class _Sample(NamedTuple):
    """Rows of a study's table that differ in one seed alone."""

    parameter: str
    setting: str
    """In a grid, the values of its other keys."""
    rows: pd.DataFrame


def is_seed(key: str) -> bool:
    """The run's, the search's, or that of one case's search."""
    return key.rpartition(".")[2] == "seed"


def seed_table(table: pd.DataFrame) -> pd.DataFrame:
    """From a study's table: a row for each seed key, case and figure. `std` is that of a sample, with n - 1."""
    sizes = technologies_in_columns(table.columns[list(table.columns).index("case") :])
    found = []
    for sample in _samples(table):
        for case, rows in sample.rows.groupby("case", sort=False):
            for figure in (*FIGURES, *(each.column for each in sizes)):
                values = rows[figure].dropna().astype(float)
                if len(values):
                    statistics = len(values), values.mean(), values.std(), values.min(), values.max()
                    found.append((sample.parameter, sample.setting, case, figure, *statistics))
    return pd.DataFrame(found, columns=list(COLUMNS))


def _samples(table: pd.DataFrame) -> Iterator[_Sample]:
    """The reference is left out, since its seed may be among those listed. One that is listed twice counts once."""
    for key, rows in table[table.kind == "sweep"].groupby("parameter", sort=False):
        if is_seed(str(key)):
            yield _Sample(str(key), "", rows.drop_duplicates(["case", "value"]))
    grid = table[table.kind == "grid"]
    keys = grid.parameter.iloc[0].split(", ") if len(grid) else []
    for key in filter(is_seed, keys):
        others = [other for other in keys if other != key]
        settings = [", ".join(f"{other}={row[other]}" for other in others) for row in grid.to_dict("records")]
        for setting, rows in grid.groupby(pd.Series(settings, grid.index), sort=False):
            yield _Sample(key, str(setting), rows.drop_duplicates(["case", key]))
