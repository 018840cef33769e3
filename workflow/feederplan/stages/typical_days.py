"""Reduce the samples by K-means, and add extreme days."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from feederplan.stages.stage import Job, stage

if TYPE_CHECKING:
    from pandas import DataFrame

    from feederplan.network.model.feeder import Feeder
    from feederplan.scenarios.days import Days


@stage(
    config=("scenarios.days", "scenarios.extreme_days", "load.factors()", "tariff.seasons()", "seed"),
    input=("profiles.csv", "samples.csv", "feeder.json"),
    only_if={"feeder.json": lambda config: config.may_have_own_series()},
    output={"scenarios.csv": "scenarios.days:read_days"},
    follows="samples.csv",
)
def typical_days(job: Job, profiles: DataFrame, samples: Days, feeder: Feeder | None) -> tuple[Any, ...]:
    from feederplan.scenarios import typical
    from feederplan.scenarios.real import real_days, scale_load

    config, keys = job.config, job.config.scenarios
    samples, year = (scale_load(days, config.load.factors()) for days in (samples, real_days(profiles)))
    seasons = config.tariff.seasons()
    return (typical.typical_days(samples, year, keys.days, keys.extreme_days, config.seed, seasons, feeder),)
