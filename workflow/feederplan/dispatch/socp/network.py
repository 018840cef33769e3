"""The branch-flow model (Eqs. 27-29). Arrays are `(node, hour)` or `(branch, hour)`, days end to end."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from feederplan.arrays import Floats
from feederplan.dispatch import ledger
from feederplan.dispatch.socp.affine import concatenate
from feederplan.dispatch.socp.program import Program
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.flow import Flows

Expression = Any
"""An `Affine`, or plain numbers."""
INVENTED = 1e-5
"""A cone gap above this fraction of the energy that the feeder carries is invented loss."""


def each(factors: Floats, expression: Expression) -> Expression:
    """Multiply each row by its own factor."""
    return factors[:, None] * expression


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
    balance: list[np.ndarray]
    """The equalities of active and reactive power, whose shadow prices are the nodal prices."""


class BranchFlow:
    """The network under a given net demand, with the ledger lines that follow from it.

    With `around`, a second copy of the network has its losses linearised at those flows. It cannot invent loss, and
    it alone answers for the upper limits. Solving again around each result is the convex-concave procedure.
    """

    def __init__(
        self,
        program: Program,
        feeder: Feeder,
        demand: tuple[Expression, Expression],
        reach_mva: Floats,
        around: Flows | None,
    ) -> None:
        """`demand` is in MW and Mvar. `reach_mva (node,)`, about how much each can draw or inject, is only a scale."""
        self.program, self.feeder, self.demand = program, feeder, demand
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
        program, feeder, (demand_mw, demand_mvar) = self.program, self.feeder, self.demand
        r, x, ratio = feeder.r_pu[1:], feeder.x_pu[1:], feeder.ratio[1:]
        shape = (len(r), demand_mw.shape[1])
        v, unit_p, unit_q = program.variable(shape), program.variable(shape), program.variable(shape)
        p, q = each(self.typical, unit_p), each(self.typical, unit_q)
        every_v = concatenate([np.full((1, shape[1]), feeder.slack_voltage_pu**2), v])
        upstream = every_v[feeder.parent[1:]]
        sending = each(ratio, upstream)
        if around is None:
            unit_current = program.variable(shape)
            current = each(self.typical**2, unit_current)
            # The relaxation: current x voltage >= p^2 + q^2, where the physics has equality.
            program.within_cone(unit_current + sending, 2 * unit_p, 2 * unit_q, unit_current - sending)
        else:
            voltage = ratio[:, None] * around.voltage_pu[feeder.parent[1:]] ** 2
            a, b = around.p_mw[1:] / voltage, around.q_mvar[1:] / voltage
            current = 2 * a * p + 2 * b * q - (a**2 + b**2) * sending
        needed_mw = demand_mw + each(feeder.drawn_mw, every_v) + self.leaving @ p
        needed_mvar = demand_mvar + each(feeder.drawn_mvar, every_v) + self.leaving @ q
        balance = [
            program.equal(needed_mw[1:], p - each(r, current)),
            program.equal(needed_mvar[1:], q - each(x, current)),
        ]
        program.equal(v, sending - 2 * (each(r, p) + each(x, q)) + each(r**2 + x**2, current))
        return State(v, upstream, p, q, current, needed_mw[0], balance)

    def line(self, line: int) -> Expression:
        """LOSS, DEVIATION, VOLTAGE_EXCESS or OVERLOAD, `(hour,)`."""
        feeder, low, high = self.feeder, self.relaxed, self.upper
        slack, maximum = feeder.slack_voltage_pu**2, self.program.maximum
        match line:
            case ledger.LOSS:
                return feeder.r_pu[1:] @ low.current + feeder.lost_mw[1:] @ low.v + feeder.lost_mw[0] * slack
            case ledger.DEVIATION:
                return (maximum(high.v - 1, 1 - low.v).sum() + abs(slack - 1)) / 2
            case ledger.VOLTAGE_EXCESS:
                # In per cent, so that the solver's tolerance on it, at its high price, does not show in the objective.
                above, below = high.v - feeder.max_voltage_pu**2, feeder.min_voltage_pu**2 - low.v
                return maximum(100 * above, 100 * below, 0).sum() / 200
            case _:
                export = (
                    maximum(-high.import_mw - feeder.export_limit_mw, 0) if np.isfinite(feeder.export_limit_mw) else 0
                )
                return self._overload() + export

    def _overload(self) -> Expression:
        feeder = self.feeder
        # A rating of several times all that lies behind the branch cannot be reached, and would only add cones.
        rated = np.flatnonzero(feeder.limit_mva[1:] < 4 * self.typical)
        if not len(rated):
            return np.zeros(self.demand[0].shape[1])
        node = rated + 1
        over = self.program.variable((len(rated), self.demand[0].shape[1]), nonnegative=True)
        radius = over + feeder.limit_mva[node, None]
        for state in dict.fromkeys((self.relaxed, self.upper)):
            p, q, current = state.p[rated], state.q[rated], state.current[rated]
            upstream, v = state.upstream[rated], state.v[rated]
            head = p + each(feeder.head_mw[node], upstream), q + each(feeder.head_mvar[node], upstream)
            tail_p = p - each(feeder.r_pu[node], current) - each(feeder.tail_mw[node], v)
            tail_q = q - each(feeder.x_pu[node], current) - each(feeder.tail_mvar[node], v)
            self.program.within_cone(radius, *head)
            self.program.within_cone(radius, tail_p, tail_q)
        return over.sum()

    def cone_gap_mvah(self) -> float:
        """The loss in the solution that the physics does not have, active and reactive, over all hours."""
        state, feeder, value = self.relaxed, self.feeder, self.program.value
        real = (value(state.p) ** 2 + value(state.q) ** 2) / (feeder.ratio[1:, None] * value(state.upstream))
        return float((np.hypot(feeder.r_pu, feeder.x_pu)[1:] @ np.maximum(value(state.current) - real, 0)).sum())

    def invents_loss(self) -> bool:
        return bool(self.cone_gap_mvah() > INVENTED * self.demand[0].shape[1] * self.typical.max())
