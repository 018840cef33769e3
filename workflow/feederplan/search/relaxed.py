"""The solution of the planning relaxation, as it passes between stages."""

from dataclasses import dataclass

import numpy as np

from feederplan.arrays import Floats
from feederplan.files import StrPath, read_json, write_json


@dataclass(frozen=True, eq=False)
class Relaxed:
    lower_bound: float | None
    """None if the solver did not reach its full accuracy, or there is nothing to choose."""
    value: float
    capacity: tuple[Floats, ...]
    """For each site, the size that it puts on each of its candidates."""
    scope: str = "sites"
    """`sites`: a bound on every allowed plan. `plan`: on any dispatch of a given plan that is not among them.
    `nothing`: the case builds nothing, so its one plan is the best."""
    invented_loss: bool = False

    def write(self, path: StrPath) -> None:
        write_json(path, vars(self))


def read_relaxed(path: StrPath) -> Relaxed:
    content = read_json(path)
    content["capacity"] = tuple(map(np.array, content["capacity"]))
    return Relaxed(**content)
