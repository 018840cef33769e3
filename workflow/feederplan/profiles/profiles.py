"""The cleaned hourly input of a study."""

from dataclasses import dataclass

import pandas as pd

from feederplan.files import StrPath, write_csv, write_json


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

    def write(self, profiles_csv: StrPath, quality_csv: StrPath, notes_json: StrPath) -> None:
        write_csv(profiles_csv, self.table)
        write_csv(quality_csv, self.quality)
        write_json(notes_json, {"warnings": self.warnings, "notes": self.notes})
