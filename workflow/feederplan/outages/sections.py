"""The failures, switchgear and customers that a study works with: the user's, the network file's, or assumed ones."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from feederplan.config.outages import OutagesConfig, RatesConfig
from feederplan.errors import InputError, listing
from feederplan.network.formats.schema import SWITCHED
from feederplan.network.measures.catalogue import Catalogue
from feederplan.network.measures.links import Link
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.measure import Measure
from feederplan.network.model.own import LOADS
from feederplan.outages.by_branch import by_branch
from feederplan.outages.tables import ASSUMED, COLUMNS, GIVEN, NUMBERS, OF_THE_FILE, Read, read_customers, read_sections

CABLE_NF_PER_KM = 100  # an overhead line has about 10, and a cable over 200


class Sections(NamedTuple):
    table: pd.DataFrame
    """The `COLUMNS` of a user's table, with no blank number, and each row's `origin`."""
    customers: pd.DataFrame
    warnings: list[str]


def sections_of(catalogue: Catalogue, keys: OutagesConfig) -> Sections:
    feeder = catalogue.feeder
    if feeder.circuit:
        raise InputError(
            "Outages cannot be studied on a network that is three-phase, or reduced for the search, since its "
            "equivalent has neither its fuses nor its ties. Set outages.enabled to false."
        )
    _require_ties(catalogue, keys)
    link_between = {frozenset(feeder.buses[list(link.nodes)].tolist()): link for link in catalogue.links}
    of_the_file = list(_switches_of_the_file(catalogue))
    if keys.sections:
        given, warnings = read_sections(keys.sections, feeder, catalogue.numbers)
        listed = {frozenset(pair) for pair in zip(given.from_bus, given.to_bus, strict=True)}
        if unlisted := [
            _name(feeder, link.nodes) for pair, link in link_between.items() if link.closed and pair not in listed
        ]:
            warnings.append(
                f"outages.sections has no row for the branches {listing(unlisted)}, so "
                "they never fail. A row with blank numbers takes outages.rates."
            )
        rows = given.assign(origin=GIVEN).to_dict("records")
        protected = _protected_ends(rows)
        rows += [row for row in of_the_file if (row["from_bus"], row["to_bus"]) not in protected]
    else:
        blank = dict.fromkeys(NUMBERS, np.nan)
        rows = [_row(feeder, *link.nodes, ASSUMED) | blank for link in catalogue.links if link.table]
        switches, warnings = _assumed_switches(catalogue, keys, of_the_file)
        transformers = [link for link in catalogue.links if link.table == "trafo"]
        rows += [*of_the_file, *switches, *(_row(feeder, *link.nodes, ASSUMED, switch="to") for link in transformers)]
    breakers, of_breakers = _assumed_protection(catalogue, rows, is_given=bool(keys.sections))
    table = pd.DataFrame([*rows, *breakers], columns=[*COLUMNS, "origin"])

    blanks = table[list(NUMBERS)].isna()
    for index, row in table[blanks.any(axis=1)].iterrows():
        usual = _usual_failure(catalogue, link_between[frozenset((row.from_bus, row.to_bus))], keys.rates)
        table.loc[[index]] = table.loc[[index]].fillna(usual).assign(origin=ASSUMED)
    if blanks.failures_per_year.any():
        warnings.insert(0, _of_assumed_rates(catalogue, keys.rates, int(blanks.failures_per_year.sum())))
    if (blanks.repair_hours & ~blanks.failures_per_year).any():
        warnings.append("Where outages.sections has no repair_hours, they are assumed to be those of outages.rates.")
    customers = _customers(feeder, keys.customers)
    return Sections(by_branch(table, catalogue), customers.table, [*warnings, *of_breakers, *customers.warnings])


def _require_ties(catalogue: Catalogue, keys: OutagesConfig) -> None:
    ties = [catalogue.tie_line(Measure("tie", tie.from_bus, tie.to_bus, tie.km)) for tie in keys.ties]
    if len({frozenset(tie.nodes) for tie in ties}) < len(ties):
        raise InputError("outages.ties has several between the same two buses. Keep one.")


def _row(feeder: Feeder, start: int, end: int, origin: str, **gear: str) -> dict[Any, Any]:
    """One that adds no failure."""
    ends = {"from_bus": int(feeder.buses[start]), "to_bus": int(feeder.buses[end])}
    return dict.fromkeys(COLUMNS, "") | dict.fromkeys(NUMBERS, 0.0) | ends | gear | {"origin": origin}


def _protected_ends(rows: list[dict[Any, Any]]) -> set[tuple[int, int]]:
    return {(row["from_bus"], row["to_bus"]) for row in rows if row["protection"]}


def _name(feeder: Feeder, nodes: tuple[int, int]) -> str:
    return "-".join(map(str, feeder.buses[list(nodes)]))


def _switches_of_the_file(catalogue: Catalogue) -> Iterator[dict[Any, Any]]:
    """One of the type CB is a breaker. An open line surely has one where it is open."""
    feeder = catalogue.feeder
    link_of = {(link.table, row["Index"]): link for link in catalogue.links for row in link.rows}
    for switch in catalogue.net.switch.to_dict("records"):
        link = link_of.get((SWITCHED.get(switch["et"]), switch["element"]))
        if link is not None:
            near = feeder.node_of[switch["bus"]]
            gear = {"protection": "breaker"} if str(switch.get("type")).upper() == "CB" else {"switch": "from"}
            yield _row(feeder, near, link.other_end(near), OF_THE_FILE, **gear)
    for link in catalogue.links:
        if len(link.open_ends()) == 2:
            yield _row(feeder, *link.nodes, OF_THE_FILE, switch="both")


def _assumed_switches(
    catalogue: Catalogue, keys: OutagesConfig, of_the_file: list[dict[Any, Any]]
) -> tuple[list[dict[Any, Any]], list[str]]:
    """The rows, and their warning."""
    feeder = catalogue.feeder
    lines = [link for link in catalogue.links if link.closed and link.table == "line"]
    switched = {
        frozenset(feeder.node_of[row[end]] for end in ("from_bus", "to_bus")) for row in of_the_file if row["switch"]
    }
    if not keys.assume_switches or any(frozenset(link.nodes) in switched for link in lines):
        return [], []
    warning = (
        "Breakers aside, the network has no switch on a closed line, so every line is assumed to have one at both "
        "ends. List yours in outages.sections, or set outages.assume_switches to false."
    )
    return [_row(feeder, *link.nodes, ASSUMED, switch="both") for link in lines], [warning]


def _assumed_protection(
    catalogue: Catalogue, rows: list[dict[Any, Any]], is_given: bool
) -> tuple[list[dict[Any, Any]], list[str]]:
    """The rows, and their warning. Under a table of the user's, only what leaves the source needs any."""
    feeder = catalogue.feeder
    protected = _protected_ends(rows)
    closed = [link for link in catalogue.links if link.closed]
    hanging = [(link.stub[0], link.other_end(link.stub[0])) for link in catalogue.links if link.stub]
    busbars = {0}
    transformers = []
    if not is_given:
        busbars |= {link.nodes[1] for link in closed if link.nodes[0] == 0 and link.table != "line"}
        transformers = [link.nodes for link in closed if link.table == "trafo"]
    needing = [end for end in (*(link.nodes for link in closed), *hanging) if end[0] in busbars or end in transformers]
    lacking = [end for end in needing if tuple(feeder.buses[list(end)].tolist()) not in protected]
    if not lacking:
        return [], []
    warning = (
        f"A breaker is assumed at the start of the branches {listing(_name(feeder, end) for end in lacking)}. "
        "outages.sections can name their protection."
    )
    return [_row(feeder, *end, ASSUMED, protection="breaker") for end in lacking], [warning]


def _usual_failure(catalogue: Catalogue, link: Link, rates: RatesConfig) -> dict[str, float]:
    """Of each of its circuits."""
    if link.table != "line":
        return {"failures_per_year": rates.transformer, "repair_hours": rates.transformer_repair_hours}
    row = link.rows[0]
    kind = str(row.get("type"))
    if kind == "cs" or (kind != "ol" and row["c_nf_per_km"] > CABLE_NF_PER_KM):
        per_km, hours = rates.cable_per_km, rates.cable_repair_hours
    else:
        per_km, hours = rates.overhead_per_km, rates.overhead_repair_hours
    return {"failures_per_year": per_km * catalogue.length_km(link), "repair_hours": hours}


def _of_assumed_rates(catalogue: Catalogue, rates: RatesConfig, count: int) -> str:
    branches = f"{count:,} {'branch' if count == 1 else 'branches'}"
    source = "the Roy Billinton Test System's" if rates.model_dump() == RatesConfig().model_dump() else "your"
    lengths = "" if catalogue.has_lengths else " The file gives no lengths, so a line's follows from its impedance."
    return (
        f"The failures of {branches} are assumed, at {source} rates: {rates.overhead_per_km:g} a year for each km of "
        f"overhead line, {rates.cable_per_km:g} for cable and {rates.transformer:g} for a transformer.{lengths} "
        "Give your own in outages.sections."
    )


def _customers(feeder: Feeder, path: str | None) -> Read:
    has_load = feeder.load_mw > 0
    has_load[feeder.own.node[np.isin(feeder.own.kinds, LOADS)[feeder.own.series]]] = True
    if path is None:
        warning = "SAIFI and SAIDI count each bus with load as one customer. Give their numbers in outages.customers."
        return Read(pd.DataFrame({"bus": feeder.buses[has_load], "customers": 1}), [warning])
    found = read_customers(path, feeder)
    if unlisted := np.setdiff1d(feeder.buses[has_load], found.table.bus).tolist():
        found.warnings.append(
            f"outages.customers has no row for bus {listing(unlisted)}, whose load counts only in the energy."
        )
    return found
