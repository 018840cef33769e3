"""The branch-flow model in cvxpy (Eqs. 27-29). Arrays are `(node, hour)` or `(branch, hour)`, days end to end."""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from feederplan.arrays import Floats
from feederplan.dispatch import ledger
from feederplan.network.feeder import Feeder
from feederplan.network.flow import Flows

Expression = Any
INVENTED = 1e-5
"""A cone gap above this fraction of the energy that the feeder carries is invented loss."""


def each(factors: Floats, expression: Expression) -> Expression:
    """Multiply each row by its own factor."""
    return sparse.diags_array(factors, format="csr") @ expression


def within_cone(radius: Expression, *parts: Expression) -> Any:
    """The norm of the parts is at most the radius, entry by entry."""
    return cp.SOC(cp.vec(radius, order="F"), cp.vstack([cp.vec(part, order="F") for part in parts]))


@dataclass(frozen=True, eq=False)
class State:
    v: Expression
    """Squared voltage of every node but the slack."""
    upstream: Expression
    """Squared voltage of each branch's parent."""
    p: Expression
    """Into the series impedance."""
    q: Expression
    current: Expression
    """Squared."""
    import_mw: Expression
    balance: list[Any]
    """Of active and reactive power; their duals are the nodal prices."""


class BranchFlow:
    """The network under a given net demand, with the ledger lines that follow from it.

    With `around`, a second copy of the network has its losses linearised at those flows. It cannot invent loss, and
    it alone answers for the upper limits. Solving again around each result is the convex-concave procedure.
    """

    def __init__(
        self, feeder: Feeder, demand_mw: Expression, demand_mvar: Expression, reach_mva: Floats, around: Flows | None
    ) -> None:
        """`reach_mva (node,)` is about how much each node can draw or inject; it only scales the variables."""
        self.feeder, self.demand = feeder, (demand_mw, demand_mvar)
        self.constraints: list[Any] = []
        branches = np.arange(len(feeder) - 1)
        self.leaving = sparse.csr_array(
            (np.ones(len(branches)), (feeder.parent[1:], branches)), (len(feeder), len(branches))
        )
        typical = reach_mva + np.hypot(feeder.drawn_mw, feeder.drawn_mvar)
        for node in range(len(feeder) - 1, 0, -1):
            typical[feeder.parent[node]] += typical[node]
        self.typical = np.maximum(typical[1:], 0.01 * typical[0] + 1e-9) / 2
        self.relaxed = self._state(None)
        self.upper = self._state(around) if around else self.relaxed

    def _state(self, around: Flows | None) -> State:
        feeder, (demand_mw, demand_mvar) = self.feeder, self.demand
        r, x, ratio = feeder.r_pu[1:], feeder.x_pu[1:], feeder.ratio[1:]
        shape = (len(r), demand_mw.shape[1])
        v, unit_p, unit_q = cp.Variable(shape), cp.Variable(shape), cp.Variable(shape)
        p, q = each(self.typical, unit_p), each(self.typical, unit_q)
        every_v = cp.vstack([np.full((1, shape[1]), feeder.slack_voltage_pu**2), v])
        upstream = self.leaving.T @ every_v
        sending = each(ratio, upstream)
        if around is None:
            unit_current = cp.Variable(shape)
            current = each(self.typical**2, unit_current)
            # The relaxation: current x voltage >= p^2 + q^2, where the physics has equality.
            self.constraints.append(within_cone(unit_current + sending, 2 * unit_p, 2 * unit_q, unit_current - sending))
        else:
            voltage = ratio[:, None] * around.voltage_pu[feeder.parent[1:]] ** 2
            a, b = around.p_mw[1:] / voltage, around.q_mvar[1:] / voltage
            current = cp.multiply(2 * a, p) + cp.multiply(2 * b, q) - cp.multiply(a**2 + b**2, sending)
        needed_mw = demand_mw + each(feeder.drawn_mw, every_v) + self.leaving @ p
        needed_mvar = demand_mvar + each(feeder.drawn_mvar, every_v) + self.leaving @ q
        balance = [needed_mw[1:] - p + each(r, current) == 0, needed_mvar[1:] - q + each(x, current) == 0]
        self.constraints += [*balance, v == sending - 2 * (each(r, p) + each(x, q)) + each(r**2 + x**2, current)]
        return State(v, upstream, p, q, current, needed_mw[0], balance)

    def line(self, line: int) -> Expression:
        """LOSS, DEVIATION, VOLTAGE_EXCESS or OVERLOAD, `(hour,)`."""
        feeder, low, high = self.feeder, self.relaxed, self.upper
        slack = feeder.slack_voltage_pu**2
        match line:
            case ledger.LOSS:
                return feeder.r_pu[1:] @ low.current + feeder.lost_mw[1:] @ low.v + feeder.lost_mw[0] * slack
            case ledger.DEVIATION:
                return (cp.sum(cp.maximum(high.v - 1, 1 - low.v), axis=0) + abs(slack - 1)) / 2
            case ledger.VOLTAGE_EXCESS:
                # In per cent, so that the solver's tolerance on it, at its high price, does not show in the objective.
                above, below = high.v - feeder.max_voltage_pu**2, feeder.min_voltage_pu**2 - low.v
                return cp.sum(cp.maximum(100 * above, 100 * below, 0), axis=0) / 200
            case _:
                export = cp.pos(-high.import_mw - feeder.export_limit_mw) if np.isfinite(feeder.export_limit_mw) else 0
                return self._overload() + export

    def _overload(self) -> Expression:
        feeder = self.feeder
        # A rating of several times all that lies behind the branch cannot be reached, and would only add cones.
        rated = np.flatnonzero(feeder.limit_mva[1:] < 4 * self.typical)
        if not len(rated):
            return np.zeros(self.demand[0].shape[1])
        node = rated + 1
        over = cp.Variable((len(rated), self.demand[0].shape[1]), nonneg=True)
        radius = over + np.outer(feeder.limit_mva[node], np.ones(over.shape[1]))
        for state in dict.fromkeys((self.relaxed, self.upper)):
            p, q, current = state.p[rated], state.q[rated], state.current[rated]
            upstream, v = state.upstream[rated], state.v[rated]
            head = p + each(feeder.head_mw[node], upstream), q + each(feeder.head_mvar[node], upstream)
            tail_p = p - each(feeder.r_pu[node], current) - each(feeder.tail_mw[node], v)
            tail_q = q - each(feeder.x_pu[node], current) - each(feeder.tail_mvar[node], v)
            self.constraints += [within_cone(radius, *head), within_cone(radius, tail_p, tail_q)]
        return cp.sum(over, axis=0)

    def cone_gap_mvah(self) -> float:
        """The loss in the solution that the physics does not have, active and reactive, over all hours."""
        state, feeder = self.relaxed, self.feeder
        real = (state.p.value**2 + state.q.value**2) / (feeder.ratio[1:, None] * state.upstream.value)
        return float((np.hypot(feeder.r_pu, feeder.x_pu)[1:] @ np.maximum(state.current.value - real, 0)).sum())

    def invents_loss(self) -> bool:
        return bool(self.cone_gap_mvah() > INVENTED * self.demand[0].shape[1] * self.typical.max())
