"""Answer a queue of requests in order, each at a power factor of 1 and on the grid as it stands.

With no upgrade, the earlier ones are connected flexibly and keep what they got: last in, first off.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from feederplan import progress
from feederplan.arrays import Floats
from feederplan.check.connections.applicants import Applicant, queue_of
from feederplan.check.connections.upgrades import Upgrade, Upgrades, outlay_of
from feederplan.check.connections.upgrades_in_phases import UpgradesInPhases
from feederplan.check.connections.words import LENGTHS_ASSUMED, NO_UPGRADE, TAPS_SET_OUT, measures_in_words
from feederplan.check.excused import as_cells
from feederplan.check.loaded import Loaded
from feederplan.check.room import Firm, Room, Tolerances, allowance_of, in_kw
from feederplan.config.connections import ConnectionConfig
from feederplan.config.network import NetworkConfig
from feederplan.dispatch.elsewhere import REACHED, lies_outside, parts_of
from feederplan.dispatch.problem import Problem
from feederplan.errors import SolverError
from feederplan.network.network import Network

MEASURE_COLUMNS = ["request", "needed", "technology", "bus", "to_bus", "size", "unit", "type", "length_km", "outlay"]


class Answers(NamedTuple):
    table: pd.DataFrame
    """`connections.csv`"""
    measures: pd.DataFrame
    """`connection_measures.csv`"""


def answer_queue(
    network: Network,
    keys: NetworkConfig,
    problem: Problem,
    requests: Sequence[ConnectionConfig],
    tolerances: Tolerances,
    warnings: Mapping[str, str],
    threads: int = 1,
) -> Answers:
    """`problem` has the real days. `warnings` are about the series of some technologies."""
    queue = queue_of(problem, requests, threads)
    loaded = queue.loaded
    original = _excess_of(loaded, queue.times)
    upgrades = (UpgradesInPhases if problem.feeder.circuit else Upgrades)(network, keys, problem, loaded, tolerances)
    rows = []
    measures = []
    for number, applicant in enumerate(queue.applicants, 1):
        progress.report("request", number, len(requests))
        allowance = allowance_of(loaded.feeder, _excess_of(loaded, queue.times), tolerances, original)
        room = Room(loaded, allowance, applicant.node, applicant.shape)
        firm = room.firm(np.zeros(0, np.int64))
        flexible_mw = room.taken_mw(applicant.size_mw)
        upgrade = upgrades.connect(applicant, flexible_mw)
        notes = [warnings.get(applicant.request.technology, ""), _note_on_the_rule(room, firm, tolerances)]
        if upgrade.with_request is None:
            notes.append(f"No set of {', '.join(upgrades.allowed_measures)} was found that makes it firm.")
        if upgrade.with_request is None and applicant.request.bus not in problem.feeder.node_of:
            notes.append("To let measures reach its own service, name its bus in network.keep_buses.")
        if problem.feeder.circuit and problem.feeder.circuit.is_opendss and problem.feeder.regulators:
            notes.append(TAPS_SET_OUT)
        if queue.is_sampled:
            notes.append(f"The feeder is large, so {len(set(queue.times)):,} hours were solved that stand for all.")
        if upgrade.lengths_assumed:
            notes.append(LENGTHS_ASSUMED)
        rows.append(
            {
                **applicant.request.model_dump(),
                "firm_kw": in_kw(firm.size_mw),
                "limited_by": room.limited_by(firm),
                "time": str(queue.times[firm.hour]),
                **_curtailment(applicant, flexible_mw, queue.weight),
                **_upgrade_cells(upgrade),
                **as_cells(room.worsened(flexible_mw)),
                "note": " ".join(filter(None, notes)),
                "added_loss_mwh": np.nan
                if upgrade.added_loss_mw is None
                else float(queue.weight @ upgrade.added_loss_mw),
            }
        )
        for needed, works in {"anyway": upgrade.without, "with it": upgrade.with_request or []}.items():
            measures += [{"request": number, "needed": needed} | work.row() for work in works]
        loaded = applicant.added_to(loaded, flexible_mw)
    return Answers(pd.DataFrame(rows), pd.DataFrame(measures, columns=MEASURE_COLUMNS).astype({"to_bus": "Int64"}))


def _excess_of(loaded: Loaded, times: np.ndarray) -> Floats:
    excess = loaded.excess()
    collapsed = np.isnan(excess[:, 1:]).any(axis=(0, 1))
    if collapsed.any():
        raise SolverError(
            f"connections: the feeder has no power flow at {times[collapsed.argmax()]}, even with nothing "
            "added. Check load.peak, and the units of the loads."
        )
    return excess


def _curtailment(applicant: Applicant, flexible_mw: Floats, weight: Floats) -> dict[str, float]:
    """A battery loses range, and no energy that could be stated."""
    use = np.abs(applicant.shape) * weight
    cut_mw = applicant.size_mw - flexible_mw
    lost_mwh = float(use @ cut_mw)
    directions = 2 if applicant.is_reservoir else 1
    is_cut = (cut_mw > 0).reshape(directions, -1).any(axis=0)
    return {
        "curtailed_mwh": np.nan if applicant.is_reservoir else lost_mwh,
        "curtailed_share": lost_mwh / float(applicant.size_mw * use.sum()),
        "curtailed_hours": float(weight.reshape(directions, -1).sum(axis=0) @ is_cut),
    }


def _upgrade_cells(upgrade: Upgrade) -> dict[str, Any]:
    if upgrade.with_request is None:
        words = NO_UPGRADE
    else:
        words = measures_in_words([work for work in upgrade.with_request if work not in upgrade.without])
    return {
        "upgrade_outlay": upgrade.outlay,
        "upgrade": words,
        "needed_anyway_outlay": outlay_of(upgrade.without),
        "needed_anyway": measures_in_words(upgrade.without),
    }


def _note_on_the_rule(room: Room, firm: Firm, tolerances: Tolerances) -> str:
    """Where a limit that is broken already sets the firm capacity."""
    limit = room.limit_of(firm)
    if limit is None or room.allowance.present[limit.kind, limit.node, firm.hour] < -REACHED:
        return ""
    head = parts_of(room.feeder).head[limit.kind, limit.node]
    if not lies_outside(room.feeder, room.node)[head]:
        return "Its own line is at or beyond that limit already."
    note = "Another line is at or beyond that limit already."
    if tolerances.elsewhere:
        return f"{note} More would move it by over operation.tolerance_elsewhere."
    return f"{note} To excuse small changes there, set operation.tolerance_elsewhere: 0.001."
