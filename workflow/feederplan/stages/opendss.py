"""Write the plan, and the study's year, as scripts for the user's OpenDSS model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from feederplan.stages.stage import CASE, CHANGES_NO_PLAN, OF_DISPATCH, Job, output, stage

if TYPE_CHECKING:
    from pandas import DataFrame

    from feederplan.dispatch.plan import Plan
    from feederplan.network.formats.opendss.export import ScriptFile
    from feederplan.network.network import Network


@dataclass(frozen=True, eq=False)
class OpendssFiles:
    plan_script: ScriptFile = output(f"{CASE}plan.dss", "network.formats.opendss.export:read_script_file")
    year_script: ScriptFile = output(f"{CASE}plan_year.dss", "network.formats.opendss.export:read_script_file")


@stage(
    gives=OpendssFiles,
    config=(*OF_DISPATCH, "load.factors()", "measures.capacitors.constant_power"),
    without=CHANGES_NO_PLAN,
    wanted=lambda config, _: config.network.is_three_phase_opendss(),
)
def opendss(job: Job, network: Network, profiles: DataFrame, plan: Plan, year_dispatch: DataFrame) -> OpendssFiles:
    from feederplan.check.for_opendss import scripts_of
    from feederplan.errors import InputError
    from feederplan.scenarios.real import real_year

    if network.feeder.circuit is None or not network.feeder.circuit.is_opendss:
        raise InputError("plan.dss changes an OpenDSS model, and network.source is none. Use network.json.")
    days = real_year(profiles, job.config.load.factors())
    return OpendssFiles(*scripts_of(network, job.config, plan, days, year_dispatch))
