"""The grid that a set of measures leaves, as a fault finds it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from feederplan.arrays import Floats
from feederplan.config.outages import OutagesConfig
from feederplan.dispatch.fast.wires import BRANCH_ROWS, LIMIT_MVA
from feederplan.network.measures.catalogue import Catalogue
from feederplan.network.measures.links import Link, open_couplers
from feederplan.network.model.measure import Measure
from feederplan.network.model.sweep.grid import RATIO
from feederplan.outages.grid import SwitchedGrid
from feederplan.search.measures.branches import both_directions, circuits_of, with_one_circuit_less
from feederplan.search.measures.choice import SWITCHING, Choice
from feederplan.search.measures.options import Options


def candidate_ties(catalogue: Catalogue, keys: OutagesConfig) -> list[Measure]:
    """Empty unless the case allows ties."""
    if "ties" not in catalogue.config.allow:
        return []
    return [Measure("tie", tie.from_bus, tie.to_bus, tie.km) for tie in keys.ties]


class GridBuilder:
    """The links are the options' own, then the open couplers, and then the `ties`, built or not."""

    def __init__(self, options: Options, ties: Sequence[Measure] = ()) -> None:
        catalogue = options.catalogue
        self.options = options
        couplers = open_couplers(catalogue.net, catalogue.feeder, options.links)
        new_lines = [catalogue.tie_line(tie) for tie in ties]
        self.links = [*options.links, *couplers, *new_lines]
        self.link_of_tie = dict(zip(ties, range(len(self.links) - len(ties), len(self.links)), strict=True))
        of_couplers = np.zeros((len(couplers), 2, BRANCH_ROWS))
        of_couplers[..., RATIO] = 1.0
        of_couplers[..., LIMIT_MVA] = np.inf
        of_ties = [both_directions(catalogue, options.network, link, []) for link in new_lines]
        self._branches = np.array([*options.base_branches, *of_couplers, *of_ties])
        self._circuits = [circuits_of(catalogue, link, []) for link in self.links]
        self._over_normal = np.array([_rating_over_limit(link) for link in self.links])
        self._weakened: dict[tuple[int, tuple[Measure, ...]], Floats] = {}

    def unbuilt(self, choice: Choice) -> frozenset[int]:
        return frozenset(link for tie, link in self.link_of_tie.items() if tie not in choice)

    def of(self, choice: Choice) -> SwitchedGrid:
        options = self.options
        links = list(self.links)
        for number in (options.link_of[each] for each in choice if each.technology in SWITCHING):
            links[number] = replace(links[number], closed=not links[number].closed, stub=None)
        branches = self._branches.copy()
        circuits = list(self._circuits)
        measures_on = options.branch_measures(choice)
        for number, measures in measures_on.items():
            branches[number] = options.changed_branch(number, measures)
            circuits[number] = circuits_of(options.catalogue, links[number], measures)
        branches[..., LIMIT_MVA] *= self._over_normal[:, None]
        several = [number for number, count in enumerate(circuits) if count > 1]
        return SwitchedGrid(
            feeder=options.catalogue.feeder,
            links=links,
            branches=branches,
            circuits=circuits,
            with_one_circuit_less={number: self._less(number, measures_on.get(number, ())) for number in several},
            shunts=options.shunts(choice),
            regulators=options.regulators_of(choice),
            wires=options.base_wires,
        )

    def _less(self, number: int, measures: tuple[Measure, ...]) -> Floats:
        if (number, measures) not in self._weakened:
            options = self.options
            found = with_one_circuit_less(options.catalogue, options.network, self.links[number], measures)
            found[:, LIMIT_MVA] *= self._over_normal[number]
            self._weakened[number, measures] = found
        return self._weakened[number, measures]


def _rating_over_limit(link: Link) -> float:
    """A file may allow a branch only part of its rating in normal operation, to keep the rest for a fault."""
    allowed_percent = [row["max_loading_percent"] for row in link.rows if row.get("max_loading_percent", np.nan) > 0]
    return 100 / min([100.0, *allowed_percent])
