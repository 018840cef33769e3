"""Measures and units together, for one choice of durations. Each set of measures that is proposed gets a trial."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from feederplan import progress
from feederplan.arrays import HOURS, Floats, Ints
from feederplan.dispatch.handover import settled
from feederplan.dispatch.plan import Plan
from feederplan.dispatch.problem import Problem
from feederplan.search.measures.choice import NONE, Choice
from feederplan.search.measures.descent import Descent
from feederplan.search.measures.hours import HourSample
from feederplan.search.measures.meshed import fresh_open_points
from feederplan.search.measures.options import Options
from feederplan.search.measures.steps import all_choices, steps_from
from feederplan.search.measures.trials import Trial, best_trial, uncurtailed_injection
from feederplan.search.measures.units import UnitSource
from feederplan.search.outages.contingencies import Contingencies
from feederplan.search.relaxed import EASED

# Work is counted, never timed, so that results do not depend on the machine.
ALONE_WORK = 2_400_000  # buses x sets of measures, for the measures alone
RESPONSE_WORK = ALONE_WORK // 40  # likewise for a given dispatch, of which there are many
TRIAL_WORK = 20_000  # buses x days x trials
FEWEST_TRIALS = 8
MOST_TRIALS = 64
WHOLE_YEAR_BUS_DAYS = 2_000  # up to this, trials take every day
EVEN_DAYS = 18  # of a trial otherwise: they stand for the seasons
HARD_DAYS = 6  # added to those at a time: the ones that come nearest to a limit
MOST_REPAIRS = 3
GENERATION_SCALES = (1.0, 1.6)
"""Times the incumbent's generation, none of it curtailed: a measure may pay only with units that it makes room for."""


class Alone(NamedTuple):
    """The best measures with no units."""

    choice: Choice
    critical_hours: Ints


def measures_alone(options: Options, problem: Problem, backfeed: Sequence[Contingencies] = ()) -> Alone:
    sample = HourSample(problem)
    mw, mvar = problem.feeder.demand(*problem.days.drivers())
    heaviest_hour = np.abs(mw).sum(axis=0).argmax()
    open_points = fresh_open_points(options, mw[:, heaviest_hour], mvar[:, heaviest_hour])
    choice = Descent(options, sample, ALONE_WORK // len(problem.feeder), backfeed=backfeed).best(NONE, open_points)
    return Alone(choice, sample.critical)


class Together:
    """`year` has the real days, and the feeder with no measures."""

    def __init__(
        self, options: Options, year: Problem, units: UnitSource, backfeed: Sequence[Contingencies] = ()
    ) -> None:
        self.backfeed = backfeed
        self.options = options
        self.year = year
        self.units = units
        self.held = year.case.operation.limits == "held"
        affordable = int(np.clip(TRIAL_WORK // year.bus_days, FEWEST_TRIALS, MOST_TRIALS))
        self.most_trials = year.case.measures.trials or affordable * units.trials_a_search

    def best(self, alone: Alone) -> Trial:
        """On the real year. It is never behind the measures alone, if the case may build nothing."""
        stride = len(alone.critical_hours) // (2 * HARD_DAYS) + 1
        hard_days = np.unique(alone.critical_hours // HOURS)[::stride]
        incumbent = self._search(_sample_of(self.year, hard_days), alone.choice)
        finalists = self._repaired(incumbent, hard_days)
        fewest = self.units.fewest(self.year)
        if fewest is not None:
            finalists.append(self._on_year(alone.choice, fewest))
        return best_trial(finalists, self.held)

    def _search(self, sample: Problem, alone: Choice) -> Trial:
        trials: dict[Choice, Trial] = {}
        for choice in self._proposals(sample, alone, trials):
            if choice not in trials:
                progress.report("units for the set of measures", len(trials) + 1, self.most_trials)
                start = best_trial(trials.values(), self.held).plan if trials else None
                trials[choice] = self._with_backfeed(self.units.trial(sample, choice, start))
            if len(trials) == self.most_trials:
                break
        return best_trial(trials.values(), self.held)

    def _proposals(self, sample: Problem, alone: Choice, trials: dict[Choice, Trial]) -> Iterator[Choice]:
        """The caller adds each to `trials` before it asks for the next. A new incumbent starts its own proposals."""
        yield NONE
        yield alone
        yield from all_choices(self.options, self.most_trials) or ()
        while True:
            incumbent = best_trial(trials.values(), self.held)
            for choice in self._around(sample, incumbent):
                yield choice
                if best_trial(trials.values(), self.held) is not incumbent:
                    break
            else:
                return

    def _around(self, sample: Problem, incumbent: Trial) -> Iterator[Choice]:
        """The best measures for its dispatch, and for more generation than it has; then single steps from it."""
        yield self._best_response(sample, incumbent.choice, incumbent.injection)
        for scale in GENERATION_SCALES:
            yield self._best_response(sample, incumbent.choice, uncurtailed_injection(sample, incumbent, scale))

        hours = HourSample(sample, uncurtailed_injection(sample, incumbent, 1.0))
        estimate = Descent(self.options, hours, effort=0, backfeed=self.backfeed).estimate

        def promise(choice: Choice) -> tuple[bool, float]:
            """Dropping a measure comes first: units may do its work, which a fixed dispatch cannot show."""
            cost = estimate(choice)
            return not choice < incumbent.choice, cost.money + EASED * cost.violation

        neighbours = [step.taken_from(incumbent.choice) for step in steps_from(self.options, incumbent.choice)]
        yield from sorted((choice for choice in neighbours if np.isfinite(estimate(choice).money)), key=promise)

    def _repaired(self, incumbent: Trial, hard_days: Ints) -> list[Trial]:
        """Candidates on the real year. Days on which held limits break are added to the sample, and it plans again."""
        latest = self._on_year(incumbent.choice, incumbent.plan)
        found = [latest]
        for _ in range(MOST_REPAIRS):
            response = self._best_response(self.year, latest.choice, latest.injection)
            if response != latest.choice:
                found.append(self._on_year(response, latest.plan))
            if not (self.held and latest.cost.violation):
                break
            worst_days = np.argsort(-latest.violation_by_day, kind="stable")[:HARD_DAYS]
            hard_days = np.union1d(hard_days, worst_days[latest.violation_by_day[worst_days] > 0])
            sample = _sample_of(self.year, hard_days)
            again = [
                self.units.trial(sample, choice, latest.plan) for choice in dict.fromkeys([latest.choice, response])
            ]
            better = best_trial(map(self._with_backfeed, again), self.held)
            latest = self._on_year(better.choice, better.plan)
            found.append(latest)
        return found

    def _best_response(self, problem: Problem, start: Choice, injection: Floats) -> Choice:
        """The best measures for a fixed dispatch."""
        effort = RESPONSE_WORK // len(problem.feeder)
        return Descent(self.options, HourSample(problem, injection), effort, backfeed=self.backfeed).best(start)

    def _on_year(self, choice: Choice, plan: Plan) -> Trial:
        """What one day hands to the next is settled anew for these measures. Trials on a sample keep that of none."""
        days = settled(self.year._replace(feeder=self.options.feeder(choice)), self.units.threads).days
        return self._with_backfeed(self.units.trial_of(self.year.on(days), choice, plan))

    def _with_backfeed(self, trial: Trial) -> Trial:
        return trial._replace(cost=trial.cost.breaking(sum(each.check(trial.choice) for each in self.backfeed)))


def _sample_of(year: Problem, hard_days: Ints) -> Problem:
    """The hard days at their own weight, and evenly spaced ones that share the rest."""
    if year.bus_days <= WHOLE_YEAR_BUS_DAYS:
        return year
    days = year.days
    even_days = np.setdiff1d(np.arange(0, len(days), math.ceil(len(days) / EVEN_DAYS)), hard_days)
    weight = np.zeros(len(days))
    weight[hard_days] = days.probability[hard_days]
    weight[even_days] = (1 - days.probability[hard_days].sum()) / max(len(even_days), 1)
    return year.on(replace(days, probability=weight / weight.sum()).take(np.flatnonzero(weight)))
