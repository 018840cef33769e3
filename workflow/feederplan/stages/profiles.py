"""Clean the hourly wind, PV, load and prices."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from feederplan.config.tariff import FILE_KEYS
from feederplan.stages.stage import Job, stage

if TYPE_CHECKING:
    from pandas import DataFrame

    from feederplan.network.model.feeder import Feeder


@stage(
    config=("profiles", "load", *FILE_KEYS, "currency_of_files()"),
    without=("load.peak", "load.shape", "load.growth", "load.by_bus", "load.by_bus_unit"),
    input=(_INPUT := ("feeder.json", "own_series.csv")),
    only_if=dict.fromkeys(_INPUT, lambda config: config.may_have_own_series()),
    output={"profiles.csv": None, "data_quality.csv": None, "profile_notes.json": None},
    early=True,
)
def profiles(job: Job, feeder: Feeder | None, series: DataFrame) -> tuple[Any, ...]:
    from feederplan.profiles.configured import read_configured
    from feederplan.profiles.pairing.feeder_series import Own
    from feederplan.profiles.prices.market import with_market

    own = Own(series, {kind: feeder.own.total_mw(kind) for kind in ("wind", "pv")}) if feeder and feeder.own else None
    config, found = job.config, read_configured(job.config.profiles, job.config.load, own)
    return with_market(found, config.tariff, config.profiles, config.currency_of_files()).parts()
