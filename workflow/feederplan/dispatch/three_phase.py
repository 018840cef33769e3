"""The three-phase power flow of a feeder's circuit, under its series and what its units feed."""

from functools import cached_property

import numpy as np

from feederplan.arrays import Floats, Ints
from feederplan.dispatch.elsewhere import BRANCH, KINDS, excess_of
from feederplan.dispatch.fast.phases import CompiledSweep
from feederplan.errors import NoPowerFlowError
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.flow import Flows
from feederplan.network.phases.circuit import OUT_OF_REACH
from feederplan.network.phases.controls import at_edge_of_bands
from feederplan.network.phases.flow import PhaseSolver, Units, series_of
from feederplan.network.phases.whole import as_flows, whole_of
from feederplan.scenarios.days import Days, hour_names


class ThreePhase:
    """Its flows are on the nodes of `whole`, and `feeder` is the balanced equivalent."""

    def __init__(self, feeder: Feeder) -> None:
        circuit = feeder.circuit
        assert circuit is not None and circuit.limits is not None
        self.feeder = feeder
        self.whole = whole_of(feeder)
        self._solver = PhaseSolver(circuit, CompiledSweep())
        self._bus_of_node = self.whole.nodes(feeder.buses, "The equivalent")
        self.merged_into: Ints = feeder.nodes(circuit.limits.merged_into, "The equivalent")
        """`(node of the whole,)`: the equivalent's."""
        self._is_in_reach = circuit.limits.part_of != OUT_OF_REACH
        self._part_of = feeder.nodes(circuit.limits.part_of[self._is_in_reach], "The equivalent")

    def units_of(self, days: Days, injection: Floats) -> Units:
        """Those that feed `injection (2, node, hour)` into the equivalent, and the config's flexible loads."""
        mw = self.feeder.flexible_mw(days.drivers()[3]) - injection[0]
        nodes = np.flatnonzero(mw.any(axis=1) | injection[1].any(axis=1))
        return Units(self._bus_of_node[nodes], mw[nodes], -injection[1][nodes])

    def solve(self, series: Floats, units: Units) -> Flows:
        """NaN in an hour that has no power flow."""
        return as_flows(self.whole, self._solver.solve(series, units))

    def flows(self, days: Days, injection: Floats) -> Flows:
        flows = self.solve(series_of(*days.drivers()), self.units_of(days, injection))
        if (unsolved := np.isnan(flows.loss_mw)).any():
            raise NoPowerFlowError(
                f"{self.feeder.name} has no three-phase power flow at {hour_names(days)[unsolved.argmax()]}: a phase "
                "cannot carry its load or generation. Check load.peak, the load shapes and the sizes of the units."
            )
        return flows

    def range_at_band_edges(self, days: Days, injection: Floats, flows: Flows) -> tuple[Floats, Floats]:
        """`(node of the whole,)`: the lowest and highest voltage, wherever in its band each regulator rests.

        `flows` are of these days. Only the hours in which they have a bus's extreme, or the import's, are solved again.
        """
        lowest_pu, highest_pu = flows.voltage_pu.min(axis=1), flows.highest_pu.max(axis=1)
        if not self._at_edges:
            return lowest_pu, highest_pu
        extremes = flows.voltage_pu.argmin(axis=1), flows.highest_pu.argmax(axis=1)
        hours = np.unique(np.r_[*extremes, flows.import_mw.argmin(), flows.import_mw.argmax()])
        series = series_of(*days.drivers())[:, hours]
        units = self.units_of(days, injection).take(hours)
        for solver in self._at_edges:
            found = solver.solve(series, units)
            lowest_pu = np.fmin(lowest_pu, np.fmin.reduce(found.lowest_pu, axis=1))
            highest_pu = np.fmax(highest_pu, np.fmax.reduce(found.highest_pu, axis=1))
        return lowest_pu, highest_pu

    @cached_property
    def _at_edges(self) -> list[PhaseSolver]:
        """None for pandapower's tap changers, which stand for a set point and have no memory."""
        circuit = self._solver.circuit
        sides = (-1, 1) if circuit.regulators and circuit.is_opendss else ()
        return [PhaseSolver(at_edge_of_bands(circuit, side), CompiledSweep()) for side in sides]

    def excess(self, flows: Flows) -> Floats:
        return excess_of(self.whole, flows.voltage_pu, flows.overload_mva, flows.highest_pu)

    def on_equivalent(self, by_bus: Floats) -> Floats:
        """From `(KINDS, node of the whole, ...)`: the largest of those that each of its limits stands for."""
        found = np.full((KINDS, len(self.feeder), *by_bus.shape[2:]), -np.inf)
        for kind in range(BRANCH):
            np.maximum.at(found[kind], self.merged_into, by_bus[kind])
        np.maximum.at(found[BRANCH], self._part_of, by_bus[BRANCH][self._is_in_reach])
        return found
