"""An hour's cost made linear: each limit's penalty is replaced by its tangent, at its dual. That is never more."""

from typing import NamedTuple

import numpy as np

from feederplan.arrays import Bools, Floats
from feederplan.dispatch import ledger
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.flow import NOISE
from feederplan.search.cuts.subproblem.duals import LimitDuals, Linearisation, export_dual


class CostSlopes(NamedTuple):
    """Arrays are `(node, hour)`, for the branch into each node. Currents and voltages are squared."""

    p: Floats
    q: Floats
    current: Floats
    head_v: Floats
    """By the voltage at the start of the series impedance."""
    tail_v: Floats
    node_v: Floats
    constant: Floats
    """`(hour,)`"""


class _WorseEnd(NamedTuple):
    """Of one branch; `(hour,)`."""

    is_head: Bools
    flow: np.ndarray
    """P + jQ."""
    rating_scale: Floats
    """What the voltage there makes of the rating."""


def cost_slopes(feeder: Feeder, at: Linearisation, duals: LimitDuals, any_tap: bool) -> CostSlopes:
    """Of the loss, and of the limits on voltage, export and branches. Limits are wider by the ledger's noise."""
    loss_price = at.terms[ledger.LOSS]
    lowest_pu, highest_pu = feeder.voltage_limits_pu[..., None]
    limit_v = np.where(duals.voltage > 0, highest_pu + NOISE, lowest_pu - NOISE) ** 2
    export_limit_mw = feeder.export_limit_mw + NOISE if np.isfinite(feeder.export_limit_mw) else 0.0
    slopes = CostSlopes(
        p=np.zeros(at.v.shape),
        q=np.zeros(at.v.shape),
        current=np.outer(feeder.r_pu, loss_price),
        head_v=np.outer(feeder.head_mw, loss_price),
        tail_v=np.outer(feeder.tail_mw, loss_price),
        node_v=np.outer(feeder.shunt_loss_mw, loss_price) + duals.voltage,
        constant=-(duals.voltage * limit_v).sum(axis=0) - export_dual(at, duals) * export_limit_mw,
    )
    for node in 1 + np.flatnonzero(duals.rating[1:].any(axis=1)):
        _add_rating(slopes, feeder, at, duals, node, _worse_end(feeder, at, node, any_tap))
    return slopes


def _worse_end(feeder: Feeder, at: Linearisation, node: int, any_tap: bool) -> _WorseEnd:
    """The end with the larger overload. With a free tap: where active power has less room."""
    parent = feeder.parent[node]
    regulator = next((one for one in feeder.regulators if one.node == node), None)
    if regulator is not None and regulator.upstream:
        head_v, tail_v = at.v[parent] * at.tap_factor[node], at.v[node]
    else:
        head_v, tail_v = at.v[parent], at.v[node] / at.tap_factor[node]
    p = at.p_per_v[node] * tail_v
    q = at.q_per_v[node] * tail_v
    current = (at.p_per_v[node] ** 2 + at.q_per_v[node] ** 2) * tail_v
    sent_mw = p + feeder.r_pu[node] * current + feeder.head_mw[node] * head_v
    sent_mvar = q + feeder.x_pu[node] * current + feeder.head_mvar[node] * head_v
    sent = sent_mw + 1j * sent_mvar
    arriving = p - feeder.tail_mw[node] * tail_v + 1j * (q - feeder.tail_mvar[node] * tail_v)

    head_scale = tail_scale = np.ones(len(p))
    if _is_rated_by_current(feeder, node):
        head_scale = feeder.ratings.head[node] * np.sqrt(at.v[parent])
        tail_scale = feeder.ratings.tail[node] * np.sqrt(at.v[node])
    free_tap = any_tap and regulator is not None
    head_overload = abs(sent.real if free_tap else sent) - feeder.limit_mva[node] * head_scale
    tail_overload = abs(arriving.real if free_tap else arriving) - feeder.limit_mva[node] * tail_scale
    is_head = head_overload > tail_overload
    return _WorseEnd(is_head, np.where(is_head, sent, arriving), np.where(is_head, head_scale, tail_scale))


def _add_rating(
    slopes: CostSlopes, feeder: Feeder, at: Linearisation, duals: LimitDuals, node: int, end: _WorseEnd
) -> None:
    """dual x (|S| - rating), with |S| >= P cos(angle) + Q sin(angle) for any angle."""
    dual = duals.rating[node]
    along = dual * np.exp(1j * (np.angle(end.flow) + duals.turn[node]))
    by_p, by_q = along.real, along.imag
    slopes.p[node] = by_p
    slopes.q[node] = by_q
    slopes.current[node] += end.is_head * (feeder.r_pu[node] * by_p + feeder.x_pu[node] * by_q)
    slopes.head_v[node] += end.is_head * (feeder.head_mw[node] * by_p + feeder.head_mvar[node] * by_q)
    slopes.tail_v[node] -= ~end.is_head * (feeder.tail_mw[node] * by_p + feeder.tail_mvar[node] * by_q)

    allowed = dual * feeder.limit_mva[node] * end.rating_scale
    if _is_rated_by_current(feeder, node):  # the rating grows with √v <= √v₀ (1 + v / v₀) / 2
        parent = feeder.parent[node]
        slopes.constant[:] -= allowed / 2 + NOISE * dual
        slopes.node_v[parent] -= end.is_head * allowed / (2 * at.v[parent])
        slopes.node_v[node] -= ~end.is_head * allowed / (2 * at.v[node])
    else:
        slopes.constant[:] -= allowed + NOISE * dual


def _is_rated_by_current(feeder: Feeder, node: int) -> bool:
    return bool(feeder.ratings.head[node] > 0)
