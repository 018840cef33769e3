"""Import the network as a radial feeder."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from feederplan.stages.stage import Job, output, stage

if TYPE_CHECKING:
    from pandas import DataFrame

    from feederplan.network.model.feeder import Feeder
    from feederplan.network.network import Network


@dataclass(frozen=True, eq=False)
class NetworkFiles:
    feeder: Feeder = output("feeder.json", "network.model.feeder:read_feeder")
    network: Network = output("network.json", "network.network:read_network")
    own_series: DataFrame | None = output("own_series.csv")


@stage(
    gives=NetworkFiles,
    config=("network", "load", "load.has_path()", "profiles.time_zone", "profiles.max_gap_hours", "flexible_demand()"),
    without=("load.path", "load.peak", "load.shape", "load.column", "load.capacity"),
)
def network(job: Job) -> NetworkFiles:
    from feederplan.config.buses import with_numbers
    from feederplan.flexible.placement import with_flexible_loads
    from feederplan.network.load import load_network
    from feederplan.network.model.feeder import WARNING
    from feederplan.network.reduction.by_bus import GivenLoad, LoadColumn

    config = job.config
    given = GivenLoad(shared=config.load.has_path())
    if config.load.by_bus:
        from feederplan.profiles.by_bus import read_by_bus

        columns, source = read_by_bus(config.load, config.profiles.time_zone, config.profiles.max_gap_hours)
        said = dict.fromkeys([*source.notes, *(WARNING + sentence for sentence in source.warnings)])
        given = given._replace(columns=[LoadColumn(*column) for column in columns], notes=tuple(said))
    found = load_network(config.network, given)
    loads = with_numbers(config.flexible_demand(), found.feeder.bus_names.number_of, "flexible_loads")
    found = with_flexible_loads(found, loads, config.profiles.time_zone)
    return NetworkFiles(feeder=found.feeder, network=found, own_series=found.series)
