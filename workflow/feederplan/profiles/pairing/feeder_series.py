"""Join the feeder's own series to the study's, on the days of the former."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from feederplan.arrays import DAYS_A_YEAR, HOURS, Floats
from feederplan.config.series import PROFILE
from feederplan.errors import InputError
from feederplan.profiles.pairing.align import matching_rows
from feederplan.profiles.profiles import Profiles
from feederplan.profiles.read import shortness
from feederplan.profiles.source import LABELS, Daily, counted, label_of
from feederplan.profiles.timing.typical import over_the_year

OWN_FILE = "the network's own"


class Own(NamedTuple):
    table: pd.DataFrame
    """`time`, and a column a series, with NaN on the days that it lacks."""
    plant_mw: dict[str, Floats]
    """For `wind` and `pv`: `(series,)`, the existing plant that follows each series."""


def with_own(profiles: Profiles, own: Own, unnamed: Sequence[str]) -> Profiles:
    """The own series lead, so that load keeps its weekdays. `unnamed` wind or PV takes the existing plant's mean."""
    shared = [name for name in profiles.table.columns[1:] if name not in unnamed]
    parts = {name: _daily(own.table.time, own.table[name]) for name in own.table.columns[1:]}
    parts |= {name: _daily(profiles.table.time, profiles.table[name]) for name in shared}
    single = [name for name, daily in parts.items() if len(daily.span) == 1]
    if repeats := 0 < len(single) < len(parts):
        parts |= {name: over_the_year(parts[name]) for name in single}
    lead = next(daily for daily in parts.values() if not daily.repeated)
    by_days = {daily.days.tobytes(): daily for daily in parts.values()}
    rows = {key: matching_rows(lead.days, daily, other_years=True) for key, daily in by_days.items()}
    usable = np.all([found >= 0 for found in rows.values()], axis=0)
    if not usable.any():
        raise InputError(
            "The feeder's own series and the other series share no day of the year. Give files that cover the same "
            "season, or set network.own_profiles to false and load.by_bus to null."
        )
    days, warnings, notes = lead.days[usable], list(profiles.warnings), list(profiles.notes)
    earlier = shortness(len(profiles.table) // HOURS)
    warnings = [sentence for sentence in warnings if sentence not in earlier] + shortness(len(days))
    notes += ["A series of one day repeats on every day of the study."] * repeats
    if shared and len(days) < 0.9 * min(len(parts[shared[0]].days), DAYS_A_YEAR) and not parts[shared[0]].repeated:
        warnings.append(f"The feeder's own series shorten the study to {counted(len(days), 'day')}.")
    if lost := int((~usable).sum()):
        warnings.append(f"{counted(lost, 'day')} of the feeder's own series left out, for want of a day in another.")
    values = {}
    for name, daily in parts.items():
        taken = rows[daily.days.tobytes()][usable]
        values[name] = daily.values[taken].ravel()
        if (daily.days[taken] != days).any() and not daily.repeated:
            sentence = f"{label_of(name) or 'Existing plant'}: paired with the feeder's own series by calendar day"
            is_new_plant = name in own.plant_mw or name.startswith(PROFILE)
            if is_new_plant and any(mw.any() for mw in own.plant_mw.values()):
                warnings.append(f"{sentence}, so new and existing plant do not share their weather.")
            else:
                notes.append(f"{sentence}.")
    series, quality = np.array([values[name] for name in own.table.columns[1:]]), profiles.quality
    for name in unnamed:
        mw = own.plant_mw[name]
        values[name] = (mw @ series / (mw.sum() or 1.0)).clip(0, 1) + 0.0
        notes.append(
            f"{LABELS[name]}: new units share the weather of the network's own {1000 * mw.sum():,.0f} kW."
            if mw.any()
            else f"{LABELS[name]}: the network has no such plant and no file is named, so new units yield nothing."
        )
        quality = _from_network(quality, name, lead, bool(mw.any()))
    hours = (days[:, None] * HOURS + np.arange(HOURS)).ravel().astype("datetime64[h]").astype("datetime64[ns]")
    table = pd.DataFrame({"time": hours} | values)[[*profiles.table.columns, *own.table.columns[1:]]]
    return Profiles(
        table, quality.assign(days_used=len(days)), *(tuple(dict.fromkeys(said)) for said in (warnings, notes))
    )


def _daily(times: pd.Series, values: pd.Series) -> Daily:
    days = pd.DatetimeIndex(times[::HOURS]).to_numpy().astype("datetime64[D]").astype(np.int64)
    hourly = values.to_numpy(float).reshape(-1, HOURS)
    whole = ~np.isnan(hourly).any(axis=1)
    return Daily(days[whole], hourly[whole], range(days[whole][0], days[whole][-1] + 1), True)


def _from_network(quality: pd.DataFrame, name: str, lead: Daily, exists: bool) -> pd.DataFrame:
    first, last = (str(np.datetime64(int(day), "D")) for day in lead.days[[0, -1]])
    row = {"file": OWN_FILE, "column": "mean of the plant" if exists else "none", "first_day": first, "last_day": last}
    row_counts = {"rows": lead.values.size, "dropped_days": len(lead.span) - len(lead.days)}
    quality = quality.copy()
    quality.loc[quality.series == name, [*row, *row_counts]] = [*row.values(), *row_counts.values()]
    return quality
