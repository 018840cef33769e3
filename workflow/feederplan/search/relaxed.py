"""What the search by cuts found, as it passes between stages."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from feederplan.arrays import Floats
from feederplan.dispatch.fleet import Fleet
from feederplan.files import StrPath, read_json, write_json

if TYPE_CHECKING:
    from feederplan.search.space import Space

EASED = 0.01
"""Of the weight of held limits. With so little of it left, a bound speaks of money even where they are broken."""


@dataclass(frozen=True, eq=False)
class Relaxed:
    lower_bound: float | None
    """None if no plan that was tried has a power flow, or there is nothing to choose."""
    value: float
    """The objective of the best plan that was found, under the cheapest dispatch."""
    capacity: tuple[Floats, ...]
    """That plan: for each site, the size on each of its candidates."""
    scope: str = "sites"
    """`sites`: a bound on every allowed plan. `plan`: on any dispatch of a given plan that is not among them.
    `nothing`: the case builds nothing, so its one plan is the best."""
    invented_loss: bool = False
    """The relaxation of that plan's own dispatch is not exact, so the bound is loose."""
    eased_bound: float | None = None
    """Under held limits: the bound at `EASED` times their weight."""
    nodes: int = 0
    passes: int = 0
    steps: tuple[tuple[int, float], ...] = ()
    """Each pass that found a better plan, and its objective."""
    durations: dict[str, tuple[float, ...]] = field(default_factory=dict)
    """Of that plan's reservoirs, as `Case.with_durations` takes them."""

    def fleet(self, space: "Space") -> Fleet:
        node = [nodes[sizes.argmax()] for nodes, sizes in zip(space.candidates, self.capacity, strict=True)]
        size = np.array([sizes.sum() for sizes in self.capacity])
        built_first = np.argsort(size == 0, kind="stable")
        return Fleet(space.device, space.fit_nodes(np.array(node, np.int64), built_first), size)

    def bounds(self) -> dict[str, Any]:
        """What `certify` needs."""
        return {key: getattr(self, key) for key in ("lower_bound", "scope", "invented_loss", "eased_bound", "passes")}

    def write(self, path: StrPath) -> None:
        hours = self.durations.get("storage", (None,))[0]
        write_json(path, vars(self) | {"duration_hours": hours})


def read_relaxed(path: StrPath) -> Relaxed:
    content = read_json(path)
    content["capacity"] = tuple(map(np.array, content["capacity"]))
    content["steps"] = tuple(map(tuple, content.get("steps", ())))
    hours = content.pop("duration_hours", None)  # that of `storage`, which is all that an older file has
    durations = content.get("durations", {"storage": [hours]} if hours else {})
    content["durations"] = {technology: tuple(listed) for technology, listed in durations.items()}
    return Relaxed(**content)


def least_bounds(found: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Those that hold for all choices of durations, from the `bounds()` of each."""
    bounds = {key: [one[key] for one in found] for key in ("lower_bound", "eased_bound")}
    return {key: None if None in values else min(values) for key, values in bounds.items()}


def best_of(found: Sequence[Relaxed]) -> Relaxed:
    """Of the searches for several choices of durations."""
    best = min(found, key=lambda one: (not one.passes, one.value))
    return replace(best, **least_bounds([one.bounds() for one in found]))
