"""Plan from the relaxation: settle a bus for each site, size exactly, move sites, and branch where that pays."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from feederplan.dispatch.plan import Fleet
from feederplan.errors import SolverError
from feederplan.search.bound import LARGE, relax
from feederplan.search.objective import Objective, Scored
from feederplan.search.polish import descend_sizes, polish
from feederplan.search.relaxed import Relaxed
from feederplan.search.space import Space

BRANCHING_WORK = 600  # buses x days x nodes, where the number of nodes is left open
NEGLIGIBLE = 1e-3  # of a site's largest size


def settle(space: Space, relaxed: Relaxed) -> Fleet:
    """Put each site on the free node that has most of its capacity, and gather that capacity there."""
    node, size = np.full(len(space), -1), np.array([capacity.sum() for capacity in relaxed.capacity])
    for site in sorted(range(len(space)), key=lambda site: len(space.candidates[site])):
        taken = np.isin(space.candidates[site], node[space.siblings(site)])
        node[site] = space.candidates[site][np.where(taken, -1.0, relaxed.capacity[site]).argmax()]
    return Fleet(space.kind, node, space.fit_sizes(size))


def size_exactly(objective: Objective, space: Space, start: Scored) -> Scored:
    """Under `cost` the cone program sizes for the dispatch that is used; under `quality` only a descent can."""
    if objective.problem.case.operation.objective == "quality":
        return descend_sizes(objective, space, start)
    settled = space.at(start.fleet)
    try:
        sized = settle(settled, relax(objective.problem, settled))
    except SolverError:
        return descend_sizes(objective, space, start)
    return objective.best([sized], start)


def branches(space: Space, relaxed: Relaxed) -> list[Space]:
    """Spaces that together hold every plan of this one, but not its relaxed solution; none if that is a plan."""
    size = np.array([capacity.sum() for capacity in relaxed.capacity])
    short = space.optional * np.minimum(size, space.low - size)
    scattered = size - [capacity.max() for capacity in relaxed.capacity]
    fault = np.maximum(short, scattered) / np.maximum(space.high, 1e-9)
    site = int(fault.argmax())
    if fault[site] < NEGLIGIBLE:
        return []
    here = np.arange(len(space)) == site
    if short[site] > scattered[site]:
        built = replace(space, optional=space.optional & ~here)
        empty = replace(built, low=space.low * ~here, high=space.high * ~here)
        return [child for child in (built, empty) if (child.weights @ child.floor <= child.limits).all()]
    cut = 1 + np.abs(relaxed.capacity[site].cumsum()[:-1] - size[site] / 2).argmin()
    halves = np.split(space.candidates[site], [cut])
    return [
        replace(space, candidates=(*space.candidates[:site], half, *space.candidates[site + 1 :])) for half in halves
    ]


class RelaxationSearch:
    """Iterate over it for the best plan after each step; `lower_bound` rises as it branches."""

    def __init__(self, objective: Objective, space: Space, root: Relaxed) -> None:
        self.objective, self.space, self.root = objective, space, root
        self.planning = objective.problem.case.planning
        self.work = objective.problem.bus_days
        self.lower_bound, self.nodes = root.lower_bound, 0

    def __iter__(self) -> Iterator[Scored]:
        best = self._settled(self.space, self.root)
        yield best
        for best in self._polished(best):  # noqa: B020
            yield best
        rounded = best
        with suppress(SolverError):  # the plan and the bound so far still stand
            for best in self._branch(rounded):
                yield best
        if best is not rounded:
            *_, best = self._polished(best)
        yield descend_sizes(self.objective, self.space, best) if self._gap(best.objective) else best

    def _settled(self, space: Space, relaxed: Relaxed) -> Scored:
        fleet = settle(space, relaxed)
        return self.objective.best([fleet._replace(node=self.space.fit_nodes(fleet.node))])

    def _polished(self, start: Scored) -> Iterator[Scored]:
        resize = size_exactly
        if self.work > LARGE:  # one cone program, and descents for the small corrections after it
            start, resize = size_exactly(self.objective, self.space, start), descend_sizes
        return polish(self.objective, self.space, start, self.planning.polish_evaluations, resize)

    def _relax(self, space: Space) -> Relaxed:
        return relax(self.objective.problem, space)

    def _gap(self, value: float) -> bool:
        """Whether `value` is further above the bound than was asked for."""
        return self.lower_bound is None or value - self.lower_bound > self.planning.relaxation.gap * abs(value)

    def _branch(self, best: Scored) -> Iterator[Scored]:
        """Split the space with the lowest bound first."""
        budget = self.planning.relaxation.nodes
        if budget is None:
            budget = BRANCHING_WORK // self.work
        if self.lower_bound is None or budget < 2 or not self._gap(best.objective):
            return
        # No branch lifts the bound above the relaxation's value on the plan's own buses: the rest of the gap is the
        # price of the operating rule and of the batteries' directions.
        ceiling = self._relax(self.space.at(best.fleet)).value
        leaves = [(self.lower_bound, self.space, self.root)]
        while self.nodes + 2 <= budget and self._gap(min(ceiling, best.objective)):
            bound, space, relaxed = leaves[0]
            if not (children := branches(space, relaxed)):
                return
            solved = [(child, self._relax(child)) for child in children]
            self.nodes += len(solved)
            leaves[:1] = [(max(bound, found.lower_bound or bound), child, found) for child, found in solved]
            leaves.sort(key=lambda leaf: leaf[0])
            self.lower_bound = leaves[0][0]
            for child, found in solved:
                trial = size_exactly(self.objective, self.space, self._settled(child, found))
                best = trial if trial.objective < best.objective else best
            yield best
