"""Import the network as a radial feeder."""

from typing import Any

from feederplan.stages.stage import Job, stage


@stage(
    config=("network",),
    output={"feeder.json": "network.model.feeder:read_feeder", "network.json": "network.network:read_network"},
    early=True,
)
def network(job: Job) -> tuple[Any, ...]:
    from feederplan.network.load import load_network

    found = load_network(job.config.network)
    return found.feeder, found
