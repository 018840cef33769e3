"""The buses of the requests. They are checked before the first job, so this loads no solver."""

from collections.abc import Sequence

from feederplan.config.connections import ConnectionConfig
from feederplan.errors import InputError
from feederplan.network.model.feeder import Feeder
from feederplan.network.phases.whole import whole_of


def nodes_of(feeder: Feeder, requests: Sequence[ConnectionConfig]) -> list[int]:
    """Those of `whole_of` the feeder."""
    buses = [feeder.bus_names.number_of(request.bus, "connections") for request in requests]
    nodes = whole_of(feeder).nodes(buses, "connections").tolist()
    if 0 in nodes:
        raise InputError(
            f"connections: bus {requests[nodes.index(0)].bus} is the slack, and the grid above it is not known. "
            "Choose a bus that it feeds."
        )
    return nodes
