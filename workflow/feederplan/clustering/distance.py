"""Electrical distance, from the Jacobian of the power flow at nominal load (Eqs. 5-8)."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from feederplan.arrays import Floats
from feederplan.network.feeder import Feeder
from feederplan.network.flow import power_flow

SHORTEST_PU = 1e-9  # stands in for a branch of no impedance


def voltage_sensitivities(feeder: Feeder) -> tuple[Floats, Floats]:
    """Eq. 6: dV/dP and dV/dQ, `(bus, bus)` without the slack, in p.u. per MW and per Mvar."""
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
    factors, count = splu(jacobian), len(nodes)
    by_p, by_q = (factors.solve(np.eye(2 * count, count, -offset))[count:] for offset in (0, count))
    return by_p, by_q


def squared_distances(feeder: Feeder) -> Floats:
    """The square of Eq. 8, `(bus, bus)` without the slack."""
    both = np.add(*voltage_sensitivities(feeder))
    influence = np.diag(both)[:, None] - both  # Eq. 7
    influence -= influence.mean(axis=0)
    products = influence @ influence.T
    lengths = np.diag(products)
    return np.maximum(lengths[:, None] + lengths - 2 * products, 0)
