"""Draw days from KDE margins and a Frank copula for each hour."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from feederplan.stages.stage import Job, stage

if TYPE_CHECKING:
    from pandas import DataFrame


@stage(
    config=("scenarios.samples", "scenarios.bandwidth", "scenarios.coupling", "tariff.seasons()", "seed"),
    input=("profiles.csv",),
    output={"samples.csv": "scenarios.days:read_days"},
)
def sample(job: Job, profiles: DataFrame) -> tuple[Any, ...]:
    from feederplan.scenarios.real import real_days
    from feederplan.scenarios.sampling import sample_days

    config, keys = job.config, job.config.scenarios
    year, seasons = real_days(profiles), config.tariff.seasons()
    return (sample_days(year, keys.samples, keys.bandwidth, keys.coupling, config.seed, seasons),)
