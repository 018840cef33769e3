"""A circuit's admittance matrix, factorised once for all positions of its taps and capacitors.

The nodes of those elements, the *ports*, are eliminated last. So a step changes only the small matrix that is left
between them, its Schur complement.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu, spsolve_triangular

from feederplan.arrays import Complexes, Ints
from feederplan.errors import NoPowerFlowError
from feederplan.network.phases.circuit import GROUND, Circuit, Element
from feederplan.network.phases.sweep import Sums, System


class Factorised(NamedTuple):
    system: System
    between_ports: Complexes
    """`(port, port)`: the admittances of all that is not switched."""


def admittances(elements: Iterable[Element], nodes: int) -> sparse.csr_array:
    """`(node, node)`, with the ground."""
    rows = [np.zeros(0, np.int64)]
    columns = [np.zeros(0, np.int64)]
    values = [np.zeros(0, complex)]
    for element in elements:
        rows.append(np.repeat(element.nodes, len(element.nodes)))
        columns.append(np.resize(element.nodes, len(rows[-1])))
        values.append(element.siemens.ravel())
    return sparse.csr_array((np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))), (nodes, nodes))


def switched_elements(circuit: Circuit) -> list[int]:
    return sorted({control.element for control in circuit.controls()})


def factorise(circuit: Circuit, watched: Ints) -> Factorised:
    nodes = len(circuit.buses.of_node)
    switched = switched_elements(circuit)
    ports = np.setdiff1d([node for index in switched for node in circuit.elements[index].nodes], [GROUND]).astype(int)
    matrix = admittances((each for index, each in enumerate(circuit.elements) if index not in switched), nodes)
    inner = np.setdiff1d(np.arange(1, nodes), ports)
    inner, lower, upper = _triangles(matrix, inner)

    # The same two triangles, bordered by the ports.
    to_ports = _solved(lower, matrix[inner][:, ports].toarray(), is_lower=True)
    from_ports = _solved(upper.T, matrix[ports][:, inner].toarray().T, is_lower=True).T
    order = np.r_[inner, ports]
    below_diagonal = sparse.vstack([sparse.tril(lower, -1), sparse.csr_array(from_ports)]).tocsr()
    below_diagonal.resize((len(order), len(order)))
    changed = np.flatnonzero(np.diff(below_diagonal.indptr))
    inward = (sparse.eye_array(len(order)) - below_diagonal).tocsr()[changed]
    above_diagonal = sparse.hstack([sparse.triu(upper, 1), sparse.csr_array(to_ports)])
    outward = sparse.diags_array(1 / upper.diagonal()) @ (sparse.eye_array(len(inner), len(order)) - above_diagonal)

    buses = circuit.buses
    system = System(
        inward=_sums(order[changed], inward, order),
        ports=ports,
        outward=_sums(inner[::-1], outward.tocsr()[::-1], order),
        source_nodes=circuit.elements[0].nodes,
        source_amps=circuit.source_amps,
        currents=_rated_currents(circuit, switched),
        pairs=np.ascontiguousarray(buses.pairs),
        pair_volts=buses.pair_volts,
        first_pair=buses.first_pair,
        watched=watched,
    )
    return Factorised(system, matrix[ports][:, ports].toarray() - from_ports @ to_ports)


def _triangles(matrix: sparse.csr_array, inner: Ints) -> tuple[Ints, sparse.csr_array, sparse.csr_array]:
    """The nodes in an order of little fill, which on a tree is from the leaves inward, and their L and U."""
    if not len(inner):
        return inner, sparse.csr_array((0, 0), dtype=complex), sparse.csr_array((0, 0), dtype=complex)
    try:
        factors = splu(
            matrix[inner][:, inner].tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True}
        )
    except RuntimeError:
        factors = None
    if factors is None or (factors.perm_r != factors.perm_c).any():
        raise NoPowerFlowError("Some conductors are connected to nothing that sets their voltage.")
    return inner[np.argsort(factors.perm_c)], sparse.csr_array(factors.L), sparse.csr_array(factors.U)


def _solved(triangle: sparse.sparray, right: Complexes, is_lower: bool) -> Complexes:
    return spsolve_triangular(sparse.csr_array(triangle), right, lower=is_lower) if right.size else right


def _sums(target: Ints, rows: sparse.csr_array, node_of_column: Ints) -> Sums:
    rows.eliminate_zeros()
    return Sums(
        target=np.array(target, np.int64),
        start=rows.indptr.astype(np.int64),
        node=node_of_column[rows.indices].astype(np.int64),
        weight=rows.data.astype(complex),
    )


def _rated_currents(circuit: Circuit, switched: list[int]) -> Sums:
    target = []
    start = [0]
    nodes: list[int] = []
    weights: list[complex] = []
    for bus, indices in sorted(circuit.branches_by_bus().items()):
        for index in indices:
            element = circuit.elements[index]
            if index in switched or not element.rated_amps:
                continue
            for siemens in element.siemens[: element.phases]:
                counts = (element.nodes != GROUND) & (siemens != 0)
                nodes += element.nodes[counts].tolist()
                weights += (siemens[counts] / element.rated_amps).tolist()
                target.append(bus)
                start.append(len(nodes))
    return Sums(np.array(target, np.int64), np.array(start), np.array(nodes, np.int64), np.array(weights, complex))
