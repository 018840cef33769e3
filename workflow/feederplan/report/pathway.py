"""The tables of a case's pathway, and the numbers behind its timeline and its map."""

from typing import Any

import numpy as np
import pandas as pd

from feederplan.arrays import Ints
from feederplan.compare.by_bus import worst_voltage_pu
from feederplan.compare.pathway import StoredPathway, cases_by_pathway, things_in_words
from feederplan.compare.results import CaseResults, Results
from feederplan.figures import labels
from feederplan.figures.places import markers_of
from feederplan.network.model.feeder import Feeder

OF_A_FUTURE = ("probability", "present_cost", "regret", "outlay", "residual_value", "violation_hours")
OF_A_YEAR = (
    *("year", "outlay", "operating_cost", "peak_load_kw", "peak_generation_kw"),
    *("min_voltage_pu", "max_voltage_pu", "max_loading_percent", "violation_hours"),
)


def of_cases(results: Results) -> pd.DataFrame:
    table = cases_by_pathway({case.name: _pathway(case).summary for case in results.cases})
    return table.rename(columns={"violation_hours": "violation_hours_of_futures"})


def steps(case: CaseResults) -> pd.DataFrame:
    """Without the columns that none of them fills."""
    table = _pathway(case).steps.rename(columns={"size": "measure_size"})
    table["due_limit"] = table.due_limit.str.replace("_", " ")
    return _for_show(table.loc[:, (table.notna() & (table != "")).any()])


def futures(case: CaseResults) -> pd.DataFrame:
    facts = _pathway(case).summary["futures"]
    rows = [{"future": future} | {key: own[key] for key in OF_A_FUTURE} for future, own in facts.items()]
    return pd.DataFrame(rows).rename(columns={"probability": "future_probability"})


def years(case: CaseResults) -> pd.DataFrame:
    facts = _pathway(case).summary["futures"]
    rows = [{"future": future, **year} for future, own in facts.items() for year in own["years"]]
    return pd.DataFrame(rows, columns=["future", *OF_A_YEAR])


def wrong_futures(case: CaseResults) -> pd.DataFrame:
    table = pd.DataFrame(_pathway(case).summary["wrong_futures"], dtype=object)
    return table.rename(columns={"extra_cost": "extra_present_cost"})


def deferral(case: CaseResults) -> pd.DataFrame:
    return _for_show(_pathway(case).deferral.rename(columns={"size": "measure_size", "worth": "deferral_worth"}))


def _for_show(table: pd.DataFrame) -> pd.DataFrame:
    return table.astype(object).where(table.notna(), None)


def _pathway(case: CaseResults) -> StoredPathway:
    assert case.pathway is not None
    return case.pathway


def pathway_data(results: Results, case: CaseResults, cells: Ints) -> list[dict[str, Any]]:
    """An entry for each future."""
    pathway = _pathway(case)
    found = []
    for number, (future, facts) in enumerate(pathway.summary["futures"].items()):
        own = pathway.steps[pathway.steps.future == future]
        buses = dict(iter(pathway.buses[future].groupby("year")))
        last_year = pathway.summary["last_year"]
        until = own.until_year.fillna(own.year).clip(upper=last_year)
        found.append(
            {
                "name": future,
                "colour": labels.CYCLE[number % len(labels.CYCLE)],
                "bars": [
                    {"from": int(rows.year.min()), "to": int(until[rows.index].max()), "text": things_in_words(rows)}
                    for _, rows in own.groupby(["year", own.action == "hire"])
                ],
                "years": [
                    {
                        "year": year["year"],
                        "loadKw": round(year["peak_load_kw"], 1),
                        "hours": year["violation_hours"],
                        "view": _view(results.feeder, own, buses.get(year["year"]), year["year"], cells),
                    }
                    for year in facts["years"]
                ],
            }
        )
    return found


def _view(feeder: Feeder, steps: pd.DataFrame, buses: pd.DataFrame | None, year: int, cells: Ints) -> dict[str, Any]:
    """As the map takes it. A year with no power flow has no `buses`."""
    in_service = steps[(steps.year <= year) & (steps.until_year >= year).fillna(False)]
    at_buses = in_service[in_service.to_bus.isna()].groupby(["technology", "bus"], as_index=False)["size"].sum()
    on_branches = in_service.dropna(subset="to_bus")
    node = feeder.node_of
    view = {
        "markers": [marker._asdict() for marker in markers_of(feeder, at_buses.to_dict("records"), cells)],
        "measures": [[row.technology, node[row.bus], node[row.to_bus]] for _, row in on_branches.iterrows()],
        "parent": feeder.parent.tolist(),
        "outside": [1] * len(feeder),
        "values": {key: [None] * len(feeder) for key in ("voltage_pu", "max_loading_percent")},
    }
    if buses is None:
        return view
    table = buses.set_index("bus").loc[feeder.buses]
    voltage_pu = worst_voltage_pu(feeder, table.min_voltage_pu.to_numpy(), table.max_voltage_pu.to_numpy())
    return view | {
        "parent": [0, *feeder.nodes(table.fed_from[1:], "buses.csv").tolist()],
        "outside": (table.violation_hours > 0).astype(int).tolist(),
        "values": {
            "voltage_pu": np.round(voltage_pu, 4).tolist(),
            "max_loading_percent": table.max_loading_percent.round(1).tolist(),
        },
    }
