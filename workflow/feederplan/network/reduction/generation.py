"""Generators and batteries that the network already has."""

import re

import pandas as pd
from pandapower import pandapowerNet

from feederplan.config.network import NetworkConfig
from feederplan.errors import listing
from feederplan.network.formats.schema import append, drop
from feederplan.network.reduction.newton import solve, tolerance_mva, working_copy
from feederplan.network.reduction.topology import Tree

DRIVERS = ("constant", "wind", "pv")
"""The values of the column `sgen.follows`, in the order of the rows of `Feeder.generation_mw`."""
_WORDS = {
    "wind": re.compile(r"(?<![a-z])(wind(?!ing)|(wp|wt|wtg|wka|wea)(?![a-z]))|风"),
    "pv": re.compile(r"(?<![a-z])(pv(?![a-z])|solar|photovolt)|光伏"),
}


def settle_generation(net: pandapowerNet, tree: Tree, config: NetworkConfig) -> list[str]:
    """Turn every generator into an `sgen`, and mark what it `follows`. Returns notes for the user."""
    notes = _hold_reactive_power(net, tree)
    weather = config.existing_generation == "weather"
    kinds = [_driver(row.type, row.name) if weather else "constant" for row in net.sgen[["type", "name"]].itertuples()]
    net.sgen["follows"] = pd.Series(kinds, net.sgen.index, dtype=object)
    sgen = net.sgen[net.sgen.in_service]
    for driver, rows in sgen.groupby("follows"):
        power = f"{(rows.p_mw * rows.scaling).sum() * 1000:,.0f} kW (set point times scaling)"
        if driver != "constant":
            notes.append(f"{len(rows)} existing generators follow the {driver} profile, from a peak of {power}.")
        else:
            why = "No type or name marks them as wind or PV." if weather else "See network.existing_generation."
            notes.append(f"{len(rows)} existing generators stay at {power} in every hour. {why}")
    if len(storage := net.storage[net.storage.in_service]):
        notes.append(
            f"{len(storage)} existing storage units are not dispatched: they draw "
            f"{(storage.p_mw * storage.scaling).sum() * 1000:,.0f} kW in every hour."
        )
    return notes


def _driver(*labels: object) -> str:
    for label in labels:
        found = [driver for driver, words in _WORDS.items() if words.search(str(label).lower())]
        if len(found) == 1:
            return found[0]
    return "constant"


def _hold_reactive_power(net: pandapowerNet, tree: Tree) -> list[str]:
    gens = net.gen[net.gen.in_service]
    if not len(gens):
        return []
    trial = working_copy(net)
    # At the slack, the grid sets the voltage: a generator there gives active power alone.
    trial.gen["in_service"] &= net.gen.bus.map(tree.node_of) > 0
    solve(trial, tolerance_mva(net))
    q_mvar = trial.res_gen.q_mvar[gens.index]
    held = gens[["name", "type", "bus", "in_service"]].assign(p_mw=gens.p_mw * gens.scaling, q_mvar=q_mvar, scaling=1.0)
    append(net, "sgen", held.assign(current_source=False, held_vm_pu=gens.vm_pu.where(trial.gen.in_service)))
    drop(net, "gen", gens.index)
    values = listing(f"{row.q_mvar * 1000:,.1f} kvar at bus {row.bus}" for row in held.itertuples())
    return [f"Voltage-controlling generators are held at their reactive power at nominal load: {values}."]
