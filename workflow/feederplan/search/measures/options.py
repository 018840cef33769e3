"""The measures that a case may take, and what any set of them costs and makes of the feeder."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from feederplan.arrays import Floats
from feederplan.config.case import Case
from feederplan.config.network import NetworkConfig
from feederplan.dispatch.annuity import annuity
from feederplan.dispatch.fast.lanes import table_of
from feederplan.dispatch.fast.wires import (
    BRANCH_ROWS,
    FIXED_MVAR,
    LIMIT_MVA,
    SHUNT_MVAR,
    Wires,
    branches_of,
    rewired,
    shunts_of,
    wires_of,
)
from feederplan.dispatch.layout import Layout, layout_of, without_stub
from feederplan.errors import InputError
from feederplan.network.measures.catalogue import Catalogue
from feederplan.network.measures.reinforce import reinforced
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.measure import Measure, transformer_under
from feederplan.network.model.regulator import Regulator
from feederplan.network.model.sweep.grid import Taps, make_taps
from feederplan.search.measures.branches import both_directions, new_regulator
from feederplan.search.measures.choice import SWITCHING, Choice


class Investment(NamedTuple):
    outlay: float
    annual: float
    """The outlay's annuity."""


class Options:
    """Nodes are those of the feeder with no measures, and links are numbered as in the catalogue."""

    def __init__(
        self, catalogue: Catalogue, case: Case, network: NetworkConfig, spent: float = 0.0, ties: Sequence[Measure] = ()
    ) -> None:
        """`spent` is the outlay of units that are given. `ties` are on offer too, and stay open."""
        self.catalogue = catalogue
        self.case = case
        self.network = network
        self.links = catalogue.links
        self.link_of: dict[Measure, int] = {}
        """For every measure on offer but capacitors and ties."""
        self.stronger: set[Measure] = set()
        """The new lines and transformers."""
        self.regulators: dict[Measure, Regulator] = {}
        """The tap changers."""
        self.switches: dict[int, Measure] = {}
        """For each link that may be switched, the measure that does it."""
        self.alternatives: list[list[Measure]] = []
        """Of each list, a choice holds one at most."""
        for number in range(len(self.links)):
            self._offer(number)
        self.alternatives += [[tie] for tie in ties]
        feeder = catalogue.feeder
        budget, barred_buses = case.limits_on_measures()
        self.budget = None if budget is None else max(budget - spent, 0.0)
        """For all that is still to be chosen."""
        barred = {0, *feeder.nodes(barred_buses, "planning.barred_buses").tolist()}
        self.bank_buses = [int(bus) for node, bus in enumerate(feeder.buses) if node not in barred]
        """Where a capacitor bank may stand."""

        self.base_wires = wires_of(feeder)
        self._base_shunts = shunts_of(feeder)
        self.base_branches = self._unchanged_branches()
        # A search asks for the same parts thousands of times.
        self._investments: dict[tuple[Measure, Measure | None], Investment] = {}
        self._layouts: dict[frozenset[int], Layout | None] = {}
        self._changed_branches: dict[tuple[Measure, ...], Floats] = {}
        self._taps: dict[Choice, Taps] = {}
        self._feeders: dict[Choice, Feeder] = {}

    def _offer(self, number: int) -> None:
        link = self.links[number]
        stronger = list(dict.fromkeys(self.catalogue.stronger(link)))
        regulators = {}
        for tap_changer in self.catalogue.tap_changers(link):
            try:
                regulators[tap_changer] = new_regulator(self.catalogue, link, tap_changer)
            except InputError:  # Such a transformer cannot regulate.
                break
        self.stronger.update(stronger)
        self.regulators |= regulators
        for group in (stronger, list(regulators)):
            if group:
                self.link_of |= dict.fromkeys(group, number)
                self.alternatives.append(group)
        if link.switchable and "open_points" in self.catalogue.config.allow:
            switch = self.catalogue.at(link, "open" if link.closed else "close")
            self.switches[number] = switch
            self.link_of[switch] = number

    def _unchanged_branches(self) -> Floats:
        """`(link, direction, BRANCH_ROWS)`. Only lines can be open, or fed from behind."""
        present = branches_of(self.base_wires.grid)
        feeder = self.catalogue.feeder
        present[LIMIT_MVA] = feeder.with_limits(feeder.voltage_limits_pu, derating=None).limit_mva
        table = np.zeros((len(self.links), 2, BRANCH_ROWS))
        for number, link in enumerate(self.links):
            if link.table == "line":
                table[number] = both_directions(self.catalogue, self.network, link, [])
            else:
                table[number] = present[:, link.nodes[1]]
        return table

    def investment(self, choice: Choice) -> Investment:
        """The sums are exact, so they do not depend on the order of the set."""
        parts = [self._investment(measure, transformer_under(measure, choice)) for measure in choice]
        return Investment(math.fsum(part.outlay for part in parts), math.fsum(part.annual for part in parts))

    def _investment(self, measure: Measure, transformer: Measure | None) -> Investment:
        if (measure, transformer) not in self._investments:
            work = self.catalogue.priced(measure, transformer)
            annual = work.outlay * annuity(self.case.economics.discount_rate, work.life_years)
            self._investments[measure, transformer] = Investment(work.outlay, annual)
        return self._investments[measure, transformer]

    def feeder(self, choice: Choice) -> Feeder:
        """The changed network, imported anew, for the solver. A power flow needs only `wires`, which is far quicker."""
        if choice not in self._feeders:
            self._feeders[choice] = reinforced(self.catalogue, choice, self.network).feeder
        return self._feeders[choice]

    def layout(self, choice: Choice) -> Layout | None:
        """None if its open points leave no tree."""
        switched = frozenset(self.link_of[each] for each in choice if each.technology in SWITCHING)
        if switched not in self._layouts:
            self._layouts[switched] = layout_of(self.links, len(self.catalogue.feeder), switched)
        return self._layouts[switched]

    def wires(self, choice: Choice) -> Wires | None:
        """None if the set makes no sense."""
        layout = self.layout(choice)
        if layout is None:
            return None
        branches = self.base_branches[layout.link, layout.backward]
        branches[0] = 0
        for number, measures in self.branch_measures(choice).items():
            if number in layout.place_fed_by:
                place = layout.place_fed_by[number]
                branches[place] = self.changed_branch(number, measures)[layout.backward[place]]
            elif self.links[number].stub:
                return None  # A stronger line that stays open would only change its charging.
        if self.catalogue.feeder.derating is not None:  # Its open points stay, so a node keeps its branch.
            branches[:, LIMIT_MVA] *= self.catalogue.feeder.derating[layout.topology.node]
        shunts = self.shunts(choice)
        return rewired(self.base_wires, layout.topology, branches.T.copy(), shunts, self._taps_of(choice))

    def branch_measures(self, choice: Choice) -> dict[int, tuple[Measure, ...]]:
        """By link: its new line or transformer, and then its tap changer, which sets out from its middle."""
        found: dict[int, tuple[Measure, ...]] = {self.link_of[each]: (each,) for each in choice & self.stronger}
        for tap_changer in choice.intersection(self.regulators):
            number = self.link_of[tap_changer]
            found[number] = (*found.get(number, ()), tap_changer)
        return found

    def changed_branch(self, number: int, measures: tuple[Measure, ...]) -> Floats:
        if measures not in self._changed_branches:
            link = self.links[number]
            self._changed_branches[measures] = both_directions(self.catalogue, self.network, link, measures)
        return self._changed_branches[measures]

    def shunts(self, choice: Choice) -> Floats:
        shunts = self._base_shunts.copy()
        bank_row = FIXED_MVAR if self.catalogue.config.capacitors.constant_power else SHUNT_MVAR
        for measure in sorted(choice - self.stronger):
            if measure.technology == "capacitor":
                shunts[bank_row, self.catalogue.feeder.node_of[measure.bus]] -= measure.size / 1000
            elif measure.technology == "close":
                shunts = without_stub(shunts, self.links[self.link_of[measure]])
        return shunts

    def _taps_of(self, choice: Choice) -> Taps:
        tap_changers = choice.intersection(self.regulators)
        if tap_changers not in self._taps:
            self._taps[tap_changers] = make_taps(self.regulators_of(choice), self.base_wires.grid.taps.rest, table_of)
        return self._taps[tap_changers]

    def regulators_of(self, choice: Choice) -> list[Regulator]:
        """A new tap changer takes the place of its transformer's own."""
        new = [self.regulators[each] for each in choice.intersection(self.regulators)]
        by_node = {each.node: each for each in (*self.catalogue.feeder.regulators, *new)}
        return [by_node[node] for node in sorted(by_node)]
