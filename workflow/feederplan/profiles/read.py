"""Read wind, PV and load from users' files."""

from collections.abc import Mapping
from pathlib import Path
from urllib.parse import unquote, urlsplit

import numpy as np
import pandas as pd

from feederplan.arrays import HOURS
from feederplan.config.series import LoadConfig, ProfilesConfig, SeriesConfig
from feederplan.errors import InputError
from feederplan.files import StrPath
from feederplan.home import is_url, locate
from feederplan.profiles.cleaning.per_unit import load_per_unit
from feederplan.profiles.forms.columns import choose_columns, choose_sheet
from feederplan.profiles.forms.headers import find_header
from feederplan.profiles.forms.layout import Layout, survey
from feederplan.profiles.pairing.align import align
from feederplan.profiles.profiles import Profiles
from feederplan.profiles.series import read_series
from feederplan.profiles.source import Source, counted
from feederplan.profiles.weather.files import as_table
from feederplan.tabular import find_tables

NEARLY_A_YEAR = 360
"""Days. A year loses a few to a change of time zone or an outage, and is still a year."""


def read_profiles(profiles: ProfilesConfig, load: LoadConfig, files: Mapping[str, StrPath] | None = None) -> Profiles:
    """`files` maps `wind`, `pv` or `load` to a local file to read in place of the configured path."""
    configs: dict[str, SeriesConfig | LoadConfig] = {"wind": profiles.wind, "pv": profiles.pv, "load": load}
    opened: dict[tuple[Path, str | None, str | None], list[Layout]] = {}
    taken: dict[tuple[Path, str | None, int], Source] = {}
    sources, series, quality = {}, {}, []
    for name, config in configs.items():
        if config.path is None:
            continue
        source = sources[name] = Source(name, config, profiles.time_zone, profiles.max_gap_hours)
        path, file_name = file_of(config.path, (files or {}).get(name), source)
        how = (path, config.sheet, config.encoding)
        if how not in opened:
            tables = find_tables(
                path,
                find_header,
                name=file_name,
                sheet=config.sheet,
                encoding=config.encoding,
                key=source.key,
                rewrite=as_table,
            )
            opened[how] = [survey(table) for table in tables]
        layout = choose_sheet(opened[how], file_name, source)
        columns = choose_columns(layout, source)
        _require_own_column(
            taken.setdefault((path, f"{layout.table.sheet} {config.rows}", columns[0]), source), source, file_name
        )
        series[name], found = read_series(layout, columns, source)
        quality.append({"series": name, "file": file_name, **found})

    days, values = align(series, sources)
    if "load" in values:
        values["load"] = load_per_unit(values["load"], str(quality[-1]["file"]), sources["load"])
    hours = (days[:, None] * HOURS + np.arange(HOURS)).ravel().astype("datetime64[h]")
    table = pd.DataFrame({"time": hours.astype("datetime64[ns]"), **{name: v.ravel() for name, v in values.items()}})
    warnings = [sentence for source in sources.values() for sentence in source.warnings]
    warnings += shortness(len(days))
    notes = tuple(sentence for source in sources.values() for sentence in source.notes)
    return Profiles(table, pd.DataFrame(quality).assign(days_used=len(days)), tuple(warnings), notes)


def shortness(days: int) -> list[str]:
    """The warning, if there is need of one."""
    return [f"The data covers {counted(days, 'day')}, less than a year; annual figures scale it up."] * (
        days < NEARLY_A_YEAR
    )


def file_of(configured: str, local: StrPath | None, source: Source) -> tuple[Path, str]:
    """The file to read, and the name that the user knows it by."""
    try:
        if is_url(configured):
            if local is None:
                raise InputError(f"{source.key}.path is a URL that has not been downloaded. Pass its file in `files`.")
            address = urlsplit(configured)
            return Path(local).resolve(), unquote(Path(address.path).name) or address.hostname or "download"
        path = locate(configured) if local is None else Path(local)
        if not path.exists():
            raise InputError(f"{path} does not exist. Check {source.key}.path.")
        return path.resolve(), path.name
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{source.key}.path cannot be used: {error}.") from error


def _require_own_column(owner: Source, source: Source, name: str) -> None:
    if owner is not source and not (owner.config.column and source.config.column):
        raise InputError(
            f"{name}: {owner.series} and {source.series} would be read from the same values. "
            f"Give each its own file or sheet, or set {owner.key}.column and {source.key}.column."
        )
