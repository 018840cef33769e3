"""Clean the hourly wind, PV and load."""

from typing import Any

from feederplan.stages.stage import Job, stage


@stage(
    config=("profiles", "load"),
    without=("load.peak", "load.shape"),
    output={"profiles.csv": None, "data_quality.csv": None, "profile_notes.json": None},
    early=True,
)
def profiles(job: Job) -> tuple[Any, ...]:
    from feederplan.profiles.configured import read_configured

    return read_configured(job.config.profiles, job.config.load).parts()
