"""The network that a set of measures leaves."""

import copy
from collections.abc import Iterable
from dataclasses import replace

import pandas as pd
from pandapower import pandapowerNet

from feederplan.config.network import NetworkConfig
from feederplan.errors import InputError, listing
from feederplan.network.formats.assemble import add_elements
from feederplan.network.formats.schema import append
from feederplan.network.measures.catalogue import Catalogue
from feederplan.network.model.measure import FOR_OUTAGES, SWITCHGEAR, Measure
from feederplan.network.network import Network
from feederplan.network.phases.circuit import Circuit
from feederplan.network.phases.works import with_capacitor, with_new_ratings, with_stronger_branch, with_tap_changer
from feederplan.network.pools import with_pools_of
from feederplan.network.reduction.reduce import build_feeder
from feederplan.network.reduction.series import terms_of
from feederplan.network.reduction.topology import grow_tree, read_wiring
from feederplan.network.wanting import IncompleteError


def reinforced(catalogue: Catalogue, measures: Iterable[Measure], config: NetworkConfig) -> Network:
    """Its nodes are in another order if open points have moved."""
    net = copy.deepcopy(catalogue.net)
    before = catalogue.feeder
    works = tuple(catalogue.works(measures))
    if not works:
        return Network(before, net)
    ordered = [work.measure for work in works if work.measure.technology not in FOR_OUTAGES]
    _require_one_each(catalogue, ordered)
    for measure in ordered:
        if measure.technology == "capacitor":
            _add_capacitor(net, measure, catalogue)
        else:
            _change(net, measure, catalogue)
    _add_ties(net, [work.measure for work in works], catalogue)
    try:
        tree = grow_tree(net, wiring := read_wiring(net), int(before.buses[0]), config)
    except IncompleteError:
        raise InputError(
            "The plan's measures close a loop. For each line that it closes, open one in that loop."
        ) from None
    if cut_off := sorted(set(before.node_of) - set(tree.node_of)):
        raise InputError(f"The plan's measures cut off bus {listing(cut_off)}. Close a line that feeds them.")
    own = before.own.of_files()
    if own:
        series, node, mw, mvar = terms_of(net, tree)
        own = replace(own, series=series, node=node, mw=mw, mvar=mvar)
    feeder = with_pools_of(build_feeder(net, wiring, tree, config, own, []), before)
    if before.circuit:
        feeder = replace(feeder, circuit=_changed_circuit(catalogue, before.circuit, ordered))
        feeder = feeder.with_limits(before.voltage_limits_pu, before.derating)
    return Network(replace(feeder, notes=before.notes, works=works), net)


def _changed_circuit(catalogue: Catalogue, circuit: Circuit, measures: list[Measure]) -> Circuit:
    feeder = catalogue.feeder
    for measure in measures:
        if measure.technology == "capacitor":
            bus = feeder.buses[feeder.node_of[measure.bus]]
            circuit = with_capacitor(circuit, bus, measure.size, catalogue.config.capacitors.constant_power)
            continue
        link = catalogue.links[catalogue.link_of(measure)]
        fed_bus = feeder.buses[link.nodes[1]]
        if measure.technology == "tap_changer":
            circuit = with_tap_changer(circuit, fed_bus, measure.size, link.rows[0]["autoTapSetp"])
        else:
            conductor = catalogue.conductor(measure.type) if measure.type else {}
            circuit = with_stronger_branch(circuit, measure, fed_bus, conductor)
    return with_new_ratings(circuit)


def _require_one_each(catalogue: Catalogue, measures: list[Measure]) -> None:
    slots = {"open": 1, "close": 1, "tap_changer": 1}
    taken = [(catalogue.link_of(each), slots.get(each.technology)) for each in measures if each.to_bus is not None]
    for measure, slot in zip((each for each in measures if each.to_bus is not None), taken, strict=True):
        if taken.count(slot) > 1:
            raise InputError(
                f"The plan has several such measures between buses {measure.bus} and {measure.to_bus}. Keep one."
            )


def _change(net: pandapowerNet, measure: Measure, catalogue: Catalogue) -> None:
    link = catalogue.links[catalogue.link_of(measure)]
    table = net[link.table]
    for row, change in zip(link.rows, catalogue.changes(measure), strict=True):
        for column, value in change.items():
            if isinstance(value, str | None):
                table[column] = table[column].astype(object) if column in table else None
            table.loc[row["Index"], column] = value
        if "in_service" in change:
            net.switch.loc[(net.switch.et == "l") & (net.switch.element == row["Index"]), "closed"] = change[
                "in_service"
            ]


def _add_ties(net: pandapowerNet, measures: list[Measure], catalogue: Catalogue) -> None:
    """As lines out of service. Switchgear stays out of the tables, but each needs a line to stand on."""
    ties = [catalogue.tie_line(each) for each in measures if each.technology == "tie"]
    ends = {frozenset(tie.nodes) for tie in ties}
    if len(ends) < len(ties):
        raise InputError("The plan has several ties between the same two buses. Keep one.")
    for tie in ties:
        append(net, "line", pd.DataFrame(tie.rows).drop(columns="Index"))
    for gear in (each for each in measures if each.technology in SWITCHGEAR):
        if frozenset(catalogue.feeder.nodes([gear.bus, gear.to_bus], gear.technology).tolist()) not in ends:
            catalogue.link_of(gear)


def _add_capacitor(net: pandapowerNet, measure: Measure, catalogue: Catalogue) -> None:
    row = pd.DataFrame({"bus": [measure.bus], "p_mw": 0.0, "name": f"planned capacitor at bus {measure.bus}"})
    if catalogue.config.capacitors.constant_power:
        add_elements(net, "sgen", row.assign(q_mvar=measure.size / 1000, follows="constant", p_series=-1, q_series=-1))
    else:
        add_elements(net, "shunt", row.assign(q_mvar=-measure.size / 1000))
