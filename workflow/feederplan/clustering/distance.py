"""Electrical distance, from the Jacobian of the power flow at nominal load (Eqs. 5-8)."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, SuperLU, splu, svds

from feederplan.arrays import Floats
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.flow import power_flow

SHORTEST_PU = 1e-9  # stands in for a branch of no impedance
EXACT_BUSES = 1500
AXES = 128
"""Above `EXACT_BUSES`, a bus is placed on this many principal axes, so that memory is linear in the buses."""


def voltage_sensitivities(feeder: Feeder) -> tuple[Floats, Floats]:
    """Eq. 6: dV/dP and dV/dQ, `(bus, bus)` without the slack, in p.u. per MW and per Mvar."""
    factors, count = _jacobian(feeder), len(feeder) - 1
    by_p, by_q = (factors.solve(np.eye(2 * count, count, -offset))[count:] for offset in (0, count))
    return by_p, by_q


def positions(feeder: Feeder) -> Floats:
    """`(bus, axis)` without the slack: points whose distances are those of Eq. 8."""
    if len(feeder) > EXACT_BUSES:
        return _principal_positions(_jacobian(feeder), len(feeder) - 1)
    both = np.add(*voltage_sensitivities(feeder))
    influence = np.diag(both)[:, None] - both  # Eq. 7
    return influence - influence.mean(axis=0)


def _principal_positions(factors: SuperLU, count: int) -> Floats:
    def response(injections: Floats) -> Floats:
        return factors.solve(np.concatenate([injections, injections]))[count:]

    def influence(weights: Floats) -> Floats:
        found = own * weights.sum() - response(weights.ravel())
        return found - found.mean()

    def transposed(weights: Floats) -> Floats:
        centred = weights.ravel() - weights.mean()
        return own @ centred - factors.solve(np.r_[0 * centred, centred], "T").reshape(2, -1).sum(axis=0)

    blocks = ((start, np.eye(count, min(AXES, count - start), -start)) for start in range(0, count, AXES))
    own = np.concatenate([np.diag(response(block), -start).copy() for start, block in blocks])
    operator = LinearOperator((count, count), influence, transposed, dtype=float)
    axes, lengths, _ = svds(operator, AXES, v0=np.random.default_rng(0).random(count), return_singular_vectors="u")
    return axes * lengths


def _jacobian(feeder: Feeder) -> SuperLU:
    flows = power_flow(feeder, *feeder.demand(*np.ones((3, 1))))
    nodes, parent = np.arange(1, len(feeder)), feeder.parent[1:]
    impedance = (feeder.r_pu + 1j * feeder.x_pu)[1:]
    impedance[impedance == 0] = SHORTEST_PU
    tap = np.sqrt(feeder.ratio[1:])
    voltage = flows.voltage_pu[:, 0].astype(complex)
    for node in nodes:
        sending = tap[node - 1] * voltage[feeder.parent[node]]
        voltage[node] = sending - impedance[node - 1] * np.conj(
            (flows.p_mw[node, 0] + 1j * flows.q_mvar[node, 0]) / sending
        )
    across = sparse.csr_array((np.r_[tap, -np.ones(len(nodes))], (np.r_[nodes, nodes] - 1, np.r_[parent, nodes])))
    shunts = sparse.diags_array(feeder.drawn_mw - 1j * feeder.drawn_mvar)
    admittance = across.T @ sparse.diags_array(1 / impedance) @ across + shunts

    # Eq. 5
    at, direction = sparse.diags_array(voltage), sparse.diags_array(voltage / np.abs(voltage))
    current = sparse.diags_array(admittance @ voltage)
    by_angle = (1j * at @ (current - admittance @ at).conj()).tocsr()[1:, 1:]
    by_size = (at @ (admittance @ direction).conj() + current.conj() @ direction).tocsr()[1:, 1:]
    jacobian = sparse.block_array([[by_angle.real, by_size.real], [by_angle.imag, by_size.imag]], format="csc")
    return splu(jacobian)
