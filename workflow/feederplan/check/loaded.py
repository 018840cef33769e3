"""A grid under its demand in some hours, to which a connection can be added: balanced, or in three phases."""

import threading
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from feederplan.arrays import HOURS, Floats, Ints
from feederplan.check.leeway import excused_by_steps
from feederplan.check.operated_year import operate_year
from feederplan.check.sampled_hours import sampled_hours
from feederplan.dispatch.elsewhere import (
    Excused,
    excess_of,
)
from feederplan.dispatch.fast.flows import solve_flows
from feederplan.dispatch.fast.wires import wires_of
from feederplan.dispatch.plan import Plan
from feederplan.dispatch.problem import Problem
from feederplan.dispatch.three_phase import ThreePhase
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.flow import Flows
from feederplan.network.phases.circuit import CLOCK
from feederplan.network.phases.flow import Units, series_of

Hours = Ints | slice
ALL_HOURS = slice(None)


class Effort(NamedTuple):
    """Of the search for a firm size."""

    bisections: int
    just_over: float
    """Times a size that they find: beyond their last interval."""
    remembered_hours: int
    """That limited earlier buses, and are tried first."""
    added_hours: int
    """To the sample at a time."""
    flows_at_once: int


BALANCED = Effort(22, 1.0001, remembered_hours=16, added_hours=8, flows_at_once=1)
"""To 0.0005%. With the strongest hour, the sample fits one row of the compiled sweep."""


class Studied(NamedTuple):
    """The hours that stand for all."""

    hours: Ints
    stands_for: Ints
    """`(hour of all,)`: the place among those of the one that stands for each."""


@dataclass(frozen=True, eq=False)
class Loaded:
    feeder: Feeder
    """Connections and limits are on its nodes."""
    demand: Floats
    """MW and Mvar, `(2, node, hour)`."""
    _of_thread: threading.local = field(default_factory=threading.local)

    @property
    def effort(self) -> Effort:
        return BALANCED

    def excused_by_steps(self, present: Floats, node: int, shape: Floats) -> Excused | None:
        """Further limits that a connection which draws `shape` is excused for, from the `present` excess."""
        return None

    def excess(self, hours: Hours = ALL_HOURS, node: int = 0, mw: Floats | float = 0.0) -> Floats:
        """`(KINDS, node, hour)`, with so much more drawn at this node. NaN in an hour that has no power flow."""
        if not hasattr(self._of_thread, "wires"):
            self._of_thread.wires = wires_of(self.feeder)
        drawn_mw = self.demand[0][:, hours].copy()
        drawn_mw[node] += mw
        state = solve_flows(self._of_thread.wires, drawn_mw, self.demand[1][:, hours])
        return excess_of(self.feeder, state.voltage_pu, state.overload_mva)

    def with_added(self, node: int, mw: Floats) -> Self:
        demand = self.demand.copy()
        demand[0, node] += mw
        return replace(self, demand=demand)

    def take(self, hours: Ints) -> Self:
        return replace(self, demand=self.demand.take(hours, axis=2))

    def studied(self, shapes: Floats, most: int) -> Studied:
        """For connections that draw `shapes (connection, hour)`. A balanced flow is quick enough for every hour."""
        return Studied(np.arange(shapes.shape[1]), np.arange(shapes.shape[1]))


@dataclass(frozen=True, eq=False, kw_only=True)
class LoadedInPhases(Loaded):
    """`feeder` has all the circuit's buses, and `demand` is on the nodes of its equivalent."""

    three_phase: ThreePhase
    series: Floats
    units: Units

    @property
    def effort(self) -> Effort:
        """To 0.04%. A call costs as much as a row of 24 hours of a large circuit, or as several rows of a small one."""
        rows = int(np.clip(300 // len(self.feeder), 1, 4))
        return Effort(16, 1.001, remembered_hours=rows + 1, added_hours=rows + 2, flows_at_once=HOURS * rows)

    def excused_by_steps(self, present: Floats, node: int, shape: Floats) -> Excused | None:
        return excused_by_steps(self.three_phase, present, node, shape)

    def flows(self, hours: Hours = ALL_HOURS, node: int = 0, mw: Floats | float = 0.0) -> Flows:
        series = self.series[:, hours]
        return self.three_phase.solve(series, _with_unit(self.units.take(hours), node, mw * np.ones(series.shape[1])))

    def excess(self, hours: Hours = ALL_HOURS, node: int = 0, mw: Floats | float = 0.0) -> Floats:
        return self.three_phase.excess(self.flows(hours, node, mw))

    def with_added(self, node: int, mw: Floats) -> Self:
        added = super().with_added(self.three_phase.merged_into[node], mw)
        return replace(added, units=_with_unit(self.units, node, mw))

    def take(self, hours: Ints) -> Self:
        return replace(super().take(hours), series=self.series[:, hours], units=self.units.take(hours))

    def studied(self, shapes: Floats, most: int) -> Studied:
        """Hours that are alike count once. If more than `most` differ, the extreme ones and a spread stand for all."""
        circuit = self.three_phase.feeder.circuit
        assert circuit is not None
        devices = circuit.devices
        mw = np.bincount(devices.series.ravel(), np.abs(devices.power).ravel(), len(self.series)) / 1e6
        if any(bank.by == "time" for bank in circuit.banks):
            mw[CLOCK] = mw.sum() / 100
        powers = np.vstack([(mw[:, None] * self.series)[mw > 0], self.units.mw, self.units.mvar])
        return Studied(*sampled_hours(self.demand[0].sum(axis=0), powers, shapes, most))


def _with_unit(units: Units, bus: int, mw: Floats) -> Units:
    return Units(np.r_[units.bus, bus], np.vstack([units.mw, mw]), np.vstack([units.mvar, np.zeros_like(mw)]))


def loaded_with(problem: Problem, plan: Plan, threads: int) -> Loaded:
    """In all hours of the problem's days, with the plan's units and the existing batteries dispatched."""
    feeder, _, days = problem
    new = problem.fleet_of(plan)
    fleet = problem.with_existing(new)
    demand = np.array(feeder.demand(*days.drivers()))
    injection = np.zeros_like(demand)
    if len(fleet.size):
        injection[:] = operate_year(problem, new, threads).dispatch.injections(fleet, len(feeder))
    if feeder.circuit is None:
        return Loaded(feeder, demand - injection)
    three_phase = ThreePhase(feeder)
    return LoadedInPhases(
        three_phase.whole,
        demand - injection,
        three_phase=three_phase,
        series=series_of(*days.drivers()),
        units=three_phase.units_of(days, injection),
    )
