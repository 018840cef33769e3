"""The buses' coordinates."""

import json
from contextlib import suppress
from typing import Any

import numpy as np
from pandapower import pandapowerNet

from feederplan.arrays import Floats
from feederplan.network.reduction.topology import RadialPart


def places_of(net: pandapowerNet, tree: RadialPart) -> Floats | None:
    """`(2, node)`, if most nodes have a place. One that has none takes its parent's."""
    places = np.full((len(tree.buses), 2), np.nan)
    for bus, cell in net.bus.get("geo", {}).items():
        if bus in tree.node_of and np.isnan(places[tree.node_of[bus], 0]):
            places[tree.node_of[bus]] = _point(cell)
    known = np.isfinite(places).all(axis=1)
    if known.mean() < 0.5 or not np.ptp(places[known], axis=0).any():
        return None
    for node in np.flatnonzero(~known):
        places[node] = places[tree.parent[node] if node else known.argmax()]
    return places.T.copy()


def _point(cell: Any) -> tuple[float, float]:
    with suppress(ValueError, TypeError, KeyError, RecursionError):
        x, y, *_ = json.loads(cell)["coordinates"]
        return float(x), float(y)
    return np.nan, np.nan
