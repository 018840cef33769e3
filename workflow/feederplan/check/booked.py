"""A dispatch of many days, as power flows and ledgers. It comes in blocks of days, which bounds the memory."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from feederplan.arrays import HOURS, Floats
from feederplan.check.violations import Violations, violations_of
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.ledger import LOSS, PURCHASE, SALE, flows_of, ledger_of
from feederplan.dispatch.problem import Problem
from feederplan.dispatch.schedule import Dispatch
from feederplan.dispatch.three_phase import ThreePhase
from feederplan.network.model.flow import Flows
from feederplan.scenarios.days import blocks_of_days


class Booked(NamedTuple):
    first_day: int
    problem: Problem
    """With the block's days."""
    flows: Flows
    """On the nodes of `whole_of` the feeder, like the violations: in three phases, if it stands for a circuit."""
    violations: Violations
    ledger: Floats
    balanced_flows: Flows
    """On the feeder itself, as the dispatch saw them."""
    balanced_ledger: Floats
    at_band_edges_pu: tuple[Floats, Floats] | None = None
    """Of a circuit, as `ThreePhase.range_at_band_edges` gives it."""


def booked_blocks(problem: Problem, fleet: Fleet, dispatch: Dispatch) -> Iterator[Booked]:
    feeder, _, days = problem
    three_phase = ThreePhase(feeder) if feeder.circuit else None
    for block in blocks_of_days(days, len(three_phase.whole if three_phase else feeder)):
        part = problem.on(days.take(block))
        its_dispatch = dispatch.take(block)
        flows = flows_of(feeder, part.days, fleet, its_dispatch)
        violations = violations_of(feeder, flows)
        ledger = violations.without_noise(ledger_of(part, fleet, its_dispatch, flows))
        booked = Booked(block.start, part, flows, violations, ledger, flows, ledger)
        if three_phase:
            booked = _in_three_phases(booked, three_phase, np.array(its_dispatch.injections(fleet, len(feeder))))
        yield booked


def _in_three_phases(booked: Booked, three_phase: ThreePhase, injection: Floats) -> Booked:
    """Violations keep the equivalent's price, in the hours in which the circuit has any."""
    flows = three_phase.flows(booked.problem.days, injection)
    violations = violations_of(three_phase.whole, flows)
    ledger = violations.without_noise(booked.ledger)
    for line, mw in ((PURCHASE, flows.import_mw.clip(0)), (SALE, (-flows.import_mw).clip(0)), (LOSS, flows.loss_mw)):
        ledger[:, line] = mw.reshape(-1, HOURS)
    at_edges = three_phase.range_at_band_edges(booked.problem.days, injection, flows)
    return booked._replace(flows=flows, violations=violations, ledger=ledger, at_band_edges_pu=at_edges)
