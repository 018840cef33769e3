"""The AC power flow of a radial feeder (Eq. 28, in branch-flow form)."""

from dataclasses import dataclass

import numpy as np

from feederplan.arrays import Floats
from feederplan.errors import SolverError
from feederplan.network.model.feeder import Feeder

MAX_SWEEPS = 200


@dataclass(frozen=True, eq=False)
class Flows:
    """The state of the feeder. Arrays are `(node, hour)` unless stated."""

    voltage_pu: Floats
    p_mw: Floats
    """Into the series impedance of each branch; row 0 is the import from the grid."""
    q_mvar: Floats
    branch_mva: Floats
    """At the more loaded end of each branch."""
    loss_mw: Floats
    """`(hour,)`"""

    @property
    def import_mw(self) -> Floats:
        return self.p_mw[0]


def power_flow(feeder: Feeder, demand_mw: Floats, demand_mvar: Floats) -> Flows:
    """Sweep backward and forward until the voltages settle. The net demands are `(node, hour)`."""
    parent = feeder.parent
    r, x, ratio = feeder.r_pu[:, None], feeder.x_pu[:, None], feeder.ratio[:, None]
    v = np.full(demand_mw.shape, feeder.slack_voltage_pu**2)  # squared voltage
    current = np.zeros_like(v)  # squared
    with np.errstate(all="ignore"):
        for _ in range(MAX_SWEEPS):
            p = demand_mw + feeder.drawn_mw[:, None] * v
            q = demand_mvar + feeder.drawn_mvar[:, None] * v
            for i in range(len(feeder) - 1, 0, -1):
                current[i] = (p[i] ** 2 + q[i] ** 2) / v[i]
                p[i] += r[i] * current[i]
                q[i] += x[i] * current[i]
                p[parent[i]] += p[i]
                q[parent[i]] += q[i]
            drop = 2 * (r * p + x * q) - (r**2 + x**2) * current
            before = v.copy()
            for i in range(1, len(feeder)):
                v[i] = ratio[i] * v[parent[i]] - drop[i]
            if not (v > 0).all():
                break
            if np.abs(v - before).max() < 1e-13:
                return _flows(feeder, v, p, q, current)
    raise SolverError(
        f"The power flow of {feeder.name} has no solution: its branches cannot carry this load or generation. "
        "Check the units of loads and impedances, load.peak and the sizes of the units."
    )


def _flows(feeder: Feeder, v: Floats, p: Floats, q: Floats, current: Floats) -> Flows:
    upstream = v[np.maximum(feeder.parent, 0)]
    head = np.hypot(p + feeder.head_mw[:, None] * upstream, q + feeder.head_mvar[:, None] * upstream)
    tail = np.hypot(
        p - feeder.r_pu[:, None] * current - feeder.tail_mw[:, None] * v,
        q - feeder.x_pu[:, None] * current - feeder.tail_mvar[:, None] * v,
    )
    return Flows(np.sqrt(v), p, q, np.maximum(head, tail), feeder.r_pu @ current + feeder.lost_mw @ v)
