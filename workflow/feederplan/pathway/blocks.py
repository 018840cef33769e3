"""What a state costs in a block, on its sample of days, and whether it holds on all of them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from feederplan.arrays import HOURS, Bools, Floats, Ints
from feederplan.dispatch.costs import Accounts
from feederplan.dispatch.elsewhere import excess_of
from feederplan.dispatch.fast.flows import solve_flows
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.handover import settled
from feederplan.dispatch.ledger import PENALTIES, violation_prices, without_noise
from feederplan.dispatch.operate import Operator
from feederplan.dispatch.peaks import Peaks
from feederplan.dispatch.problem import Problem
from feederplan.pathway.assets import State
from feederplan.pathway.memory import Memory
from feederplan.pathway.sample import Day, Sample, stacked
from feederplan.pathway.setting import Setting
from feederplan.pathway.tree import Block, Node, When
from feederplan.scenarios.days import Days
from feederplan.search.checkpoint import Checkpoint
from feederplan.search.measures.choice import Choice
from feederplan.search.measures.hours import BROKEN, IMPOSSIBLE, Cost, HourSample, worst_hours

HOUR_GROUPS = 16  # With a few critical hours they fill one row of the compiled sweep.
HARD_DAYS = 2  # of each kind of limit, that join a sample at a time


class Breach(NamedTuple):
    """Of a state, in one year."""

    days: Ints
    """The hard ones among those that break a limit; empty if none does."""
    violation: float
    """Its price."""


class Blocks:
    def __init__(self, setting: Setting, memory: Memory, samples: dict[Block, Sample] | None = None) -> None:
        self.setting = setting
        self.memory = memory
        self._samples = {} if samples is None else samples
        self._unforeseen: dict[tuple[Block, State], float] = {}
        """Violations on days that the sample has, but on which its own dispatch finds none."""
        # These hold until a sample changes, so their keys have its version.
        self._days: dict[tuple[Node, tuple[int, ...]], Problem] = {}
        self._settled: dict[tuple[Node, tuple[int, ...], Choice], Days] = {}
        self._hours: dict[tuple[Node, tuple[int, ...]], HourSample] = {}
        self._costs: dict[tuple[Block, tuple[int, ...], State], Cost] = {}

    def with_wires_alone(self) -> "Blocks":
        """On the same samples."""
        return Blocks(self.setting.with_wires_alone(), self.memory, self._samples)

    def describe(self, state: State) -> list[Any]:
        """All that decides its dispatch, for a question to the memory."""
        return [state.content(), list(self.setting.case.controls()) if self.setting.dispatches(state) else None]

    def hard_days(self, future: str) -> list[list[tuple[int, int]]]:
        """By period: the year and the number of each."""
        samples = [self.sample(Block(future, period)) for period in self.setting.tree.periods]
        return [[(day.when.year, day.number) for day in sample.hard] for sample in samples]

    def add_hard_days(self, future: str, by_period: Sequence[Sequence[Sequence[int]]]) -> None:
        for period, days in enumerate(by_period):
            self.sample(Block(future, period)).add(Day(When(future, year), index) for year, index in days)

    def sample(self, block: Block) -> Sample:
        """It starts with the hard days of today's grid in the block's last year."""
        if block not in self._samples:
            self._samples[block] = Sample(self.setting, block)
            last = self.setting.tree.years_of([block])[-1]
            excess = self.idle_excess(State().choice, self.demand(last))
            self._samples[block].add(Day(last, int(day)) for day in _hard_days(excess))
        return self._samples[block]

    def version(self, node: Iterable[Block]) -> tuple[int, ...]:
        return tuple(len(self.sample(block).hard) for block in node)

    def on_todays_wires(self, node: Node) -> Problem:
        """The samples of any blocks, weighted as in the expected cost."""
        key = node, self.version(node)
        if key not in self._days:
            weights = self._weights(node)
            feeder = self.setting.futures.feeder_in(self.setting.tree.years_of(node))
            days = stacked(self.setting.futures, list(weights), list(weights.values()))
            self._days[key] = Problem(feeder, self.setting.case, days)
        return self._days[key]

    def hours(self, node: Node) -> HourSample:
        """With nothing dispatched."""
        key = node, self.version(node)
        if key not in self._hours:
            self._hours[key] = HourSample(self.on_todays_wires(node), groups=HOUR_GROUPS)
        return self._hours[key]

    def problem(self, node: Node, state: State) -> Problem:
        """On the state's wires, and ready for any dispatch."""
        feeder, _, days = self.on_todays_wires(node)
        problem = self.setting.problem(state, feeder, days)
        if not len(problem.pools.kw):
            return problem
        key = node, self.version(node), state.choice
        if key not in self._settled:
            hard = [day for block in node for day in self.sample(block).hard]
            self._settled[key] = self._settled_among_neighbours(problem, self._weights(node), hard)
        return problem.on(self._settled[key])

    def cost(self, block: Block, state: State) -> Cost:
        """A year's, without what its assets cost to buy and keep."""
        key = block, self.version([block]), state
        if key not in self._costs:
            if self.setting.dispatches(state):
                question = "cost", block, self.version([block]), self.describe(state)
                self._costs[key] = Cost(*self.memory.recall(question, lambda: self._dispatched(block, state)))
            else:
                self._costs[key] = self._idle(block, state)
        cost = self._costs[key]
        return cost._replace(violation=cost.violation or self._unforeseen.get((block, state), 0.0))

    def confirm(self, block: Block, state: State, last_year_only: bool = False) -> bool:
        """Whether its cost stands. Otherwise days on which it breaks a limit have been added to the sample."""
        is_held = self.setting.case.operation.limits == "held"
        if is_held and self.cost(block, state).violation:
            return True
        years = self.setting.tree.years_of([block])
        for when in years[-1:] if last_year_only else reversed(years):
            breach = self.breach(block, when, state)
            if self.sample(block).add(Day(when, int(day)) for day in breach.days):
                return False
            if breach.violation and not self.cost(block, state).violation:
                self._unforeseen[block, state] = breach.violation
                return False
        return True

    def breach(self, block: Block, when: When, state: State) -> Breach:
        """On every real hour. Only the days that break a limit with nothing dispatched need a dispatch."""

        def find() -> tuple[list[int], float]:
            excess = self.idle_excess(state.choice, self.demand(when))
            broken = excess.max(axis=(0, 1)).reshape(-1, HOURS).max(axis=1) > BROKEN
            if not broken.any():
                return [], 0.0
            if self.setting.dispatches(state):
                return self._dispatched_breach(block, when, state, broken)
            hard = _hard_days(excess)
            voltage_price, overload_price = violation_prices(self.on_todays_wires((block,)))
            by_kind = excess.sum(axis=(1, 2), where=excess > BROKEN)
            return hard[broken[hard]].tolist(), float(by_kind @ [voltage_price, voltage_price, overload_price])

        days, violation = self.memory.recall(("breach", when, self.describe(state)), find)
        return Breach(np.array(days, np.int64), violation)

    def idle_excess(self, choice: Choice, demand: Floats) -> Floats:
        """`(KINDS, node, hour)` under the MW and Mvar `(2, node, hour)`; 1 in an hour that has no power flow."""
        wires = self.setting.options.wires(choice)
        assert wires is not None
        flows = solve_flows(wires, *demand)
        excess = excess_of(self.setting.futures.feeder, flows.voltage_pu, flows.overload_mva)
        excess[..., np.isnan(flows.import_mw)] = 1.0
        return excess

    def demand(self, when: When) -> Floats:
        futures = self.setting.futures
        return np.array(futures.feeder.demand(*futures.days(when).drivers()))

    def _weights(self, node: Node) -> dict[Day, float]:
        tree = self.setting.tree
        total = sum(map(tree.weight, node))
        return {
            day: weight * tree.weight(block) / total
            for block in node
            for day, weight in self.sample(block).weights().items()
        }

    def _idle(self, block: Block, state: State) -> Cost:
        wires = self.setting.options.wires(state.choice)
        if wires is None:
            return IMPOSSIBLE
        return self.hours((block,)).check(wires).cost.plus(Peaks(self.on_todays_wires((block,))).standing)

    def _dispatched(self, block: Block, state: State) -> Cost:
        problem = self.problem((block,), state)
        fleet = self.setting.fleet(state, problem)
        ledger = Operator(problem, self.setting.threads).operate(fleet.as_batch()).ledgers[0]
        if np.isnan(ledger).any():
            return IMPOSSIBLE
        costs = Accounts(problem).costs(fleet, without_noise(ledger))
        return Cost(costs.annual - costs.investment - costs.upkeep, costs.violation)

    def _dispatched_breach(self, block: Block, when: When, state: State, broken: Bools) -> tuple[list[int], float]:
        """A plant's allowance of curtailment is shared out over the whole year, so that needs all days."""
        setting = self.setting
        chosen = np.flatnonzero(broken | bool(setting.case.operation.curtail_existing))
        feeder = setting.futures.feeder_in(setting.tree.years_of([block]))
        problem = setting.problem(state, feeder, setting.futures.days(when, chosen))
        if len(problem.pools.kw):
            days = [Day(when, int(index)) for index in chosen]
            weights = dict(zip(days, problem.days.probability.tolist(), strict=True))
            problem = problem.on(self._settled_among_neighbours(problem, weights, days))
        fleet = setting.fleet(state, problem)
        ledger = _at_plain_prices(problem, fleet, setting.threads)
        by_day = np.nan_to_num(without_noise(ledger)[:, PENALTIES].sum(axis=2), nan=HOURS) @ violation_prices(problem)
        worst = np.argsort(-by_day, kind="stable")[: 2 * HARD_DAYS]
        return chosen[worst[by_day[worst] > 0]].tolist(), float(by_day.sum())

    def _settled_among_neighbours(self, problem: Problem, weights: dict[Day, float], hard: Sequence[Day]) -> Days:
        """The days of `weights`, with control. What a hard day hands over at midnight depends on the days around it."""
        count = len(self.setting.futures.today)
        around = {Day(day.when, (day.number + step) % count) for day in hard for step in (-1, 1)}
        ring = sorted(around | set(weights))
        days = stacked(self.setting.futures, ring, [weights.get(day, 0.0) for day in ring])
        place = {day: number for number, day in enumerate(ring)}
        control = settled(problem.on(days), self.setting.threads).days.control
        assert control is not None
        return replace(problem.days, control=control[[place[day] for day in weights]])


def blocks_of(setting: Setting, checkpoint: Path | None = None, code: str = "") -> Blocks:
    """`code` identifies the program, for the checkpoint."""
    if checkpoint is None:
        return Blocks(setting, Memory())
    futures = setting.futures
    inputs = code + setting.inputs
    return Blocks(setting, Memory(Checkpoint(checkpoint, Problem(futures.feeder, setting.case, futures.today), inputs)))


def _at_plain_prices(problem: Problem, fleet: Fleet, threads: int) -> Floats:
    """The ledger. Limits outweigh demand charges and wear, whose terms a few days cannot give."""
    operator = Operator(problem, threads)
    return operator.under(operator.prices, fleet.as_batch(), with_dispatch=False).ledgers[0]


def _hard_days(excess: Floats) -> Ints:
    """For each kind of limit that is broken, or else the nearest: the days of its worst hours, and of most excess."""
    days = []
    worst = excess.max(axis=(1, 2))
    for of_kind in excess[(worst > BROKEN) | (worst == worst.max())]:
        days += list(dict.fromkeys(hour // HOURS for hour in worst_hours(of_kind)))[:HARD_DAYS]
        if of_kind.max() > BROKEN:
            days.append(int(of_kind.clip(0).sum(axis=0).reshape(-1, HOURS).sum(axis=1).argmax()))
    return np.unique(days)
