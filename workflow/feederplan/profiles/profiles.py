"""The cleaned hourly input of a study."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False)
class Profiles:
    table: pd.DataFrame
    """`time, wind, pv` and, if it comes from a file, `load`: per unit, in whole days of local clock time."""
    quality: pd.DataFrame
    """A row a series: what was read, filled and dropped."""
    warnings: tuple[str, ...]
    """What may change the study's answer."""
    notes: tuple[str, ...]
    """How the files were understood."""
