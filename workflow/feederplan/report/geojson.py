"""A case on the ground: its buses, branches, units and measures."""

import json
from typing import Any

from feederplan.compare.by_bus import by_bus
from feederplan.compare.results import CaseResults, Results
from feederplan.report.columns import is_missing


def geojson(results: Results, case: CaseResults) -> str:
    feeder = results.feeder
    assert feeder.places is not None
    places, features = feeder.places.T.tolist(), []

    def add(kind: str, properties: dict[Any, Any], *buses: int) -> None:
        points = [places[feeder.node_of[bus]] for bus in buses]
        geometry = (
            {"type": "LineString", "coordinates": points} if buses[1:] else {"type": "Point", "coordinates": points[0]}
        )
        known = {key: value for key, value in properties.items() if not is_missing(value)}
        features.append({"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **known}})

    for node, row in enumerate(by_bus(results, case).drop(columns="fed_from").to_dict("records")):
        upstream, loading = int(feeder.buses[row.pop("parent")]), row.pop("max_loading_percent", None)
        add("bus", row | {"name": feeder.names[node] if feeder.names else None}, row["bus"])
        if node:
            add("branch", {"bus": upstream, "to_bus": row["bus"], "max_loading_percent": loading}, upstream, row["bus"])
    for unit in case.plan.to_dict("records"):
        add("unit", unit, unit["bus"])
    for measure in case.measures:
        add("measure", measure, *(bus for bus in (measure["bus"], measure["to_bus"]) if bus is not None))
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False) + "\n"
