"""Which steps are worth a power flow. Their number grows with the buses, and so does the work of each flow.

One flow gives a rough gain for every stronger line, place for a bank, and branch exchange. Only the best are kept.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from feederplan.arrays import Floats
from feederplan.network.model.measure import Measure
from feederplan.network.model.reach import below
from feederplan.network.model.sweep.grid import DRAWN_MVAR, R, X
from feederplan.search.measures.choice import NONE, SWITCHING, Choice, Step
from feederplan.search.measures.hours import HourSample
from feederplan.search.measures.options import Options

BEST = 16  # steps of a kind
SPREAD = 8  # more of them, evenly from the rest: the rough gain does not see a limit that a step would break
HOPE = 1.5  # times a line's rough gain, which is too low; else cheap lines that gain nothing would rank above it
EXCHANGES_OUTSIDE_LIMITS = 150  # all of so many are kept, since their rough gain is only in loss


def promising(steps: Sequence[Step], options: Options, choice: Choice, sample: HourSample, weight: float) -> list[Step]:
    """In their order. `weight` multiplies the violations."""
    by_kind: dict[tuple[str, Choice], list[int]] = defaultdict(list)
    for number, step in enumerate(steps):
        by_kind[_kind_of(step)].append(number)
    rough = {NONE: _RoughGains(options, choice, sample, weight)}
    kept = []
    for (kind, without), numbers in by_kind.items():
        if kind == "other" or len(numbers) <= BEST + SPREAD:
            kept += numbers
            continue
        if without not in rough:
            rough[without] = _RoughGains(options, choice - without, sample, weight)
        gains = rough[without]
        is_hard_to_tell = kind == "exchange" and gains.breaks_limits and len(numbers) <= EXCHANGES_OUTSIDE_LIMITS
        if is_hard_to_tell or not gains.has_flow:
            kept += numbers
            continue
        gain_of = {"line": gains.of_line, "bank": gains.of_bank, "exchange": gains.of_exchange}[kind]
        ranked = sorted(numbers, key=lambda number: -gain_of(steps[number]))
        rest = sorted(ranked[BEST:])
        kept += ranked[:BEST] + rest[:: math.ceil(len(rest) / SPREAD)]
    return [steps[number] for number in sorted(kept)]


def _kind_of(step: Step) -> tuple[str, Choice]:
    """And the measures that its gain is reckoned without."""
    measure = next(iter(step.added or step.removed))
    if measure.technology in SWITCHING:
        return "exchange", NONE
    if measure.technology == "capacitor" and len(step.added) == 1:
        is_on_a_new_bus = all(bank.bus != measure.bus for bank in step.removed)
        return ("bank", step.removed) if is_on_a_new_bus else ("other", NONE)
    is_first_on_a_line = not step.removed and measure.technology in ("parallel_line", "conductor")
    return ("line" if is_first_on_a_line else "other"), NONE


class _RoughGains:
    """A year's, from the flows without loss. Arrays are `(place, hour)`, in the order of the layout."""

    def __init__(self, options: Options, choice: Choice, sample: HourSample, weight: float) -> None:
        wires = options.wires(choice)
        layout = options.layout(choice)
        assert wires is not None and layout is not None
        self.options = options
        self.layout = layout
        self.parent = layout.topology.parent
        self.r, self.x = wires.grid.taps.rest[[R, X]]
        strain = sample.strain(wires)
        self.has_flow = bool(np.isfinite(strain.outside_pu).all())
        self.breaks_limits = bool(strain.outside_pu.any() or strain.overload_mva.any())

        drawn_mvar = (wires.fixed_mvar + wires.grid.taps.rest[DRAWN_MVAR])[:, None]
        self.flow = below(self.parent, strain.mw[wires.node] + 1j * (strain.mvar[wires.node] + drawn_mvar))
        self.loss_price = strain.loss_price
        outside_pu = strain.outside_pu[wires.node]
        self.voltage_cost = below(self.parent, np.abs(outside_pu) * weight * strain.voltage_price)
        self.per_pu_of_drop = below(self.parent, -np.sign(outside_pu) * weight * strain.voltage_price)
        self.overload_mva = strain.overload_mva[wires.node]
        self.overload_price = weight * strain.overload_price
        self._of_banks: dict[float, Floats] = {}

    def of_line(self, step: Step) -> float:
        (measure,) = step.added
        number = self.options.link_of[measure]
        place = self.layout.place_fed_by.get(number)
        if place is None:  # It is open.
            return -np.inf
        branch = self.options.changed_branch(number, (measure,))[0]
        less_r = self.r[place] - branch[R]
        less_drop = less_r * self.flow[place].real + (self.x[place] - branch[X]) * self.flow[place].imag
        of_voltage = np.minimum(less_drop * self.per_pu_of_drop[place], self.voltage_cost[place]).sum()
        gain = less_r * self._loss_per_r[place] + of_voltage + self._overload_cost[place]
        return float(HOPE * gain) - self._annual(measure)

    def of_bank(self, step: Step) -> float:
        (bank,) = step.added
        if bank.size not in self._of_banks:
            self._of_banks[bank.size] = self._of_a_bank_at_each_place(bank.size / 1000)
        place = self.layout.topology.place[self.options.catalogue.feeder.node_of[bank.bus]]
        return float(self._of_banks[bank.size][place]) - self._annual(bank)

    def of_exchange(self, step: Step) -> float:
        """In loss (Civanlar et al., 1988): what the opened line carried comes the other way round the loop."""
        links = [self.options.link_of[measure] for measure in step.added | step.removed]
        opened, closed = sorted(links, key=lambda number: number not in self.layout.place_fed_by)
        moved = self.layout.place_fed_by[opened]
        near, far = self.layout.topology.place[list(self.options.links[closed].nodes)]
        if not self._is_above(moved, near):
            near, far = far, near
        flow = self.flow[moved]
        pull = (flow.conj() * (self._resistive_drop[near] - self._resistive_drop[far])).real
        return float(2 * pull @ self.loss_price - self._loop_r[closed] * self._loss_per_r[moved])

    def _of_a_bank_at_each_place(self, mvar: float) -> Floats:
        before = np.abs(self.flow)
        after = np.abs(self.flow - 1j * mvar)
        by_link = self.r * ((before**2 - after**2) @ self.loss_price)
        by_link += np.minimum(before - after, self.overload_mva) * (self.overload_mva > 0) @ self.overload_price
        of_voltage = self._down_the_paths(mvar * self.x[:, None] * self.per_pu_of_drop)
        return self._down_the_paths(by_link) + np.minimum(of_voltage, self.voltage_cost[0]).sum(axis=1)

    def _annual(self, measure: Measure) -> float:
        return self.options.investment(frozenset([measure])).annual

    @cached_property
    def _loss_per_r(self) -> Floats:
        """`(place,)`"""
        return np.abs(self.flow) ** 2 @ self.loss_price

    @cached_property
    def _overload_cost(self) -> Floats:
        """`(place,)`"""
        return self.overload_mva @ self.overload_price

    @cached_property
    def _resistive_drop(self) -> np.ndarray:
        """From the slack to each place."""
        return self._down_the_paths(self.r[:, None] * self.flow)

    @cached_property
    def _loop_r(self) -> dict[int, float]:
        """Round the loop of each open line."""
        fed_by = self.layout.place_fed_by
        found = {}
        for number in self.options.switches.keys() - fed_by:
            places = sorted(fed_by[each] for each in self.layout.links_between(self.options.links[number].nodes))
            found[number] = float(self.options.base_branches[number, 0, R] + self.r[places].sum())
        return found

    def _is_above(self, place: int, other: int) -> bool:
        while other > place:
            other = self.parent[other]
        return bool(other == place)

    def _down_the_paths(self, by_link: np.ndarray) -> np.ndarray:
        """For each place, the sum over the links from the slack to it."""
        found = by_link.copy()
        found[0] = 0
        for place in range(1, len(found)):
            found[place] += found[self.parent[place]]
        return found
