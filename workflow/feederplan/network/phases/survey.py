"""Find a circuit's buses from its elements: which have supply, their tree, and the voltages that count at each."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.sparse import csgraph
from scipy.sparse.linalg import SuperLU, splu

from feederplan.arrays import Bools, Complexes, Floats, Ints
from feederplan.errors import NoPowerFlowError
from feederplan.network.formats.sources import MAX_BUS_NUMBER
from feederplan.network.phases.circuit import GROUND, Buses, Element
from feederplan.network.phases.system import admittances

LIVE_SHARE = 0.3  # of a bus's highest voltage with no load; a conductor with less is a neutral, or is open
FLOATING = 100  # times the impedance between two phases: with more to the ground, a part has no ground
NOMINAL_RANGE = (0.8, 1.2)  # of a stated base voltage; with no load, a bus that lies outside it has another
LAST_PHASE = 3


class Survey(NamedTuple):
    buses: Buses
    loop_closers: list[str]
    """The elements without which the buses form the tree."""
    misfits: list[str]
    """The buses whose stated voltage is not theirs."""
    floating: list[str]
    """The buses with no ground, whose voltages are taken between the lines."""


def supplied_nodes(elements: Sequence[Element], nodes: int) -> Bools:
    """`(node,)`: those that the first element reaches, and the ground."""
    coupled = (admittances(elements, nodes) != 0)[1:, 1:]
    _, part = csgraph.connected_components(coupled, directed=False)
    at_source = elements[0].nodes[elements[0].nodes != GROUND]
    return np.r_[True, np.isin(part, part[at_source - 1])]


def without_load(elements: Sequence[Element], source_amps: Complexes, nodes: int) -> tuple[Complexes, SuperLU]:
    """The voltage of each node, and the factors of the admittances without the ground."""
    try:
        factors = splu(admittances(elements, nodes)[1:, 1:].tocsc())
    except RuntimeError:
        raise NoPowerFlowError("Some conductors are connected to nothing that sets their voltage.") from None
    amps = np.zeros(nodes, complex)
    np.add.at(amps, elements[0].nodes, source_amps)
    return np.r_[0, factors.solve(amps[1:])], factors


def survey(
    elements: Sequence[Element], source_amps: Complexes, node_names: Sequence[str], stated_volts: Mapping[str, float]
) -> Survey:
    """Each node has supply and, but for the ground, a name such as `ridge.2`. `stated_volts` are line to neutral."""
    bus_of = ["", *(name.rpartition(".")[0] for name in node_names[1:])]
    numbers = np.array([0, *(int(name.rpartition(".")[2]) for name in node_names[1:])])
    names, parent, loop_closers = _tree(elements, bus_of)
    position = {name: bus for bus, name in enumerate(names)}
    of_node = np.array([position.get(name, -1) for name in bus_of])
    nodes_at = np.split(np.lexsort([numbers, of_node])[1:], np.bincount(of_node[1:]).cumsum()[:-1])
    volts, factors = without_load(elements, source_amps, len(of_node))
    floats = _floating(elements, of_node, nodes_at, factors)

    pairs = [_pairs_of(nodes, numbers, volts, is_floating) for nodes, is_floating in zip(nodes_at, floats, strict=True)]
    unloaded = [np.abs(volts[some[:, 0]] - volts[some[:, 1]]) for some in pairs]
    source_pu = unloaded[0].mean() / (stated_volts.get(names[0]) or unloaded[0].mean())
    pair_volts = []
    kv = []
    misfits = []
    for name, found, is_floating in zip(names, unloaded, floats, strict=True):
        to_pair = math.sqrt(3) if is_floating else 1.0
        stated = to_pair * stated_volts.get(name, 0.0)
        fits = (NOMINAL_RANGE[0] * stated < found) & (found < NOMINAL_RANGE[1] * stated)
        pair_volts.append(np.where(fits, stated, found / source_pu))
        kv.append(math.sqrt(3) * (stated if fits.any() else pair_volts[-1].min()) / to_pair / 1000)
        if not fits.all():
            misfits.append(name)
    buses = Buses(
        names=tuple(names),
        numbers=_numbers(names),
        parent=parent,
        kv=np.array(kv),
        of_node=of_node,
        node_numbers=numbers,
        pairs=np.concatenate(pairs),
        pair_volts=np.concatenate(pair_volts),
        first_pair=np.r_[0, np.cumsum([len(some) for some in pairs])],
    )
    return Survey(buses, loop_closers, misfits, [name for name, found in zip(names, floats, strict=True) if found])


def _tree(elements: Sequence[Element], bus_of: Sequence[str]) -> tuple[list[str], Ints, list[str]]:
    """In a loop, the weakest link is left out."""
    graph = nx.Graph()
    graph.add_node(source := next(bus_of[node] for node in elements[0].nodes if node != GROUND))
    for element in elements[1:]:
        at = np.array([bus_of[node] for node in element.nodes])
        first, *others = [bus for bus in dict.fromkeys(at.tolist()) if bus] or [""]
        for other in others:
            siemens = np.abs(element.siemens[at == first][:, at == other])
            if siemens.any():
                graph.add_edge(first, other)
                link = graph.edges[first, other]
                link["strength"] = link.get("strength", 0.0) + siemens.sum()
                link.setdefault("name", element.name)
    tree = nx.maximum_spanning_tree(graph, "strength") if not nx.is_forest(graph) else graph
    loop_closers = [name for start, end, name in graph.edges(data="name") if not tree.has_edge(start, end)]
    position = {source: 0}
    parent = [-1]
    for above, bus in nx.dfs_edges(tree, source):
        position[bus] = len(parent)
        parent.append(position[above])
    return list(position), np.array(parent), loop_closers


def _floating(elements: Sequence[Element], of_node: Ints, nodes_at: list[Ints], factors: SuperLU) -> Bools:
    """`(bus,)`. Buses that no transformer parts are alike in this, so the one with the most nodes is tried."""
    joined = nx.empty_graph(len(nodes_at))
    for element in elements:
        if element.kind != "transformer":
            nx.add_path(joined, [bus for bus in of_node[element.nodes].tolist() if bus >= 0])
    floats = np.zeros(len(nodes_at), bool)
    for part in nx.connected_components(joined):
        nodes = max((nodes_at[bus] for bus in sorted(part)), key=len)[:2] - 1
        if len(nodes) == 2:
            amps = np.zeros((len(of_node) - 1, 2), complex)
            amps[nodes, [0, 1]] = 1
            ohms = factors.solve(amps)[nodes]
            floats[list(part)] = abs(ohms[0, 0]) > FLOATING * abs(ohms[0, 0] + ohms[1, 1] - ohms[0, 1] - ohms[1, 0])
    return floats & np.array([len(nodes) > 1 for nodes in nodes_at])


def _pairs_of(nodes: Ints, numbers: Ints, volts: Complexes, is_floating: bool) -> Ints:
    """`(phase, 2)`: each phase and the neutral or the ground; with no ground, the phases in a ring."""
    if is_floating:
        phases = nodes[:LAST_PHASE]
        return (
            np.array(list(combinations(phases, 2)))
            if len(phases) < 3
            else np.column_stack([phases, np.roll(phases, -1)])
        )
    magnitudes: Floats = np.abs(volts[nodes])
    is_live = magnitudes >= LIVE_SHARE * magnitudes.max()
    neutrals = nodes[~is_live & (numbers[nodes] > LAST_PHASE)]
    return np.column_stack([nodes[is_live], np.full(is_live.sum(), neutrals[0] if len(neutrals) else GROUND)])


def _numbers(names: Sequence[str]) -> Ints:
    """A name that is a number is the bus's number. The others get the lowest that are free, from 1."""
    own = [int(name) if name.isascii() and name.isdigit() and str(int(name)) == name else -1 for name in names]
    own = [number if number <= MAX_BUS_NUMBER else -1 for number in own]
    free = iter(np.setdiff1d(np.arange(1, len(names) + 2), own).tolist())
    return np.array([number if number >= 0 else next(free) for number in own])
