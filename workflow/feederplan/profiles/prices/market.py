"""Add the tariff's series to the study's days. They never shorten the study, and weekdays always match."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feederplan.arrays import HOURS, Floats, Ints
from feederplan.config.series import FileConfig, ProfilesConfig, SourceConfig
from feederplan.config.tariff import TariffConfig
from feederplan.errors import InputError
from feederplan.profiles.download import local_file
from feederplan.profiles.forms.columns import choose_sheet
from feederplan.profiles.forms.headers import find_header
from feederplan.profiles.forms.layout import survey
from feederplan.profiles.prices.units import money_columns, per_mwh, require_currency
from feederplan.profiles.prices.urdb import read_urdb
from feederplan.profiles.profiles import Profiles
from feederplan.profiles.read import file_of
from feederplan.profiles.series import read_series
from feederplan.profiles.source import Daily, Source, counted
from feederplan.tabular import find_tables

PREFIXES = {"price": "", "sell_price": "sell_", "emission_factor": "emissions_"}
"""Of each series' `path` and `column` keys."""
YEAR = 365.2425
NEAR = 10  # days of the calendar, beyond which a day's prices are of another season


def with_market(profiles: Profiles, tariff: TariffConfig, clock: ProfilesConfig, currency: str) -> Profiles:
    dates, columns = pd.DatetimeIndex(profiles.table.time[::HOURS]), dict[str, Floats]()
    warnings, notes, quality = list(profiles.warnings), list(profiles.notes), [profiles.quality]
    if tariff.seems_per_kwh():
        warnings.append("Price: tariff.base_price is per MWh, but looks like the price of a kWh. Multiply it by 1,000.")
    if tariff.has_weekends():
        columns["weekend"] = np.outer(dates.dayofweek >= 5, np.ones(HOURS))
    for series, prefix in PREFIXES.items():
        if (configured := getattr(tariff, f"{prefix}path")) is None:
            continue
        keys = {key: getattr(tariff, f"{prefix * (key == 'column')}{key}") for key in FileConfig.model_fields}
        source = Source(series, SourceConfig(**keys), clock.time_zone, clock.max_gap_hours)
        with _naming(prefix):
            path, name = file_of(configured, local_file(configured), source)
            if series == "price" and tariff.is_urdb():
                columns |= read_urdb(path, dates, source, tariff.urdb_sell_ratio())
                require_currency("usd", name, source, currency)
            else:
                daily, found = _read(path, name, source, tariff.unit, currency)
                columns[series] = daily.values[_paired(dates, daily, source)]
                quality.append(pd.DataFrame([{"series": series, "file": name, **found, "days_used": len(dates)}]))
        warnings += [_renamed(sentence, prefix) for sentence in source.warnings]
        notes += [_renamed(sentence, prefix) for sentence in source.notes]
    table = profiles.table.assign(**{name: values.ravel() for name, values in columns.items()})
    return Profiles(table, pd.concat(quality, ignore_index=True), tuple(warnings), tuple(notes))


def _renamed(text: str, prefix: str) -> str:
    return re.sub(r"tariff\.(path|column)", rf"tariff.{prefix}\1", text)


@contextmanager
def _naming(prefix: str) -> Iterator[None]:
    """The series share their other keys."""
    try:
        yield
    except InputError as error:
        raise InputError(_renamed(str(error), prefix)) from None


def _read(path: Path, name: str, source: Source, unit: str | None, currency: str) -> tuple[Daily, dict[str, Any]]:
    keys = source.config
    tables = find_tables(path, find_header, name=name, sheet=keys.sheet, encoding=keys.encoding, key=source.key)
    layout = choose_sheet([survey(table) for table in tables], name, source)
    columns = money_columns(layout, source)
    scale = partial(per_mwh, layout=layout, column=columns[0], source=source, unit=unit, currency=currency)
    return read_series(layout, columns, source, scale)


def _paired(dates: pd.DatetimeIndex, daily: Daily, source: Source) -> Ints:
    """For each day, its own row; else the nearest in the calendar of those with its weekday, or its kind of day."""
    days, rows, off = dates.to_numpy().astype("datetime64[D]").astype(np.int64), [], []
    weekday = (daily.days + 3) % 7
    for day in days:
        years, own = (daily.days - day) / YEAR, (day + 3) % 7
        apart = np.abs(years - years.round()) * YEAR
        unlike = daily.dated * ((weekday != own) + 2 * ((weekday >= 5) != (own >= 5)))
        rows.append(
            row := int(
                (
                    1000 * unlike
                    + (apart // 4 if daily.dated else apart.round())
                    + np.abs(years.round()) / 1e3
                    + apart / 1e6
                ).argmin()
            )
        )
        off.append(apart[row] > NEAR or unlike[row] > 0)
    if any(off):
        source.warn(
            f"the file has {counted(len(daily.days), 'whole day')}, so {sum(off):,} of the study's {len(days):,} "
            "repeat those of another season or weekday. Give a whole year."
        )
    elif borrowed := int((daily.days[rows] != days).sum()):
        how = "the nearest day of the calendar with the same weekday" if daily.dated else "calendar day"
        source.note(f"{counted(borrowed, 'day')} of the study are paired with the file's by {how}.")
    return np.array(rows)
