"""What one pass over the days finds."""

from base64 import b64decode, b64encode
from typing import Any, NamedTuple

import numpy as np

from feederplan.arrays import Floats


class Probe(NamedTuple):
    """The first axis is the group of days, and amounts are of a year."""

    money: Floats
    """The cost of operation. Infinite where a day has no solution; NaN for spread sizes."""
    violation: Floats
    """The violation cost, at its full price."""
    cost: Floats
    """Both together, with violations at the pass's weight."""
    earned: Floats
    """`(group, place)`: by how much that cost falls for each kW or kWh more."""
    floor: Floats
    """Under any sizes and any dispatch, the cost is at least `floor - best @ size - best_shaved @ peaks`."""
    best: Floats
    """`(group, place)`"""
    eased: Floats
    """`(group, 3, node)`: its fall per MVA of rating, or of export at the slack, and per p.u. of each voltage limit."""
    overlap: Floats
    """`(group, device, device)`, for `Curvature`."""
    capped: Floats
    """The import at its caps' shadow prices. With other peaks, the cost is about `cost + capped - shaved @ peaks`."""
    shaved: Floats
    """`(group, peak)`"""
    best_shaved: Floats
    discharged: Floats
    """`(group, device)`: MWh that were fed."""
    peak_mw: Floats
    """`(peak,)`: of all days."""
    unsolved: Floats
    """Days on which the solver stopped short. Their cost is an estimate, and their part of the bound still holds."""

    def packed(self) -> list[Any]:
        return [(part.shape, b64encode(part.tobytes()).decode()) for part in self]


def unpacked(parts: list[Any]) -> Probe:
    return Probe(*(np.frombuffer(b64decode(text)).reshape(shape) for shape, text in parts))
