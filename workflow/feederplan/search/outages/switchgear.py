"""The switchgear, ties and reserves whose annuity is less than the lost load that they save."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from feederplan import progress
from feederplan.arrays import Ints
from feederplan.config.outages import OutagesConfig
from feederplan.network.measures.links import Link
from feederplan.network.model.measure import OUTAGE_RESERVE, Measure, in_order
from feederplan.outages.demand import Demand
from feederplan.outages.indices import Assessor, Outcome
from feederplan.outages.scheme import BY_HAND, Scheme, scheme_of
from feederplan.search.measures.choice import NONE, Choice, Step
from feederplan.search.outages.grids import GridBuilder

RESERVE_HOURS = (1, 2, 4, 8, 16, 32)  # of a bus's mean load, that the reserves on offer there hold
KEPT_GAIN = 0.5  # of what a step promised, after others were taken before it
LEAST_GAIN = 1e-9  # of the cost with no switchgear: less is rounding
REPORT_EVERY = 200  # sets
MOST_SEARCHES = 3  # under a held back-feed, each with the hours in which the last one's switchgear would break it


def best_switchgear(
    grids: GridBuilder, sections: pd.DataFrame, demand: Demand, keys: OutagesConfig, built: Choice
) -> Choice:
    """A switch lets a tie reach more load, so it can make a back-feed that is held meet a limit. Such a set is none."""
    feeder = grids.options.catalogue.feeder
    hard_hours = demand.peak_hours(feeder.parent)
    in_all_hours = Assessor(grids.of(NONE), demand, keys)
    for _ in range(MOST_SEARCHES):
        search = SwitchgearSearch(grids, sections, demand, keys, built, hard_hours)
        choice = search.best()
        if keys.backfeed != "held" or not choice:
            return choice
        before = _limited(in_all_hours.outcomes(search.scheme, grids.unbuilt(NONE)))
        after = _limited(in_all_hours.outcomes(search.scheme.with_measures(choice, feeder), grids.unbuilt(choice)))
        if after.keys() <= before.keys():
            return choice
        hard_hours = np.union1d(hard_hours, [hour for link, hour in after.items() if link not in before])
    return NONE


class SwitchgearSearch:
    """The `grids` have the plan's other measures, and its candidate ties. `built` are the plan's measures so far.

    Back-feeds are judged on a sample of the hours, which has the `hard_hours`.
    """

    def __init__(
        self,
        grids: GridBuilder,
        sections: pd.DataFrame,
        demand: Demand,
        keys: OutagesConfig,
        built: Choice,
        hard_hours: Ints,
    ) -> None:
        catalogue = grids.options.catalogue
        self.grids = grids
        self.options = grids.options
        self.feeder = catalogue.feeder
        self.allow = catalogue.config.allow
        self.keys = keys
        self.built = built
        self.assessor = Assessor(
            grids.of(NONE), demand, keys, catalogue.config.reserve_battery, demand.sample(hard_hours)
        )
        self.scheme = scheme_of(sections, self.feeder, grids.links).with_measures(built, self.feeder)
        self._link_between = {frozenset(link.nodes): number for number, link in enumerate(grids.links)}
        self._reserves = self._reserves_on_offer(demand)
        self._outcomes_of: tuple[Choice, list[Outcome]] | None = None
        self._costs: dict[Choice, float] = {}
        self._limited_before = _limited(self._outcomes(NONE))

    def cost(self, choice: Choice) -> float:
        """A year's. It is infinite beyond the budget, or if a back-feed that is held would meet a limit."""
        if choice not in self._costs:
            if len(self._costs) % REPORT_EVERY == 0:
                progress.report("sets of switchgear", len(self._costs))
            investment = self.options.investment(choice)
            self._costs[choice] = math.inf
            if self.options.budget is None or investment.outlay <= self.options.budget:
                outcomes = self._outcomes(choice)
                if self.keys.backfeed != "held" or _limited(outcomes).keys() <= self._limited_before.keys():
                    lost_mwh = self.assessor.unsupplied(outcomes, self.built | choice).mwh.sum()
                    self._costs[choice] = investment.annual + self.keys.lost_load_price * float(lost_mwh)
        return self._costs[choice]

    def _outcomes(self, choice: Choice) -> list[Outcome]:
        """The last are kept, since a reserve changes none."""
        gear = frozenset(each for each in choice if each.technology != OUTAGE_RESERVE)
        if self._outcomes_of is None or self._outcomes_of[0] != gear:
            scheme = self.scheme.with_measures(gear, self.feeder)
            self._outcomes_of = gear, self.assessor.outcomes(scheme, self.grids.unbuilt(gear))
        return self._outcomes_of[1]

    def best(self) -> Choice:
        """By local search. Steps that change two things are tried once no single one gains."""
        choice = NONE
        while True:
            improved = self._improved(choice, list(self._single_steps(choice)))
            if improved == choice:
                improved = self._improved(choice, list(self._double_steps(choice)))
            if improved == choice:
                return choice
            choice = improved

    def _improved(self, start: Choice, steps: list[Step]) -> Choice:
        """Score all steps, and take those that still gain enough when their turn comes, the best first."""
        gains = np.array([self.cost(start) - self.cost(step.taken_from(start)) for step in steps])
        choice = start
        for index in np.argsort(-gains, kind="stable"):
            if gains[index] <= LEAST_GAIN * self.cost(NONE):
                break
            other = steps[index].taken_from(choice)
            if self._makes_sense(other) and self.cost(choice) - self.cost(other) > KEPT_GAIN * gains[index]:
                choice = other
        return choice

    def _makes_sense(self, choice: Choice) -> bool:
        """A bus has one reserve at most."""
        buses = [each.bus for each in choice if each.technology == OUTAGE_RESERVE]
        return len(set(buses)) == len(buses)

    def _single_steps(self, choice: Choice) -> Iterator[Step]:
        for measure in sorted(choice, key=in_order):
            yield Step(removed=frozenset([measure]), added=NONE)
        for added in self.additions(choice):
            yield Step(removed=NONE, added=added)
        for sizes in self._reserves:
            present = choice.intersection(sizes)
            for reserve in sizes:
                yield Step(removed=present - {reserve}, added=frozenset([reserve]))

    def _double_steps(self, choice: Choice) -> Iterator[Step]:
        """Exchange a measure for another on its feeder; or add one at a tie, and one in the loop that it closes."""
        layout = self.assessor.grid.normal.layout
        additions = {added: self._link_of(added) for added in self.additions(choice)}
        for measure in sorted(choice, key=in_order):
            if measure.to_bus is None:
                continue
            on_lines = (each for each in choice if each.to_bus is not None)
            removed = frozenset(each for each in on_lines if self._nodes(each) == self._nodes(measure))
            near = self._on_the_feeder_of(self._link_of(removed))
            for without in dict.fromkeys([frozenset([measure]), removed]):
                for added in self.additions(choice - without):
                    if self._link_of(added) in near:
                        yield Step(removed=without - added, added=added - without)
        for at_tie, tie in additions.items():
            if not self.grids.links[tie].closed:
                loop = layout.links_between(self.grids.links[tie].nodes)
                for added, link in additions.items():
                    if link in loop:
                        yield Step(removed=NONE, added=at_tie | added)

    def _on_the_feeder_of(self, number: int) -> frozenset[int]:
        """The links of the feeders at both its ends. A feeder is all that one line from a busbar supplies."""
        layout = self.assessor.grid.normal.layout
        on_the_way = layout.on_the_way_to(layout.topology.place[list(self.grids.links[number].nodes)].tolist())
        lines = [
            place for place in np.flatnonzero(on_the_way)[1:] if self.grids.links[layout.link[place]].table == "line"
        ]
        return self.assessor.faults.links_at(layout.behind(lines)[layout.topology.place])

    def additions(self, choice: Choice) -> Iterator[Choice]:
        """Each is on one line: a measure, or a new switch or tie together with its remote control."""
        scheme = self.scheme.with_measures(choice, self.feeder)
        unbuilt = {link: tie for tie, link in self.grids.link_of_tie.items() if tie not in choice}
        for number, link in enumerate(self.grids.links):
            if link.table != "line" or link.rows[0].get("is_coupler"):
                continue
            remote = self._at(link, "remote_control", link.nodes[0])
            new = [unbuilt[number]] if number in unbuilt else self._new_switches(link, scheme)
            for measure in new:
                yield frozenset([measure])
            if "remote_control" in self.allow and remote not in choice:
                for measure in new:
                    yield frozenset([measure, remote])
                if number not in unbuilt and scheme.with_measures([remote], self.feeder) != scheme:
                    yield frozenset([remote])
            if "reclosers" in self.allow and link.closed and scheme.protection.get(link.nodes) is None:
                yield frozenset([self._at(link, "recloser", link.nodes[0])])

    def _new_switches(self, link: Link, scheme: Scheme) -> list[Measure]:
        if "switches" not in self.allow or not link.closed:
            return []
        free = [node for node in link.nodes if not scheme.opens((node, link.other_end(node)), BY_HAND)]
        return [self._at(link, "switch", node) for node in free]

    def _reserves_on_offer(self, demand: Demand) -> list[list[Measure]]:
        """For each bus that may have one, and has none yet: its sizes."""
        battery = self.options.catalogue.config.reserve_battery
        if "outage_reserves" not in self.allow or battery is None:
            return []
        taken = {each.bus for each in self.built if each.technology == OUTAGE_RESERVE}
        load_kw = 1000 * demand.load_mw
        found = []
        for bus in self.options.bank_buses:
            own_kw = load_kw[self.feeder.node_of[bus]]
            if own_kw.any() and bus not in taken:
                hourly_kwh = own_kw.mean() / (battery.usable_kwh * battery.efficiency)
                sizes = {own_kw.max() / battery.kw, *(hours * hourly_kwh for hours in RESERVE_HOURS)}
                found.append(
                    [Measure(OUTAGE_RESERVE, bus, None, float(kwh)) for kwh in sorted(set(map(math.ceil, sizes)))]
                )
        return found

    def _at(self, link: Link, technology: str, node: int) -> Measure:
        return Measure(technology, int(self.feeder.buses[node]), int(self.feeder.buses[link.other_end(node)]))

    def _nodes(self, measure: Measure) -> frozenset[int]:
        return frozenset(self.feeder.nodes([measure.bus, measure.to_bus], measure.technology).tolist())

    def _link_of(self, on_one_line: Choice) -> int:
        return self._link_between[self._nodes(min(on_one_line, key=in_order))]


def _limited(outcomes: list[Outcome]) -> dict[int, int]:
    """The worst hour of each link whose back-feed meets a limit."""
    return {fault.link: found.worst.hour for fault, found, _ in outcomes if found.worst and found.limited_share}
