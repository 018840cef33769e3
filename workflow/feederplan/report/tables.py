"""The tables of a run. Their columns have the result files' names; `columns` gives the headings."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from feederplan.arrays import HOURS
from feederplan.compare.cases import FIRST_PARTS, PARTS
from feederplan.compare.results import CaseResults, Results
from feederplan.config.technologies import KIND_OF
from feederplan.dispatch.devices import devices_of
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.plan import BUILT_IN_SIZE_UNITS
from feederplan.report.answer import warnings_of
from feederplan.search.result import BINDING

COMPARISON = (
    "year_annual_cost",
    "year_saving",
    "year_saving_share",
    "outlay",
    "npv",
    "irr",
    "payback_years",
)
LIMITS = ("feasible_on_typical_days", "year_violation_hours")
ENERGIES = ("load_mwh", "import_mwh", "export_mwh", "max_loading_percent")
SIZES = ("wind_kw", "pv_kw", "storage_kwh")


def of_cases(results: Results, *keys: str) -> pd.DataFrame:
    """A row a case, with columns of `comparison.csv` and a few that it lacks."""
    more = [
        {"bound_note": case.bound["note"] or "", "typical_cost_error": case.year["typical_days_error"]["annual_cost"]}
        | {"year_bound_note": case.year.get("bound_note") or "", "cost_on_real_days": case.year["annual_cost"]}
        | {f"{limit}_hours": hours for limit, hours in case.year["violation_hours_by_limit"].items()}
        | {key: case.year.get(key) for key in ENERGIES}
        for case in results.cases
    ]
    cases = results.comparison.rename(columns={"feasible": "feasible_on_typical_days"})
    return cases.join(pd.DataFrame(more))[["case", *keys]]


def stacked(results: Results, table_of: Callable[[CaseResults], pd.DataFrame]) -> pd.DataFrame:
    """One table for all cases, with the case in front."""
    parts = [table_of(case).assign(case=case.name) for case in results.cases]
    table = pd.concat([part.astype(object) for part in parts], ignore_index=True)
    return table[["case", *table.columns.drop("case")]]


def costs(results: Results) -> pd.DataFrame:
    """The paper's parts, and those of the others that any case has."""
    parts = [results.cost_prefix + key for key in (*PARTS, "annual_cost", "violation_cost", "objective")]
    unused = [key for key in parts[FIRST_PARTS : len(PARTS)] if not results.comparison[key].any()]
    return of_cases(results, *(key for key in parts if key not in unused))


def outlook(results: Results) -> pd.DataFrame:
    """Those of these figures that the run has; perhaps only the cases."""
    keys = ["emissions_t", "battery_life_years"]
    keys += ["first_year_outside_limits"] * any(case.year.get("later_years") for case in results.cases)
    return of_cases(results, *(key for key in keys if results.comparison[key].notna().any()))


def cash_flow(case: CaseResults, whole: bool = True) -> pd.DataFrame:
    """Unless `whole`, without the columns that are empty."""
    table = pd.DataFrame(columns=["year"]) if case.cash_flow is None else case.cash_flow
    table = table if whole else table.loc[:, table.any()]
    return table.rename(columns=lambda key: key if key == "year" else f"cash_{key}")


def bills(case: CaseResults) -> pd.DataFrame:
    table = pd.DataFrame(columns=["month"]) if case.bills is None else case.bills
    return table.rename(columns=lambda key: key if key == "month" else f"month_{key}")


def alternatives(case: CaseResults) -> pd.DataFrame:
    return case.alternatives.rename(columns={"objective": "plan_objective"})


def gaps(results: Results) -> pd.DataFrame:
    keys = ("objective", "lower_bound", "gap", "gap_cost", "gap_of_saving", "bound_note")
    return of_cases(results, *(f"year_{key}" for key in keys))


def binding(case: CaseResults) -> pd.DataFrame:
    return pd.DataFrame(columns=BINDING) if case.binding is None else case.binding


def search(results: Results) -> pd.DataFrame:
    keys = ("method", "operation_objective", "evaluations", "swarm_objective", "objective", "lower_bound", "gap")
    return of_cases(results, *keys, "bound_note", "gap_cost", "gap_of_saving")


def voltage_and_loss(results: Results) -> pd.DataFrame:
    """Table 5."""
    keys = ("daily_voltage_deviation_pu_h", "voltage_deviation_reduction", "daily_loss_mwh", "loss_reduction")
    return of_cases(results, *keys, "min_voltage_pu", "max_voltage_pu", *LIMITS)


def full_year(results: Results) -> pd.DataFrame:
    hours = ("year_hours", "year_violation_hours", "low_voltage_hours", "high_voltage_hours", "branch_hours")
    rest = ("year_min_voltage_pu", "year_max_voltage_pu", "year_curtailed_mwh", "year_battery_cycles")
    return of_cases(
        results, "cost_on_real_days", "annual_cost", "typical_cost_error", *hours, "export_hours", *rest, *ENERGIES
    )


def units(results: Results, case: CaseResults) -> pd.DataFrame:
    feeder, plan = results.feeder, case.plan
    nodes = feeder.nodes(plan.bus, "plan.csv")
    kinds = np.array([list(KIND_OF).index(name) for name in plan.technology], dtype=np.int64)
    table = plan.assign(
        cluster=results.cluster[nodes],
        bus_name=[feeder.names[node] if feeder.names else "" for node in nodes],
        outlay=Fleet(kinds, nodes, plan["size"].to_numpy(float)).outlays(devices_of(case.settings)),
    )
    return table[["technology", "cluster", "bus", *["bus_name"] * any(feeder.names), "size", "unit", "outlay"]]


def measures(case: CaseResults) -> pd.DataFrame:
    keys = ["technology", "bus", "to_bus", "size", "unit", "type", "length_km", "outlay", "life_years"]
    table = pd.DataFrame(case.measures, columns=keys, dtype=object).rename(
        columns={"technology": "measure", "size": "measure_size"}
    )
    sizes = table.measure_size.where(table.unit != "", None)
    return table.assign(measure=table.measure.str.replace("_", " "), measure_size=sizes)


def hosting(case: CaseResults) -> pd.DataFrame:
    return pd.DataFrame(columns=["bus"]) if case.hosting is None else case.hosting


def plan_by_cluster(results: Results, case: CaseResults) -> pd.DataFrame:
    """Table 3. A cluster with several sites of a technology has several rows; units outside all clusters come last."""
    table, rows = units(results, case), []
    for cluster in [*range(1, results.cluster.max() + 1), *[0] * int((table.cluster == 0).any())]:
        own = table[table.cluster == cluster]
        sites = [own[own.technology == name][["size", "bus"]].astype(object).to_numpy() for name in KIND_OF]
        for place in range(max(1, *map(len, sites))):
            cells = [cell for found in sites for cell in (found[place] if place < len(found) else (None, None))]
            rows.append([cluster or None, *cells])
    columns = [key for name, size in zip(KIND_OF, SIZES, strict=True) for key in (size, f"{name}_bus")]
    return pd.DataFrame(rows, columns=["cluster", *columns], dtype=object)


def plans_and_costs(results: Results) -> pd.DataFrame:
    """Table 4."""
    plans = stacked(results, lambda case: plan_by_cluster(results, case))
    typical = ("annual_cost", "saving_share", "violation_cost", "objective")
    return plans.merge(of_cases(results, *typical, *LIMITS, "year_annual_cost", "year_saving_share"))


def swarm_plan(case: CaseResults) -> pd.DataFrame:
    """The swarm's own plan, before any polish."""
    table = pd.DataFrame(case.search.get("swarm", {}).get("plan", []), columns=["technology", "bus", "size"])
    return table.assign(unit=table.technology.map(BUILT_IN_SIZE_UNITS))


def typical_days(results: Results) -> pd.DataFrame:
    days = results.days
    day, hour = np.divmod(np.arange(len(days) * HOURS), HOURS)
    hourly = {"wind": days.wind, "pv": days.pv, "load": days.load, "price": results.prices}
    table = pd.DataFrame(
        {"scenario": day, "label": days.label[day], "probability": days.probability[day], "hour": hour}
    )
    return table.assign(**{key: values.ravel() for key, values in hourly.items()})


def warnings(results: Results) -> pd.DataFrame:
    rows = [("all cases", text) for text in results.warnings]
    rows += [(case.name, text) for case in results.cases for text in warnings_of(results, case)]
    return pd.DataFrame(rows, columns=["case", "warning"])
