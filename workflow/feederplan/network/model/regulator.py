"""Tap changers that hold the voltage behind their transformer."""

from dataclasses import dataclass

import numpy as np

from feederplan.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Regulator:
    """A second ideal transformer at one end of the branch into `node`. A step is an index into its arrays."""

    node: int
    trafos: Ints
    """pandapower's index of the parallel transformers that move together."""
    upstream: bool
    """The tapped winding is the one at the parent."""
    positions: Floats
    """`(step,)`: pandapower's `tap_pos`, in the order of rising voltage."""
    factors: Floats
    """`(step,)`: the squared voltage ratio, over that at the source's own position."""
    lower_pu: float
    upper_pu: float

    @property
    def start(self) -> int:
        """Each hour sets out from the source's own position."""
        return int(np.abs(self.factors - 1).argmin())

    def steps_at(self, positions: Floats) -> Ints:
        return np.abs(positions[..., None] - self.positions).argmin(axis=-1)
