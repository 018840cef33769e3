"""Import the network as a radial feeder."""

from typing import Any

from feederplan.stages.stage import Job, stage


@stage(
    config=("network", "load", "load.has_path()", "profiles.time_zone", "profiles.max_gap_hours"),
    without=("load.path", "load.peak", "load.shape", "load.column", "load.capacity"),
    output={
        "feeder.json": "network.model.feeder:read_feeder",
        "network.json": "network.network:read_network",
        "own_series.csv": None,
    },
    early=True,
)
def network(job: Job) -> tuple[Any, ...]:
    from feederplan.network.load import load_network
    from feederplan.network.model.feeder import WARNING
    from feederplan.network.reduction.by_bus import GivenLoad, LoadColumn

    config, given = job.config, GivenLoad(shared=job.config.load.has_path())
    if config.load.by_bus:
        from feederplan.profiles.by_bus import read_by_bus

        columns, source = read_by_bus(config.load, config.profiles.time_zone, config.profiles.max_gap_hours)
        said = dict.fromkeys([*source.notes, *(WARNING + sentence for sentence in source.warnings)])
        given = given._replace(columns=[LoadColumn(*column) for column in columns], notes=tuple(said))
    found = load_network(config.network, given)
    return found.feeder, found, found.series
