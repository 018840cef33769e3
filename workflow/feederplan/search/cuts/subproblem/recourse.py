"""What the subproblem is asked, and what it answers."""

from base64 import b64decode, b64encode
from typing import Any, NamedTuple

import numpy as np

from feederplan.arrays import Floats

RATING, LOWEST_VOLTAGE, HIGHEST_VOLTAGE = range(3)
"""The limits of a node. The slack's `RATING` is the limit on export."""
LIMITS = HIGHEST_VOLTAGE + 1


class Request(NamedTuple):
    """With the problem, all that a pass depends on."""

    size: Floats
    """`(place,)`"""
    caps_mw: Floats | None
    """`(peak,)`: the peaks of import to keep to, if any."""
    wear_price: Floats
    """`(device,)`: per MWh discharged."""
    penalty_weight: float = 1.0
    """Multiplies the violation cost."""
    is_spread: bool = False
    """Spread sizes are no plan, and get only their cut."""
    dispatch_weight: float = 1.0
    """The highest penalty weight at which spread sizes are dispatched. The cut still holds at `penalty_weight`."""


class Recourse(NamedTuple):
    """The cost of the second stage, with its tangent and its cut.

    The first axis is the day. Or it is the group of days, and amounts are of a year.
    """

    operating_cost: Floats
    """Infinite where a day has no solution; NaN for spread sizes."""
    violation_cost: Floats
    """At its full price."""
    cost: Floats
    """Both together, with violations at the penalty weight."""

    earnings: Floats
    """`(group, place)`: the tangent. The cost falls by this for each kW or kWh more."""
    peak_duals: Floats
    """`(group, peak)`: it falls by this for each MW more of a cap."""
    cap_rent: Floats
    """The import at its caps' duals. With other peaks, the cost is about `cost + cap_rent - peak_duals @ peaks`."""
    limit_duals: Floats
    """`(group, LIMITS, node)`: it falls by this for each MVA or p.u. by which a limit is eased."""
    overlap: Floats
    """`(group, device, device)`, for its `Curvature`."""
    fed_mwh: Floats
    """`(group, device)`"""

    cut_level: Floats
    """Under any sizes and dispatch, `cost >= cut_level - cut_earnings @ size - cut_peak_duals @ peaks`."""
    cut_earnings: Floats
    cut_peak_duals: Floats


class Response(NamedTuple):
    recourse: Recourse
    """By group."""
    peak_mw: Floats
    """`(peak,)`: those that the dispatch reached."""

    def packed(self) -> dict[str, Any]:
        """As JSON, to the last bit."""
        arrays = self.recourse._asdict() | {"peak_mw": self.peak_mw}
        return {name: (array.shape, b64encode(array.tobytes()).decode()) for name, array in arrays.items()}


def unpacked(packed: dict[str, Any]) -> Response:
    arrays = {name: np.frombuffer(b64decode(text)).reshape(shape) for name, (shape, text) in packed.items()}
    peak_mw = arrays.pop("peak_mw")
    return Response(Recourse(**arrays), peak_mw)
