"""The cheapest measures for a given dispatch: by trying all sets where they are few, and else by local search."""

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from feederplan import progress
from feederplan.network.model.measure import in_order
from feederplan.search.measures.choice import NONE, SWITCHING, Choice, Step
from feederplan.search.measures.hours import IMPOSSIBLE, Cost, HourSample, Sample
from feederplan.search.measures.options import Investment, Options
from feederplan.search.measures.screen import promising
from feederplan.search.measures.steps import all_choices, steps_from, still_applies

if TYPE_CHECKING:
    from feederplan.search.outages.contingencies import Contingencies

MOST_ENUMERATED = 3000  # sets; trying that many takes no longer than a local search
PENALTY_WEIGHTS = (0.003, 0.03, 0.3, 1.0, 10.0, 1e2, 1e4, 1e6)
"""Of held limits, in turn: the measures that relieve most for their cost come first."""
RESTART_WEIGHTS = PENALTY_WEIGHTS[2:]  # the lightest would undo the measures that a restart keeps
MOST_ROUNDS = 8  # of adding hours to the sample
ROUNDS_WITH_RESTARTS = 2  # later rounds add few hours, and only repair
UNDERESTIMATE = 1.05  # times the sample's violation: more on all hours means that the sample lacks some
KEPT_GAIN = 0.5  # of what a step promised, after others were taken before it
ROUNDING = 1e-9  # of the annual cost: a smaller gain is none
CEILING = 1e300  # stands for an infinite value, so that differences of values are numbers
REPORT_EVERY = 500  # sets

KnownCosts = dict[bytes, dict[Choice, Cost]]
"""Of sets on a sample, without their annuity, by the critical hours that it had then."""


def rank(cost: Cost, held: bool) -> tuple[bool, float]:
    """Held limits come before money."""
    return held and cost.violation > 0, cost.money + cost.violation


class Descent:
    def __init__(
        self,
        options: Options,
        sample: Sample,
        effort: int,
        investment: Callable[[Choice], Investment] | None = None,
        known: KnownCosts | None = None,
        backfeed: Sequence["Contingencies"] = (),
    ) -> None:
        """`effort` is the number of sets after which no further start is tried.

        `investment` takes the place of the options' own. It is infinite for a set that may not be chosen.
        Searches on copies of one sample may share what is `known`. What `backfeed` finds counts as a violation.
        """
        self.options = options
        self.investment = investment or options.investment
        self._known = {} if known is None else known
        self.sample = sample
        self.backfeed = backfeed
        self.effort = effort
        self.held = options.case.operation.limits == "held"
        self.budget = options.budget
        self.tried = 0
        self._estimates: dict[Choice, Cost] = {}

    def estimate(self, choice: Choice) -> Cost:
        """On the sample of hours, with the measures' annuity."""
        if choice not in self._estimates:
            self.tried += 1
            if self.tried % REPORT_EVERY == 0:
                progress.report("sets of measures", self.tried)
            investment = self.investment(choice)
            affordable = investment.outlay < np.inf if self.budget is None else investment.outlay <= self.budget
            cost = self._on_the_sample(choice) if affordable else IMPOSSIBLE
            if cost.money < np.inf:
                self.tried += sum(len(each.faults) for each in self.backfeed)
                cost = cost.breaking(sum(each.estimate(choice) for each in self.backfeed))
            self._estimates[choice] = cost.plus(investment.annual)
        return self._estimates[choice]

    def _on_the_sample(self, choice: Choice) -> Cost:
        known = self._known.setdefault(self.sample.critical.tobytes(), {})
        if choice not in known:
            wires = self.options.wires(choice)
            known[choice] = IMPOSSIBLE if wires is None else self.sample.estimate(wires)
        return known[choice]

    def best(self, start: Choice = NONE, open_points: Iterable[Choice] = ()) -> Choice:
        """Each round's result is checked on all hours. Those in which it breaks a limit are added to the sample.

        The first round also sets out from each of the `open_points`.
        """
        every = all_choices(self.options, MOST_ENUMERATED)
        choice = start
        checked = {start: self._check(start)}
        for round_number in range(MOST_ROUNDS):
            if every:
                choice = self._least(every)
            else:
                choice = self._local_optimum(choice, PENALTY_WEIGHTS)
                if not round_number:
                    choice = self._reopened(choice, open_points)
                if round_number < ROUNDS_WITH_RESTARTS:
                    choice = self._restarted(choice)
            expected = self.estimate(choice).violation
            size_before = self._sample_size()
            checked[choice] = self._check(choice)
            grown = self._sample_size() > size_before
            if not (grown and checked[choice].violation > UNDERESTIMATE * expected):
                break
        return min(checked, key=lambda choice: rank(checked[choice], self.held))

    def _check(self, choice: Choice) -> Cost:
        """The cost on all hours. Its critical hours are added to the sample, which outdates the estimates."""
        wires = self.options.wires(choice)
        assert wires is not None
        size_before = self._sample_size()
        check = self.sample.check(wires)
        if check.missing_hours:
            self.sample.add(check.missing_hours)
        cost = check.cost.breaking(sum(each.check(choice) for each in self.backfeed))
        if self._sample_size() > size_before:
            self._estimates.clear()
        return cost.plus(self.investment(choice).annual)

    def _sample_size(self) -> int:
        return len(self.sample.critical) + sum(each.size for each in self.backfeed)

    def _least(self, choices: Iterable[Choice]) -> Choice:
        return min(choices, key=lambda choice: rank(self.estimate(choice), self.held))

    def _local_optimum(self, choice: Choice, weights: tuple[float, ...], banned: Choice = NONE) -> Choice:
        """Descend under each weight in turn, until the limits hold.

        Limits that nothing can hold are ranked at their usual weight, or any sum would be spent on a hair of them.
        """
        found = [choice]
        for weight in weights if self.held else (1.0,):
            choice = self._descend(choice, weight, banned)
            found.append(choice)
            if not self.estimate(choice).violation:
                break
        return self._least(found)

    def _reopened(self, incumbent: Choice, open_points: Iterable[Choice]) -> Choice:
        for switched in open_points:
            if self.tried >= self.effort:
                break
            start = switched | {measure for measure in incumbent if measure.technology not in SWITCHING}
            if self.estimate(start).money < np.inf:
                incumbent = self._least([incumbent, self._local_optimum(start, RESTART_WEIGHTS)])
        return incumbent

    def _restarted(self, incumbent: Choice) -> Choice:
        """Search again without each of its measures in turn, the dearest first."""
        done: set[Choice] = set()
        while self.tried < self.effort:
            removals = [step for step in self._removals(incumbent) if step.removed not in done]
            if not removals:
                break
            step = max(removals, key=self._saving)
            done.add(step.removed)
            starts = [step.taken_from(incumbent)]
            if step.removed <= self.options.stronger:
                # Under a heavy weight, one more line would always come before several cheap steps that do as well.
                starts.append(self._local_optimum(starts[0], RESTART_WEIGHTS, banned=frozenset(self.options.stronger)))
            incumbent = self._least([incumbent, *(self._without(step.removed, start) for start in starts)])
        return incumbent

    def _without(self, banned: Choice, start: Choice) -> Choice:
        found = self._local_optimum(start, RESTART_WEIGHTS, banned)
        if self.estimate(found).violation:
            return found
        return self._local_optimum(found, PENALTY_WEIGHTS[-1:])  # With the ban lifted it may gain, within the limits.

    def _removals(self, choice: Choice) -> list[Step]:
        """The steps that take a measure away. An open point cannot just go: another takes its place."""
        steps = [step for step in steps_from(self.options, choice) if step.removed]
        plain = [step for step in steps if not step.added]
        exchanges = [step for step in steps if step.added and any(m.technology in SWITCHING for m in step.removed)]
        return [step for step in plain + exchanges if self.investment(step.taken_from(choice)).outlay < np.inf]

    def _saving(self, step: Step) -> tuple[float, list]:
        """The measures themselves break ties, so that the order of a set does not."""
        return self.options.investment(step.removed).annual, sorted(map(in_order, step.removed))

    def _descend(self, choice: Choice, weight: float, banned: Choice) -> Choice:
        while True:
            improved = self._improved(choice, weight, banned)
            if improved is choice:
                return choice
            choice = improved

    def _improved(self, start: Choice, weight: float, banned: Choice) -> Choice:
        """Score all steps, and take those that still gain enough when their turn comes, the best first."""
        steps = [step for step in steps_from(self.options, start) if banned.isdisjoint(step.added)]
        start_value = self._value(start, weight)
        if isinstance(self.sample, HourSample) and not self.backfeed and start_value < CEILING:
            steps = promising(steps, self.options, start, self.sample, weight)
        gains = np.array([start_value - self._value(step.taken_from(start), weight) for step in steps])
        least_gain = ROUNDING * abs(self.estimate(start).money) if start_value < CEILING else 0.0
        choice = start
        for index in np.argsort(-gains, kind="stable"):
            if gains[index] <= least_gain:
                break
            if choice is start or still_applies(self.options, steps[index], choice):
                other = steps[index].taken_from(choice)
                if self._value(choice, weight) - self._value(other, weight) > KEPT_GAIN * gains[index]:
                    choice = other
        return choice

    def _value(self, choice: Choice, weight: float) -> float:
        cost = self.estimate(choice)
        return min(cost.money + weight * cost.violation, CEILING)
