"""Seeded random plan-days, on which the two lower-level solvers are compared."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from feederplan.arrays import Floats
from feederplan.config.case import Case
from feederplan.dispatch.devices import devices_of
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.ledger import flows_of, operating_prices
from feederplan.dispatch.problem import Problem
from feederplan.dispatch.schedule import Dispatch
from feederplan.network.model.feeder import Feeder
from feederplan.scenarios.days import Days
from feederplan.scenarios.real import scale_load

LOAD_LEVELS = np.array([(0.1, 0.5), (0.6, 1.1), (1.1, 1.4), (1.1, 1.4)])  # half are heavy, so that limits often bind


@dataclass(frozen=True, eq=False)
class PlanDay:
    fleet: Fleet
    problem: Problem
    """Of one day."""

    @property
    def prices(self) -> Floats:
        return operating_prices(self.problem)


def random_plan_days(
    feeder: Feeder, case: Case, year: Days, count: int, seed: int, sites: int = 5
) -> Iterator[PlanDay]:
    """Units of the case's sizes on any buses, on a random day with a light, usual or heavy load."""
    random = np.random.default_rng(seed)
    technologies = devices_of(case).technology
    device = np.repeat(np.arange(len(technologies)), sites)
    limits = np.array([case.technologies[name].size for name in technologies])[device]
    for _ in range(count):
        node = np.concatenate([1 + random.choice(len(feeder) - 1, sites, replace=False) for _ in technologies])
        level = random.uniform(*random.choice(LOAD_LEVELS))
        day = scale_load(year.take([random.integers(len(year))]), [level] * 24)
        yield PlanDay(Fleet(device, node, random.uniform(*limits.T)), Problem(feeder, case, day))


def binding_limits(day: PlanDay, dispatch: Dispatch) -> set[str]:
    """The limits that a dispatch reaches or breaks."""
    feeder = day.problem.feeder
    flows = flows_of(feeder, day.problem.days, day.fleet, dispatch)
    margins = {
        "lower voltage": flows.voltage_pu[1:].min() - feeder.min_voltage_pu,
        "upper voltage": feeder.max_voltage_pu - flows.voltage_pu[1:].max(),
        "branch": -flows.overload_mva[1:].max(),
        "export": feeder.export_limit_mw + flows.import_mw.min(),
    }
    return {name for name, margin in margins.items() if margin < 1e-5}
