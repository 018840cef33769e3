"""The time series that a SimBench network carries, as whole days of hourly means in local clock time."""

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from feederplan.arrays import HOURS
from feederplan.errors import InputError
from feederplan.network.formats.pandapower_files import profile_tables

MAX_YEARS = 30
MOST_PU = 100.0
_FORMATS = ("%d.%m.%Y %H:%M", "%d.%m.%Y %H:%M:%S", "ISO8601")


def hourly_profiles(net: pandapowerNet, *names: str) -> dict[str, pd.Series]:
    """The columns of these tables."""
    found: dict[str, pd.Series] = {}
    for name, table in profile_tables(net, *names).items():
        if len(table.columns.difference(["time"])):
            try:
                found = dict(_hourly(table).items()) | found
            except InputError as error:
                raise InputError(
                    f"profiles['{name}'] {error}. Correct it, or set network.own_profiles to false."
                ) from None
    return found


def _hourly(table: pd.DataFrame) -> pd.DataFrame:
    """The hour that daylight saving repeats is the mean of the two, and the one that it skips is interpolated."""
    if "time" not in table or table.columns.has_duplicates:
        raise InputError("needs a column 'time', and a name of its own for each series")
    hours, cells = _times(table.time).dt.floor("h"), table.drop(columns="time")
    values = cells.apply(pd.to_numeric, errors="coerce").astype(float)
    if (bad := (cells.notna() & ~(values.abs() <= MOST_PU)).to_numpy()).any():
        row, column = np.argwhere(bad)[0]
        raise InputError(f"has '{cells.iat[row, column]}' in {cells.columns[column]}, where a factor on p_mw belongs")
    if (hours.max() - hours.min()).days > 366 * MAX_YEARS:
        raise InputError(f"runs from {hours.min()} to {hours.max()}, which is more than {MAX_YEARS} years")
    every = pd.date_range(hours.min().normalize(), hours.max().normalize() + pd.Timedelta(hours=23), freq="h")
    means = values.groupby(hours.to_numpy()).mean().reindex(every).dropna(axis=1, how="all")
    means = means.fillna((means.shift(1) + means.shift(-1)) / 2)
    whole = means.notna().all(axis=1).to_numpy().reshape(-1, HOURS).all(axis=1)
    if not whole.any():
        raise InputError("has no whole day of hourly or finer values")
    return means[np.repeat(whole, HOURS)]


def _times(cells: pd.Series) -> pd.Series:
    if pd.api.types.is_integer_dtype(cells) and cells.between(10**11, 10**13).all():  # how pandas stores its dates
        return pd.to_datetime(cells, unit="ms", errors="coerce").fillna(pd.Timestamp(0))
    local = cells.astype(str).str.replace(r"(?<=:\d\d)(\.\d+)?(Z|[+-]\d\d:?\d\d)$", "", regex=True)
    best = max((pd.to_datetime(local, format=form, errors="coerce") for form in _FORMATS), key=pd.Series.count)
    if best.isna().any():
        raise InputError(f"has the time '{cells[best.isna()].iloc[0]}', which is not like 31.01.2016 08:15")
    return best
