"""Read the user's table of stays, and lay it on the study's days."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from feederplan.arrays import HOURS, Floats, Ints
from feederplan.config.flexible import StaysConfig
from feederplan.config.series import SourceConfig, zone
from feederplan.errors import InputError
from feederplan.flexible.stays import Stays
from feederplan.home import locate
from feederplan.network.formats.bus_column import buses_in
from feederplan.network.formats.unread import Unread
from feederplan.network.model.feeder import Feeder, warnings_in
from feederplan.profiles.pairing.matching import by_weekday, is_alike
from feederplan.profiles.source import DAY, Daily, Source, counted
from feederplan.profiles.timing.dates import is_date, parse_stamps
from feederplan.profiles.timing.times_of_day import parse_clocks
from feederplan.tabular import Table, fold, read_table
from feederplan.tabular.table import listed

HEADERS = {
    "arrive": r"arriv(e|al)( time)?|start( time)?",
    "depart": r"depart(ure)?( time)?|end( time)?",
    "energy_kwh": r"(energy )?kwh",
    "max_kw": r"((max|power) )?kw",
    "bus": r"bus",
}
"""Energy and power must name their unit."""
LONGEST_STAY_HOURS = 14 * HOURS
ROUNDING = 1e-9


class StaysFile(NamedTuple):
    table: pd.DataFrame
    """`bus`, and the columns of `Stays`. Hours count from 1970, or from midnight if the stays recur every day."""
    recurs_daily: bool
    source: Source


def read_stays(name: str, config: StaysConfig, feeder: Feeder, time_zone: str | None) -> StaysFile:
    key = f"flexible_loads.{name}"
    source = Source("stays", SourceConfig(date_order=config.date_order), time_zone, max_gap_hours=0, section=key)
    table = read_table(
        locate(config.path),
        is_header=lambda cells: {"arrive", "depart"} <= set(map(_meaning, cells)),
        sheet=config.sheet,
        encoding=config.encoding,
        decimal=config.decimal,
        key=key,
        expected="arrive, depart and energy_kwh",
    )
    columns = _columns(table, source)
    recurs_daily = not is_date(fold(table.texts(columns["arrive"])[0]))
    arrive_hour, depart_hour = _hours(table, columns, recurs_daily, source)
    if "energy_kwh" not in columns:
        raise InputError(f"{table.name} has no column energy_kwh. Its columns are {listed(table.header)}.")
    energy_kwh = _numbers(table, columns["energy_kwh"])
    for column in ("max_kw", "bus"):
        _require_column_or_key(table, columns, column, config, key)
    max_kw = _numbers(table, columns["max_kw"]) if config.max_kw is None else np.full(len(table), config.max_kw)
    bus: Sequence[int | str | None] = (
        buses_in(table, columns["bus"]) if config.bus is None else [config.bus] * len(table)
    )
    if None in bus:
        raise InputError(f"{table.where(bus.index(None))}: the bus should be a whole number, or a name.")
    stays = Stays(arrive_hour, depart_hour, energy_kwh, max_kw)
    _require_served(stays, table, key)
    buses = feeder.buses[feeder.nodes(bus, table.name)]
    found = pd.DataFrame({"bus": buses, **stays._asdict()})[energy_kwh > 0]
    if found.empty:
        raise InputError(f"{table.name} has no stay that needs energy. Check {key}.path.")
    return StaysFile(found, recurs_daily, source)


def _meaning(header: str) -> str | None:
    words = " ".join(re.findall(r"[a-z]+", header))
    return next((column for column, pattern in HEADERS.items() if re.fullmatch(pattern, words)), None)


def _columns(table: Table, source: Source) -> dict[str, int]:
    meanings = [_meaning(header) for header in table.columns]
    for meaning in filter(None, meanings):
        if meanings.count(meaning) > 1:
            raise InputError(f"{table.name} has several columns for {meaning}. Keep one.")
    if not len(table):
        raise InputError(f"{table.name} has no stay below its header.")
    unread = Unread(table.name)
    others = [header for header, meaning in zip(table.header, meanings, strict=True) if header and not meaning]
    unread.add("column", others, matters=True)
    unread.add("sheet", [sheet for sheet in table.sheets if sheet != table.sheet], matters=True)
    source.warnings.extend(warnings_in(unread.notes()))
    return {meaning: position for position, meaning in enumerate(meanings) if meaning}


def _hours(table: Table, columns: dict[str, int], recurs_daily: bool, source: Source) -> tuple[Floats, Floats]:
    """Both columns are read as one, so that they share their order of day and month."""
    texts = [*table.texts(columns["arrive"]), *table.texts(columns["depart"])]

    def where(index: int) -> str:
        return table.where(index % len(table))

    if "" in texts:
        raise InputError(f"{where(texts.index(''))}: a time is missing. Give it, or remove the row.")
    if recurs_daily:
        arrive, depart = np.split(parse_clocks(list(map(fold, texts)), texts, where).minute % DAY, 2)
        return arrive / 60, (depart + DAY * (depart <= arrive)) / 60
    stamps = parse_stamps(texts, where, source)
    minutes = DAY * stamps.day + stamps.minute
    if stamps.offset is not None or stamps.zone:
        if not source.time_zone or stamps.offset is None:
            raise InputError(
                f"{table.name} has times of another zone. Give them as the feeder's clock shows them; or with an "
                "offset, such as +00:00, and set profiles.time_zone."
            )
        local = pd.to_datetime(minutes - stamps.offset, unit="m", utc=True).tz_convert(zone(source.time_zone))
        minutes = local.tz_localize(None).to_numpy().astype("datetime64[m]").astype(np.int64)
    return minutes[: len(table)] / 60, minutes[len(table) :] / 60


def _numbers(table: Table, column: int) -> Floats:
    values = table.numbers(column)
    is_bad = ~(np.isfinite(values) & (values >= 0))
    if is_bad.any():
        raise InputError(f"{table.where(int(is_bad.argmax()))}: {table.header[column]} should be 0 or more.")
    return values


def _require_column_or_key(table: Table, columns: dict[str, int], column: str, config: StaysConfig, key: str) -> None:
    given = getattr(config, column)
    if (column in columns) == (given is not None):
        fault = "Remove one of them" if given is not None else "Give one of them"
        raise InputError(f"Either {key}.{column} or a column of {table.name} must give {column}. {fault}.")


def _require_served(stays: Stays, table: Table, key: str) -> None:
    hours = stays.depart_hour - stays.arrive_hour
    for row in np.flatnonzero((hours < 0) | (hours > LONGEST_STAY_HOURS)):
        raise InputError(
            f"{key}: {table.where(row)}: the stay lasts {hours[row]:g} hours. It should end after it begins, and "
            f"within {LONGEST_STAY_HOURS // HOURS} days."
        )
    for row in np.flatnonzero(stays.energy_kwh > stays.max_kw * hours + ROUNDING * stays.energy_kwh + ROUNDING):
        raise InputError(
            f"{key}: {table.where(row)}: a stay of {hours[row]:.4g} hours at {stays.max_kw[row]:g} kW gives at most "
            f"{stays.max_kw[row] * hours[row]:.4g} kWh, not {stays.energy_kwh[row]:g}. Correct the row."
        )


def on_days(file: StaysFile, days: Ints) -> pd.DataFrame:
    """Each of the study's days takes the stays that begin on its date, or else on the file's day that is most alike."""
    table = file.table
    own_day = (table.arrive_hour // HOURS).astype(np.int64)
    taken = np.zeros(len(days), np.int64) if file.recurs_daily else _days_taken(own_day, days, file.source)
    study = pd.DataFrame({"own_day": taken, "moved_hours": HOURS * (np.arange(len(days)) - taken)})
    laid = study.merge(table.assign(own_day=own_day))
    if (laid.depart_hour - laid.arrive_hour > HOURS * len(days)).any():
        raise InputError(f"{file.source.key}: a stay is longer than the study's {counted(len(days), 'day')}.")
    moved = {column: laid[column] + laid.moved_hours for column in ("arrive_hour", "depart_hour")}
    return laid.assign(**moved)[table.columns]


def _days_taken(own_day: pd.Series, days: Ints, source: Source) -> Ints:
    span = range(own_day.min(), own_day.max() + 1)
    daily = Daily(np.array(span), np.zeros((len(span), HOURS)), span, dated=True)
    rows = by_weekday(days, daily)
    unlike = int((~is_alike(days, daily, rows)).sum())
    borrowed = int((daily.days[rows] != days).sum())
    if unlike:
        source.warn(
            f"{source.key}.path covers {counted(len(span), 'day')}, so {unlike:,} of the study's {len(days):,} repeat "
            "those of another season or weekday."
        )
    elif borrowed:
        source.note(f"{counted(borrowed, 'day')} of the study take those of the nearest day with the same weekday.")
    return daily.days[rows]
