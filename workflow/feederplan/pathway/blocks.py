"""What a state costs in a block, on its sample of days, and whether it holds on all of them."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from feederplan.dispatch.costs import Accounts
from feederplan.dispatch.ledger import without_noise
from feederplan.dispatch.operate import Operator
from feederplan.dispatch.peaks import Peaks
from feederplan.dispatch.problem import Problem
from feederplan.pathway.assets import PlanState
from feederplan.pathway.breach import Breach, breach_in, hard_days, idle_excess
from feederplan.pathway.memory import Memo
from feederplan.pathway.sample import DaySample, SampledDay, stacked, with_control
from feederplan.pathway.setting import Setting
from feederplan.pathway.tree import Block, TreeNode, When
from feederplan.scenarios.days import Days
from feederplan.search.checkpoint import Checkpoint
from feederplan.search.measures.choice import NONE, Choice
from feederplan.search.measures.hours import IMPOSSIBLE, Cost, HourSample

HOUR_GROUPS = 16  # With a few critical hours they fill one row of the compiled sweep.


class Blocks:
    def __init__(self, setting: Setting, memory: Memo, samples: dict[Block, DaySample] | None = None) -> None:
        self.setting = setting
        self.memory = memory
        self._samples = {} if samples is None else samples
        self._unforeseen: dict[tuple[Block, PlanState], float] = {}
        """Violations on days that the sample has, but on which its own dispatch finds none."""
        # These hold until a sample changes, so their keys have its version.
        self._days: dict[tuple[TreeNode, tuple[int, ...]], Problem] = {}
        self._settled: dict[tuple[TreeNode, tuple[int, ...], Choice], Days] = {}
        self._hours: dict[tuple[TreeNode, tuple[int, ...]], HourSample] = {}
        self._costs: dict[tuple[Block, tuple[int, ...], PlanState], Cost] = {}

    def with_wires_alone(self) -> "Blocks":
        """On the same samples."""
        return Blocks(self.setting.with_wires_alone(), self.memory, self._samples)

    def describe(self, state: PlanState) -> list[Any]:
        """All that decides its dispatch, for a question to the memory."""
        return [state.content(), list(self.setting.case.controls()) if self.setting.dispatches(state) else None]

    def hard_days(self, future: str) -> list[list[tuple[int, int]]]:
        """By period: the year and the number of each."""
        samples = [self.sample(Block(future, period)) for period in self.setting.tree.periods]
        return [[(day.when.year, day.number) for day in sample.hard] for sample in samples]

    def add_hard_days(self, future: str, by_period: Sequence[Sequence[Sequence[int]]]) -> None:
        for period, days in enumerate(by_period):
            self.sample(Block(future, period)).add(SampledDay(When(future, year), index) for year, index in days)

    def sample(self, block: Block) -> DaySample:
        """It starts with the hard days of today's grid in the block's last year."""
        if block not in self._samples:
            self._samples[block] = DaySample(self.setting, block)
            last = self.setting.tree.years_of([block])[-1]
            excess = idle_excess(self.setting, NONE, self.setting.futures.demand(last))
            self._samples[block].add(SampledDay(last, int(day)) for day in hard_days(excess))
        return self._samples[block]

    def version(self, node: Iterable[Block]) -> tuple[int, ...]:
        return tuple(len(self.sample(block).hard) for block in node)

    def on_todays_wires(self, node: TreeNode) -> Problem:
        """The samples of any blocks, weighted as in the expected cost."""
        key = node, self.version(node)
        if key not in self._days:
            weights = self._weights(node)
            feeder = self.setting.futures.feeder_in(self.setting.tree.years_of(node))
            days = stacked(self.setting.futures, list(weights), list(weights.values()))
            self._days[key] = Problem(feeder, self.setting.case, days)
        return self._days[key]

    def hours(self, node: TreeNode) -> HourSample:
        """With nothing dispatched."""
        key = node, self.version(node)
        if key not in self._hours:
            self._hours[key] = HourSample(self.on_todays_wires(node), groups=HOUR_GROUPS)
        return self._hours[key]

    def problem(self, node: TreeNode, state: PlanState) -> Problem:
        """On the state's wires, and ready for any dispatch."""
        feeder, _, days = self.on_todays_wires(node)
        problem = self.setting.problem(state, feeder, days)
        if not len(problem.pools.kw):
            return problem
        key = node, self.version(node), state.choice
        if key not in self._settled:
            hard = [day for block in node for day in self.sample(block).hard]
            self._settled[key] = with_control(self.setting, problem, list(self._weights(node)), hard)
        return problem.on(self._settled[key])

    def cost(self, block: Block, state: PlanState) -> Cost:
        """A year's, without what its assets cost to buy and keep."""
        key = block, self.version([block]), state
        if key not in self._costs:
            if self.setting.dispatches(state):
                question = "cost", block, self.version([block]), self.describe(state)
                self._costs[key] = Cost(*self.memory.recall(question, lambda: self._dispatched(block, state)))
            else:
                self._costs[key] = self._idle(block, state)
        cost = self._costs[key]
        cost = cost._replace(violation=cost.violation or self._unforeseen.get((block, state), 0.0))
        if cost.money == np.inf:
            return cost
        return cost.breaking(sum(each.estimate(state.choice) for each in self.setting.backfeed.of(block)))

    def confirm(self, block: Block, state: PlanState, last_year_only: bool = False) -> bool:
        """Whether the real hours tell nothing new of it. If they do, its cost or the block's sample is corrected.

        Under held limits, a state that is known to break them needs no look.
        """
        is_held = self.setting.case.operation.limits == "held"
        if is_held and self.cost(block, state).violation:
            return True
        years = self.setting.tree.years_of([block])
        for when in years[-1:] if last_year_only else reversed(years):
            breach = self.breach(block, when, state)
            if self.sample(block).add(SampledDay(when, day) for day in breach.days):
                return False
            if breach.violation and not self.cost(block, state).violation:
                self._unforeseen[block, state] = breach.violation
                return False
        return not any(each.check(state.choice) for each in self.setting.backfeed.of(block))

    def breach(self, block: Block, when: When, state: PlanState) -> Breach:
        question = "breach", when, self.describe(state)
        return Breach(*self.memory.recall(question, lambda: breach_in(self.setting, block, when, state)))

    def _weights(self, node: TreeNode) -> dict[SampledDay, float]:
        tree = self.setting.tree
        total = sum(map(tree.weight, node))
        return {
            day: weight * tree.weight(block) / total
            for block in node
            for day, weight in self.sample(block).weights().items()
        }

    def _idle(self, block: Block, state: PlanState) -> Cost:
        wires = self.setting.options.wires(state.choice)
        if wires is None:
            return IMPOSSIBLE
        return self.hours((block,)).check(wires).cost.plus(Peaks(self.on_todays_wires((block,))).standing)

    def _dispatched(self, block: Block, state: PlanState) -> Cost:
        problem = self.problem((block,), state)
        fleet = self.setting.fleet(state, problem)
        ledger = Operator(problem, self.setting.threads).operate(fleet.as_batch()).ledgers[0]
        if np.isnan(ledger).any():
            return IMPOSSIBLE
        costs = Accounts(problem).costs(fleet, without_noise(ledger))
        return Cost(costs.running, costs.violation)


def blocks_of(setting: Setting, checkpoint: Path | None = None, code: str = "") -> Blocks:
    """`code` identifies the program, for the checkpoint."""
    if checkpoint is None:
        return Blocks(setting, Memo())
    futures = setting.futures
    inputs = code + setting.inputs
    return Blocks(setting, Memo(Checkpoint(checkpoint, Problem(futures.feeder, setting.case, futures.today), inputs)))
