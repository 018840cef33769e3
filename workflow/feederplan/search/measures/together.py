"""Measures and units together. Each set of measures that is tried gets a short search for its units."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from feederplan import progress
from feederplan.arrays import HOURS, Floats
from feederplan.clustering.clusters import Membership, clusters_in
from feederplan.dispatch.costs import Accounts
from feederplan.dispatch.ledger import OVERLOAD, VOLTAGE_EXCESS, violation_prices, without_noise
from feederplan.dispatch.operate import Operator
from feederplan.dispatch.plan import Plan
from feederplan.dispatch.problem import Problem
from feederplan.errors import InputError
from feederplan.network.measures.reinforce import reinforced
from feederplan.network.model.feeder import Feeder
from feederplan.scenarios.days import Days
from feederplan.search.cuts.search import quick_plan
from feederplan.search.measures.choice import NONE, Choice
from feederplan.search.measures.descent import Descent, rank
from feederplan.search.measures.hours import Cost, HourSample
from feederplan.search.measures.options import Options
from feederplan.search.measures.steps import all_choices, steps_from
from feederplan.search.relaxed import EASED
from feederplan.search.sites import space_of

WORK = 2_400_000  # buses x sets of measures, for the measures alone; a tenth of that in answer to a dispatch
DAYS, HARD_DAYS, REPAIRS = 18, 6, 3
PASSES = 24
FEWEST_TRIALS, MOST_TRIALS, TRIAL_WORK = 8, 64, 20_000  # the last in buses x days
BOLDER = (1.0, 1.6)  # times the wind and PV that the best plan has, none of it curtailed


class Trial(NamedTuple):
    choice: Choice
    plan: Plan
    cost: Cost
    injection: Floats
    """`(2, node, hour)`"""
    broken: Floats
    """`(day,)`: how far each is outside limits."""


def measures_alone(options: Options, problem: Problem) -> tuple[Choice, HourSample]:
    load = HourSample(problem)
    return Descent(options, load, WORK // len(problem.feeder)).best(), load


class Together:
    def __init__(self, options: Options, problem: Problem, clusters: Membership, threads: int) -> None:
        case = problem.case.with_durations(problem.case.duration_choices()[0])
        self.options, self.clusters, self.threads = options, clusters, threads
        self.year, self.held = problem._replace(case=case), case.operation.limits == "held"
        self.feeders: dict[Choice, Feeder] = {}
        self.hard = np.zeros(0, np.int64)
        """Days that the sample has besides its evenly spaced ones."""
        self.most = case.measures.trials or int(np.clip(TRIAL_WORK // problem.bus_days, FEWEST_TRIALS, MOST_TRIALS))

    def best(self) -> Trial:
        """On the real year it is never behind the measures alone, if the case may build nothing."""
        wires, load = measures_alone(self.options, self.year)
        self.hard = np.unique(load.critical // HOURS)[:: len(load.critical) // (2 * HARD_DAYS) + 1]
        tried: dict[Choice, Trial] = {}
        for choice in self._proposals(tried, wires):
            if choice not in tried and len(tried) < self.most:
                progress.report("units for the set of measures", len(tried) + 1, self.most)
                tried[choice] = self._trial(choice, self._least(tried.values()).plan if tried else None)
            if len(tried) == self.most:
                break
        final = [self._judged(self._least(tried.values()), self.year.days)]
        for _ in range(REPAIRS):
            last = final[-1]
            answer = self._answer(last.choice, self.year.days, last.injection)
            final += [self._judged(last._replace(choice=answer), self.year.days)] * (answer != last.choice)
            if not (self.held and last.cost.violation):
                break
            self.hard = np.union1d(
                self.hard, np.argsort(-last.broken, kind="stable")[: min(HARD_DAYS, np.count_nonzero(last.broken))]
            )
            again = [self._trial(choice, last.plan) for choice in dict.fromkeys([last.choice, answer])]
            final.append(self._judged(self._least(again), self.year.days))
        if all(
            self.year.case.technologies[name].optional or not self.year.case.technologies[name].size[0]
            for name in self.year.case.planning.build
        ):
            final.append(self._judged(final[0]._replace(choice=wires, plan=Plan()), self.year.days))
        return self._least(final)

    def _least(self, trials: Iterable[Trial]) -> Trial:
        return min(trials, key=lambda trial: rank(trial.cost, self.held))

    def _proposals(self, tried: dict[Choice, Trial], wires: Choice) -> Iterator[Choice]:
        """The best measures for the best plan so far, and for more generation than it has; then single steps."""
        yield from (NONE, wires, *(all_choices(self.options, self.most) or ()))
        days, followed = self._sample(), set[Choice]()
        while (best := self._least(tried.values())).choice not in followed:
            followed.add(best.choice)
            for injection in (best.injection, *(self._unchecked(best, days, times) for times in BOLDER)):
                yield self._answer(best.choice, days, injection)
                if self._least(tried.values()) is not best:
                    break
            else:
                descent = Descent(
                    self.options, HourSample(self.year._replace(days=days), self._unchecked(best, days, 1.0)), 0
                )
                near = [step.taken_from(best.choice) for step in steps_from(self.options, best.choice)]
                near = [choice for choice in near if np.isfinite(descent.estimate(choice).money)]
                for choice in sorted(
                    near,
                    key=lambda choice: (
                        not choice < best.choice,
                        descent.estimate(choice).money + EASED * descent.estimate(choice).violation,
                    ),
                ):
                    yield choice
                    if self._least(tried.values()) is not best:
                        break

    def _answer(self, start: Choice, days: Days, injection: Floats) -> Choice:
        load = HourSample(self.year._replace(days=days), injection)
        return Descent(self.options, load, WORK // 10 // len(self.year.feeder)).best(start)

    def _unchecked(self, trial: Trial, days: Days, times: float) -> Floats:
        """Its injection, with generators at `times` all that their weather gives."""
        injection = trial.injection.copy()
        devices, fleet = self.year.devices, self.year.fleet_of(trial.plan)
        generators = fleet.take(~devices.is_reservoir[fleet.device])
        injection[0, generators.node] = 0
        for device, node, size in zip(*generators, strict=True):
            injection[0, node] += times * size / 1000 * days.output(devices.series[device]).ravel()
        return injection

    def _sample(self) -> Days:
        days = self.year.days
        if self.year.bus_days <= TRIAL_WORK // 10:
            return days
        even = np.setdiff1d(np.arange(0, len(days), -(-len(days) // DAYS)), self.hard)
        weight = np.zeros(len(days))
        weight[self.hard], weight[even] = (
            days.probability[self.hard],
            (1 - days.probability[self.hard].sum()) / max(len(even), 1),
        )
        return replace(days, probability=weight / weight.sum()).take(np.flatnonzero(weight))

    def _problem(self, choice: Choice, days: Days) -> Problem:
        if choice not in self.feeders:
            self.feeders[choice] = reinforced(self.options.catalogue, choice, self.options.network).feeder
        return Problem(self.feeders[choice], self.year.case, days)

    def _trial(self, choice: Choice, start: Plan | None) -> Trial:
        feeder, case, days = problem = self._problem(choice, self._sample())
        failed = self._failed(choice, days)
        try:
            space = space_of(feeder, clusters_in(feeder, self.clusters), case)
        except InputError:  # The budget leaves too little for the units that must be built.
            return failed
        fleet = quick_plan(
            problem, space, PASSES, self.threads, space.assign(problem.fleet_of(start)) if start else None
        )
        return failed if fleet is None else self._judged(failed._replace(plan=problem.plan_of(fleet)), days)

    def _failed(self, choice: Choice, days: Days) -> Trial:
        nothing = np.zeros((2, len(self.year.feeder), HOURS * len(days)))
        return Trial(choice, Plan(), Cost(np.inf, np.inf), nothing, np.zeros(len(days)))

    def _judged(self, trial: Trial, days: Days) -> Trial:
        """Its plan under the case's own dispatch."""
        feeder, case, _ = problem = self._problem(trial.choice, days)
        fleet, budget = problem.fleet_of(trial.plan), case.planning.budget
        operated = Operator(problem, self.threads).operate(fleet.take(None), with_dispatch=True)
        outlay = fleet.outlays(problem.devices).sum() + self.options.investment(trial.choice).outlay
        if np.isnan(book := operated.ledgers[0]).any() or (budget is not None and outlay > budget * (1 + 1e-9)):
            return self._failed(trial.choice, days)._replace(plan=trial.plan)
        book = without_noise(book)
        costs, place = Accounts(problem).costs(fleet, book), feeder.nodes(self.year.feeder.buses, "The feeder")
        injection = np.array(operated.dispatch_of(0).injections(problem.with_existing(fleet), len(feeder)))[:, place]
        broken = np.array(violation_prices(problem)) @ book[:, [VOLTAGE_EXCESS, OVERLOAD]].sum(axis=2).T
        return Trial(trial.choice, trial.plan, Cost(costs.annual, costs.violation), injection, broken)
