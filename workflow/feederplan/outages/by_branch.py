"""Gather a table of sections into one row for each branch where that is possible, so that it is easy to correct."""

from typing import Any

import pandas as pd

from feederplan.network.measures.catalogue import Catalogue
from feederplan.outages.tables import GIVEN


def by_branch(table: pd.DataFrame, catalogue: Catalogue) -> pd.DataFrame:
    """Each branch's rows together, with its own buses. Switchgear joins the first row wherever that can hold it."""
    feeder = catalogue.feeder
    rows_of: dict[int, list[dict[Any, Any]]] = {}
    for row in table.to_dict("records"):
        start, end = feeder.node_of[row["from_bus"]], feeder.node_of[row["to_bus"]]
        number = catalogue.numbers[frozenset((start, end))]
        link = catalogue.links[number]
        own_bus = dict(zip(link.nodes, link.own_buses(feeder), strict=True))
        row |= {"from_bus": own_bus[start], "to_bus": own_bus[end]}
        rows = rows_of.setdefault(number, [])
        joined = _joined(rows[0], row) if rows and row["origin"] != GIVEN and not row["failures_per_year"] else None
        if joined:
            rows[0] = joined
        else:
            rows.append(row)
    return pd.DataFrame([row for rows in rows_of.values() for row in rows], columns=table.columns)


def _joined(first: dict[Any, Any], gear: dict[Any, Any]) -> dict[Any, Any] | None:
    """None if one row cannot say both: it has protection only at its from end, and one way to work its switches."""
    is_turned = gear["from_bus"] != first["from_bus"]
    if (gear["protection"] and (is_turned or first["protection"])) or (gear["switch"] and first["remote"]):
        return None
    side = {"from": "to", "to": "from"}.get(gear["switch"], gear["switch"]) if is_turned else gear["switch"]
    sides = {first["switch"], side} - {""}
    return first | {
        "protection": first["protection"] or gear["protection"],
        "switch": "both" if len(sides) > 1 else "".join(sides),
        "origin": "; ".join(dict.fromkeys([*first["origin"].split("; "), gear["origin"]])),
    }
