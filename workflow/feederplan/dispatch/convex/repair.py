"""Solve a day at known taps, and repair the two ways in which the relaxation can lie."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from feederplan.arrays import Bools, Floats, Ints
from feederplan.dispatch.convex import reading
from feederplan.dispatch.convex.clarabel import minimise
from feederplan.dispatch.convex.given import Given
from feederplan.dispatch.convex.model import Model
from feederplan.dispatch.convex.own_constraints import own_constraints
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.ledger import flows_of, ledger_of
from feederplan.dispatch.problem import Problem
from feederplan.dispatch.schedule import Dispatch

MOST_TANGENTS = 12  # of the convex-concave procedure, which mostly settles after three
SETTLED = 1e-6  # of the cost


class ShadowPrices(NamedTuple):
    """One day of the fields of `Solved`."""

    marginals: Floats
    earned: Floats
    import_price: Floats


@dataclass(frozen=True, eq=False)
class DaySolution:
    dispatch: Dispatch
    ledger: Floats
    """`(1, line, hour)`, from the AC power flow of the dispatch."""
    prices: ShadowPrices | None = None
    """None where there was nothing to decide."""
    cone_gap_mvah: float = 0.0
    """Of the first solution, before any repair."""
    invented_loss: bool = False
    overlapped: bool = False
    seconds: tuple[float, ...] = ()
    """Clarabel's own time for each solve."""

    @property
    def exact(self) -> bool:
        return not (self.invented_loss or self.overlapped)


def booked(day: Problem, fleet: Fleet, dispatch: Dispatch) -> DaySolution:
    return DaySolution(dispatch, ledger_of(day, fleet, dispatch, flows_of(day.feeder, day.days, fleet, dispatch)))


class Repair:
    def __init__(self, day: Problem, fleet: Fleet, given: Given, taps: Ints | None) -> None:
        self.day = day
        self.fleet = fleet
        self.given = given
        self.taps = taps
        self.devices = day.devices
        self.seconds: list[float] = []

    def solution(self, start: Dispatch | None) -> DaySolution:
        """A repair finds a local optimum. With `start`, it sets out from that dispatch's directions and flows."""
        relaxed = undirected = self._solve(None, None)
        invented = reading.invents_loss(relaxed)
        if invented and start is None:
            undirected = self._without_invented_loss(None, self._dispatch(relaxed))
        overlapped = reading.overlaps(undirected)
        final = undirected
        if overlapped or (invented and start is not None):
            discharging = reading.directions(undirected, self.devices) if start is None else start.p_kw[0] > 0
            if not invented:
                final = self._solve(discharging, None)
                invented = reading.invents_loss(final)
            if invented:
                final = self._without_invented_loss(discharging, start or self._dispatch(final))
        prices = ShadowPrices(
            reading.marginals(undirected, self.taps), reading.earnings(final), reading.import_price(final)
        )
        return replace(
            booked(self.day, self.fleet, self._dispatch(final)),
            prices=prices,
            cone_gap_mvah=reading.cone_gap_mvah(relaxed),
            invented_loss=invented,
            overlapped=overlapped,
            seconds=tuple(self.seconds),
        )

    def _solve(self, discharging: Bools | None, around: Dispatch | None) -> Model:
        given = self.given if discharging is None else replace(self.given, units=self.given.units.directed(discharging))
        model = Model(given, None if around is None else self._tangent(around))
        constraints = model.constraints() + own_constraints(self.day, self.fleet, model)
        self.seconds.append(minimise(model.cost, constraints, given.usual_cost, stiff=around is not None))
        return model

    def _without_invented_loss(self, discharging: Bools | None, around: Dispatch) -> Model:
        """The convex-concave procedure: solve again around each result, until the cost settles."""
        model = self._solve(discharging, around)
        for _ in range(MOST_TANGENTS - 1):
            earlier_cost = model.cost.value
            model = self._solve(discharging, self._dispatch(model))
            if abs(model.cost.value - earlier_cost) <= SETTLED * abs(model.cost.value):
                break
        return model

    def _tangent(self, around: Dispatch) -> tuple[Floats, Floats]:
        """P and Q over the squared voltage that sends them, `(branch, hour)`, in the true flows of a dispatch."""
        feeder = self.day.feeder
        at_taps = around if self.taps is None else replace(around, taps=self.taps[None])
        flows = flows_of(feeder, self.day.days, self.fleet, at_taps)
        sending_v = feeder.ratio[1:, None] * self.given.branches.tap_before * flows.voltage_pu[feeder.parent[1:]] ** 2
        return flows.p_mw[1:] / sending_v, flows.q_mvar[1:] / sending_v

    def _dispatch(self, model: Model) -> Dispatch:
        return reading.dispatch_of(model, self.devices, self.taps)
