"""A case's result files."""

from typing import Any, NamedTuple

import pandas as pd


class Outages(NamedTuple):
    """The content of `outages.json`, `outage_buses.csv`, `backfeed.csv` and `survival.csv`."""

    summary: dict[str, Any]
    buses: pd.DataFrame
    backfeed: pd.DataFrame
    survival: pd.DataFrame
