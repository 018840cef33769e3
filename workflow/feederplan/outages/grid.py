"""A feeder as links that may be switched, and how near any state of them comes to the emergency limits."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from feederplan.arrays import Floats
from feederplan.config.outages import OutagesConfig
from feederplan.dispatch.elsewhere import BRANCH, HIGH_VOLTAGE, KINDS, LOW_VOLTAGE
from feederplan.dispatch.fast.flows import solve_flows
from feederplan.dispatch.fast.lanes import table_of
from feederplan.dispatch.fast.wires import LIMIT_MVA, Wires, rewired
from feederplan.dispatch.layout import Layout, fed_over, without_stub
from feederplan.network.measures.links import Link
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.regulator import Regulator
from feederplan.network.model.sweep.grid import make_taps

FULL_VOLTAGE_PU = 0.1  # from nominal to the usual limit; so this much weighs like a branch's whole rating
LOADING_ROUNDS = 4  # each leaves an error like the share of the voltage that the branch drops
LEAST_LOADING = 1e-9
COLLAPSED = 10.0  # the excess of an hour with no power flow


class Switching(NamedTuple):
    """A state of the grid after a fault."""

    closed: frozenset[int]
    layout: Layout
    weakened: int | None = None
    """A link that has lost one of its circuits."""


@dataclass(frozen=True, eq=False)
class SwitchedGrid:
    """Nodes are the feeder's."""

    feeder: Feeder
    links: list[Link]
    """With the open ones, each as it stands in normal operation."""
    branches: Floats
    """`(link, direction, BRANCH_ROWS)`, with the whole rating as the limit."""
    circuits: list[int]
    with_one_circuit_less: dict[int, Floats]
    """`(direction, BRANCH_ROWS)`, for each link that has several."""
    shunts: Floats
    regulators: list[Regulator]
    wires: Wires
    """For its working memory."""

    @cached_property
    def normal(self) -> Switching:
        return self.switched(number for number, link in enumerate(self.links) if link.closed)

    def switched(self, closed: Iterable[int], weakened: int | None = None) -> Switching:
        closed = frozenset(closed)
        return Switching(closed, fed_over(self.links, len(self.feeder), sorted(closed)), weakened)

    def newly_fed(self, switching: Switching) -> list[int]:
        """The places that it feeds over a tie, or over the circuits that are left of the faulted link."""
        layout = switching.layout
        new_ways = {*(switching.closed - self.normal.closed), switching.weakened}
        is_new = layout.behind(place for link, place in layout.place_fed_by.items() if link in new_ways)
        return np.flatnonzero(is_new).tolist()

    def excess(self, switching: Switching, demand: Floats, keys: OutagesConfig, rating: float | None = None) -> Floats:
        """`(KINDS, node, hour)`, under the MW and Mvar `(2, node, hour)`; -1 where there is no supply or no limit.

        It is a share of a branch's emergency rating, or of `FULL_VOLTAGE_PU`. `rating` replaces the keys' own.
        """
        wires = self._wires(switching, rating or keys.emergency_rating)
        state = solve_flows(wires, *demand)
        fed = wires.node[1:]
        lowest_pu, highest_pu = self.voltage_limits_pu(keys)[:, fed, None]
        voltage_pu = state.voltage_pu[fed]
        # A rating in amperes allows more power at a higher voltage. The node's own stands for both ends'.
        is_rated = np.isfinite(wires.grid.limit_mva[1:])
        per_pu = wires.grid.rated_tail[1:, None]
        allowed_mva = wires.grid.limit_mva[1:, None] * (per_pu * voltage_pu + (per_pu == 0))
        excess = np.full((KINDS, *demand.shape[1:]), -1.0)
        excess[LOW_VOLTAGE, fed] = (lowest_pu - voltage_pu) / FULL_VOLTAGE_PU
        # A high voltage within its limit tells nothing of a back-feed, and must not pass for its worst hour.
        excess[HIGH_VOLTAGE, fed] = np.where(voltage_pu > highest_pu, (voltage_pu - highest_pu) / FULL_VOLTAGE_PU, -1.0)
        excess[BRANCH, fed[is_rated]] = state.overload_mva[fed[is_rated]] / allowed_mva[is_rated]
        collapsed = np.flatnonzero(np.isnan(state.import_mw))
        excess[..., collapsed] = -1.0
        excess[LOW_VOLTAGE, fed[:, None], collapsed] = COLLAPSED
        return excess

    def loading(self, switching: Switching, demand: Floats, keys: OutagesConfig, node: int) -> float:
        """Of the branch into this node, in one hour: the share of its rating that it just fills, at its worse end."""
        factor = 1.0
        for _ in range(LOADING_ROUNDS):
            factor = max(factor, LEAST_LOADING)
            factor *= 1 + float(self.excess(switching, demand, keys, rating=factor)[BRANCH, node, 0])
        return factor

    def voltage_limits_pu(self, keys: OutagesConfig) -> Floats:
        """`(2, node)`, during a fault."""
        lowest_pu, highest_pu = self.feeder.voltage_limits_pu
        low_pu, high_pu = keys.emergency_voltage_pu
        return np.array([np.minimum(lowest_pu, low_pu), np.maximum(highest_pu, high_pu)])

    def _wires(self, switching: Switching, rating: float) -> Wires:
        layout = switching.layout
        branches = self.branches[layout.link, layout.backward]
        branches[0] = 0
        if switching.weakened is not None and switching.weakened in layout.place_fed_by:
            place = layout.place_fed_by[switching.weakened]
            branches[place] = self.with_one_circuit_less[switching.weakened][layout.backward[place]]
        branches[:, LIMIT_MVA] *= rating
        shunts = self.shunts
        for tie in sorted(switching.closed - self.normal.closed):
            shunts = without_stub(shunts, self.links[tie])
        regulating = [each for each in self.regulators if each.node - 1 in layout.place_fed_by]
        taps = make_taps(regulating, self.wires.grid.taps.rest, table_of)
        return rewired(self.wires, layout.topology, branches.T.copy(), shunts, taps)
