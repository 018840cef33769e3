"""Where the units of a trial come from: a short search on the grid that its measures leave, or a given plan."""

from typing import Protocol

from feederplan.clustering.clusters import Membership, clusters_in
from feederplan.config.case import Case
from feederplan.dispatch.plan import Plan
from feederplan.dispatch.problem import Problem
from feederplan.errors import InputError
from feederplan.network.model.feeder import Feeder
from feederplan.search.contracts import in_whole_devices
from feederplan.search.cuts.search import quick_plan
from feederplan.search.measures.choice import Choice
from feederplan.search.measures.options import Options
from feederplan.search.measures.trials import Trial, best_trial, evaluate, failed
from feederplan.search.sites import space_of

PASSES = 24  # of the search by cuts: enough to rank sets, since the case's own search follows
BUDGET_ROUNDING = 1e-9  # of the budget, which a plan may fill exactly


class UnitSource(Protocol):
    """Each `problem` has the feeder with no measures."""

    threads: int
    trials_a_search: int
    """How many of its trials take the work of one that searches for units."""

    def trial(self, problem: Problem, choice: Choice, start: Plan | None) -> Trial:
        """With the units that suit these measures."""

    def trial_of(self, problem: Problem, choice: Choice, plan: Plan) -> Trial:
        """With the units of an earlier trial. It fails beyond the budget."""

    def fewest(self, problem: Problem) -> Plan | None:
        """Units that are allowed on any grid with no search, if there are such."""


def must_build(feeder: Feeder, clusters: Membership, case: Case) -> bool:
    return bool(space_of(feeder, clusters_in(feeder, clusters), case).floor.any())


class SearchedUnits:
    trials_a_search = 1

    def __init__(self, options: Options, clusters: Membership, threads: int) -> None:
        self.options = options
        self.clusters = clusters
        self.threads = threads

    def trial(self, problem: Problem, choice: Choice, start: Plan | None) -> Trial:
        changed = problem._replace(feeder=self.options.feeder(choice))
        try:
            space = space_of(changed.feeder, clusters_in(changed.feeder, self.clusters), changed.case)
        except InputError:  # The budget leaves too little for the units that must be built.
            return failed(problem, choice, Plan())
        start_fleet = space.assign(changed.fleet_of(start)) if start else None
        fleet = quick_plan(changed, space, PASSES, self.threads, start_fleet)
        if fleet is None:
            return failed(problem, choice, Plan())
        plans = [changed.plan_of(rounded) for rounded in in_whole_devices(changed, fleet) or [fleet]]
        trials = [self.trial_of(problem, choice, plan) for plan in plans]
        return best_trial(trials, held=problem.case.operation.limits == "held")

    def trial_of(self, problem: Problem, choice: Choice, plan: Plan) -> Trial:
        outlay = problem.fleet_of(plan).outlays(problem.devices).sum() + self.options.investment(choice).outlay
        if not _is_affordable(self.options, outlay):
            return failed(problem, choice, plan)
        return evaluate(self.options, problem, choice, plan, self.threads)

    def fewest(self, problem: Problem) -> Plan | None:
        feeder, case, _ = problem
        return None if must_build(feeder, self.clusters, case) else Plan()


class GivenUnits:
    trials_a_search = 4  # one dispatch in place of many, but the changed network must still be imported

    def __init__(self, options: Options, plan: Plan, threads: int) -> None:
        self.options = options
        self.plan = plan
        self.threads = threads

    def trial(self, problem: Problem, choice: Choice, start: Plan | None) -> Trial:
        return self.trial_of(problem, choice, self.plan)

    def trial_of(self, problem: Problem, choice: Choice, plan: Plan) -> Trial:
        if not _is_affordable(self.options, self.options.investment(choice).outlay):
            return failed(problem, choice, plan)
        return evaluate(self.options, problem, choice, plan, self.threads)

    def fewest(self, problem: Problem) -> Plan | None:
        return self.plan


def _is_affordable(options: Options, outlay: float) -> bool:
    return options.budget is None or outlay <= options.budget * (1 + BUDGET_ROUNDING)
