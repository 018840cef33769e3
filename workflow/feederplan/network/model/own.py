"""Loads and generators that follow a series of their own."""

from dataclasses import dataclass, field

import numpy as np

from feederplan.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class OwnSeries:
    """A term draws `mw` and `mvar` times its series at its node; generation is negative. Arrays are `(term,)`."""

    names: tuple[str, ...] = ()
    """`(series,)`: as the user's file calls them."""
    kinds: tuple[str, ...] = ()
    """`(series,)`: `load`, `wind`, `pv`, or `plant` for other generation."""
    series: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    node: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    mw: Floats = field(default_factory=lambda: np.zeros(0))
    mvar: Floats = field(default_factory=lambda: np.zeros(0))

    def __len__(self) -> int:
        return len(self.names)

    def total_mw(self, *kinds: str) -> Floats:
        """`(series,)`: all that follows each series, at a value of 1; 0 for a series of another kind."""
        sign = np.where(np.isin(self.kinds, ["load"]), 1, -1)
        return sign * np.isin(self.kinds, kinds) * np.bincount(self.series, self.mw, len(self))

    def nominal_load(self, nodes: int) -> tuple[Floats, Floats]:
        """MW and Mvar `(node,)`."""
        is_load = np.isin(self.kinds, ["load"])[self.series]
        mw, mvar = (np.bincount(self.node, power * is_load, nodes).astype(float) for power in (self.mw, self.mvar))
        return mw, mvar


def column_of(series: int) -> str:
    """In the tables between stages."""
    return f"own_{series + 1}"
