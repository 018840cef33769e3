"""`backfeed.csv`: a row for the fault on each line and transformer."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from feederplan.arrays import Floats
from feederplan.dispatch.elsewhere import BRANCH, HIGH_VOLTAGE, LIMITS
from feederplan.network.model.measure import Measure
from feederplan.outages.demand import RUNNING
from feederplan.outages.grid import COLLAPSED, FULL_VOLTAGE_PU, SwitchedGrid
from feederplan.outages.indices import Assessor, Outcome
from feederplan.outages.restoration import WorstHour
from feederplan.outages.scheme import BY_HAND, Scheme

RESTORED, LIMITED, NO_TIE, NOT_NEEDED = VERDICTS = ("restored", "limited", "no tie", "not needed")
COLUMNS = [
    *("from_bus", "to_bus", "element", "failures_per_year", "trips", "customers_interrupted", "isolated"),
    *("open", "close", "switchings", "verdict", "customers_waiting", "waiting_kw", "limited_hours", "most_limited_kw"),
    *("unsupplied_mwh", "time", "running", "limit", "limit_bus", "value", "unit"),
]
_ELEMENTS = {"line": "line", "trafo": "transformer", None: "branch"}


def fault_table(
    assessor: Assessor,
    scheme: Scheme,
    outcomes: list[Outcome],
    measures: list[Measure],
    customers: Floats,
    times: np.ndarray,
) -> pd.DataFrame:
    """`customers` is by node, and `times` names each hour."""
    grid = assessor.grid
    load_kw = 1000 * assessor.restorer.demand.load_mw
    rows = []
    for outcome in outcomes:
        fault, restoration, _ = outcome
        link = grid.links[fault.link]
        isolation = assessor.faults.isolation(fault, scheme, BY_HAND)
        is_waiting = ~restoration.is_reached
        is_stranded = is_waiting.copy()
        is_stranded[list(isolation.nodes)] = False
        after = restoration.worst.switching if restoration.worst else restoration.isolated
        is_inside = [set(each.nodes) <= isolation.nodes for each in grid.links]
        opened = {each for each in grid.normal.closed - after.closed if not is_inside[each]}
        from_bus, to_bus = link.own_buses(grid.feeder)
        row = {
            "from_bus": from_bus,
            "to_bus": to_bus,
            "element": _ELEMENTS[link.table] + ("" if isolation.weakened is None else ", one of several"),
            "failures_per_year": sum(failure.per_year for failure in fault.failures),
            "trips": _tripping(grid, scheme, outcome),
            "customers_interrupted": int(customers[fault.interrupted].sum()),
            "isolated": _of_buses(grid.feeder.buses[sorted(isolation.nodes)].tolist()),
            "open": _of_links(grid, opened),
            "close": _of_links(grid, after.closed - grid.normal.closed),
            "switchings": restoration.switchings,
            "verdict": _verdict(outcome, has_stranded_load=bool(load_kw[is_stranded].any())),
            "customers_waiting": int(customers[is_waiting].sum()),
            "waiting_kw": load_kw[is_waiting].sum(axis=0).max(),
            "limited_hours": round(restoration.limited_share * len(times)),
            "most_limited_kw": 1000 * restoration.most_limited_mw,
            "unsupplied_mwh": assessor.unsupplied([outcome], measures).mwh.sum(),
        }
        if restoration.worst:
            row |= {"time": times[restoration.worst.hour], **_nearest_limit(assessor, restoration.worst)}
        rows.append(row)
    return pd.DataFrame(rows, columns=COLUMNS).astype({"limit_bus": "Int64"}).round(7)


def _verdict(outcome: Outcome, has_stranded_load: bool) -> str:
    if outcome.by_hand.limited_share:
        return LIMITED
    if outcome.by_hand.worst:
        return RESTORED
    return NO_TIE if has_stranded_load else NOT_NEEDED


def _tripping(grid: SwitchedGrid, scheme: Scheme, outcome: Outcome) -> str:
    end = outcome.fault.trips
    if end is None:
        return "its own breakers"
    link = next(each for each in grid.links if set(each.nodes) == set(end))
    own_bus = dict(zip(link.nodes, link.own_buses(grid.feeder), strict=True))
    near, far = (own_bus[node] for node in end)
    return f"{scheme.protection.get(end, 'breaker')} on {near}-{far}"


def _of_buses(buses: list[int]) -> str:
    return f"bus {', '.join(map(str, sorted(buses)))}" if buses else ""


def _of_links(grid: SwitchedGrid, links: Iterable[int]) -> str:
    return "; ".join("{}-{}".format(*grid.links[each].own_buses(grid.feeder)) for each in sorted(links))


def _nearest_limit(assessor: Assessor, worst: WorstHour) -> dict[str, Any]:
    """A loading is in percent of the branch's rating."""
    grid = assessor.grid
    found: dict[str, Any] = {"running": RUNNING[worst.running]}
    if worst.excess == COLLAPSED:
        return found | {"limit": "power_flow"}
    found |= {"limit": LIMITS[worst.limit], "limit_bus": grid.feeder.buses[worst.node]}
    if worst.limit == BRANCH:
        demand = assessor.restorer.demand.states[worst.running][..., [worst.hour]]
        return found | {"value": 100 * grid.loading(worst.switching, demand, assessor.keys, worst.node), "unit": "%"}
    beyond_pu = worst.excess * FULL_VOLTAGE_PU
    limit_pu = grid.voltage_limits_pu(assessor.keys)[worst.limit, worst.node]
    return found | {"value": limit_pu + (beyond_pu if worst.limit == HIGH_VOLTAGE else -beyond_pu), "unit": "p.u."}
