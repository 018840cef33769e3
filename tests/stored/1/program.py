"""A user's program, written against format 1. It is never edited: it must keep working as it is."""

import sys
from pathlib import Path

import feederplan
from feederplan import FeederplanError, InputError, Plan, Result, Study, Unit

here, out = Path(__file__).parent, Path(sys.argv[1])

feeder = feederplan.load_feeder("case33bw", voltage_limits_pu=[0.9, 1.1], unrated_branch_limit_mva=4)
print(len(feeder), feeder.buses[feeder.parent[-1]], round(feeder.load_mw.sum(), 3), round(feeder.load_mvar.sum(), 3))
print(feeder.limit_mva[1], len(feeder.notes))

study = Study(here / "config.yaml", {"scenarios.samples": 100})
plan = feederplan.read_plan(here / "plan.csv")
mine = study.evaluate(plan, case="recommended")
print(isinstance(mine, Result), mine.bound, mine.plan == plan, len(study.feeder))
print(f"{mine.summary['annual_cost']:.4g} {mine.year['annual_cost']:.4g} {mine.year['hours']}")
print(*mine.dispatch.columns)

best = study.plan(case="case1", threads=2)
print(best.plan.units, best.bound["gap"], f"{best.summary['annual_cost']:.0f}")

Plan([Unit("pv", 18, 100), ("storage", 17, 600.0)]).write(out / "plan.csv")
again = feederplan.read_plan(out / "plan.csv")
print(again.total("storage"), again.units[0].technology, again.units[0].bus, again.units[0].size, *again.table())
try:
    Study({"sed": 1})
except InputError as error:
    print(isinstance(error, FeederplanError), isinstance(error, ValueError))
