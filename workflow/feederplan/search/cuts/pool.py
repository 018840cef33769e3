"""The passes made so far, and the two models of the objective that their cuts give."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from feederplan import progress
from feederplan.arrays import Floats
from feederplan.dispatch.fleet import Fleet
from feederplan.search.checkpoint import Checkpoint, digest_of
from feederplan.search.cuts.curvature import Curvature
from feederplan.search.cuts.model import Model, Shaving, bent_cuts
from feederplan.search.cuts.places import Places, usual_mw
from feederplan.search.cuts.probe import Probe, unpacked
from feederplan.search.cuts.prober import Prober

BEND = 0.8  # of the loss's curvature, since the dispatch adapts
PEAK_BEND = 3.0  # where the cuts see no cost of a lower peak, a step is the usual load over this


class Pass(NamedTuple):
    size: Floats
    weight: float
    """Of the violation cost."""
    investment: float
    """All that is not summed over the days: the demand charge too."""
    probe: Probe
    caps_mw: Floats
    """The peaks that it was dispatched for; infinite for none."""
    peak_mw: Floats
    """Those that it reached."""
    inherited: bool = False
    """From another network or wear price: its cuts are estimates, and its plan has not been tried on this one."""

    @property
    def objective(self) -> float:
        """At its own weight. Not finite unless the sizes are a plan with a solution on every day."""
        return self.investment + float(self.probe.cost.sum())

    @property
    def annual_cost(self) -> float:
        return self.investment + float(self.probe.money.sum())

    @property
    def violation(self) -> float:
        return float(self.probe.violation.sum())

    @property
    def scale(self) -> float:
        """Its costs, with no income set against them."""
        return self.investment + float(np.abs(self.probe.money).sum() + 1e-6 * self.violation) or 1.0

    def eased_by(self, step: Floats) -> "Pass":
        """For a network whose limits are wider by `(3, node)`."""
        cost = self.probe.cost - np.tensordot(self.probe.eased, step)
        return self._replace(probe=self.probe._replace(cost=cost), inherited=True)


class Pool:
    """`weight` multiplies the violation cost. A cut from a lower weight holds at a higher one too."""

    def __init__(self, prober: Prober, checkpoint: Checkpoint | None = None) -> None:
        self.prober, self.checkpoint, self.weight = prober, checkpoint, 1.0
        self.passes: list[Pass] = []
        self.most: int | None = None
        """Of the passes, to show the progress."""

    def __len__(self) -> int:
        return len(self.passes)

    def probe(self, size: Floats, caps_mw: Floats | None = None, spread: bool = False) -> Pass:
        progress.report("pass", len(self) + 1, self.most)
        prober = self.prober
        caps = np.full(len(prober.peaks), np.inf) if caps_mw is None else caps_mw
        key = digest_of(size, caps, spread, self.weight, prober.gentle, prober.wear_price, prober.devices.power_ratio)
        if self.checkpoint and key in self.checkpoint.earlier:
            found = unpacked(self.checkpoint.earlier[key])
        else:
            found = prober(size, caps_mw, spread, self.weight)
            if self.checkpoint:
                self.checkpoint.add({key: found.packed()})
        peak_mw = np.minimum(caps, found.peak_mw) if spread else found.peak_mw
        self.passes.append(Pass(size, self.weight, prober.fixed_cost(size, peak_mw), found, caps, peak_mw))
        return self.passes[-1]

    def reweigh(self, weight: float) -> None:
        best, self.weight = self.best, weight
        if best.violation:
            self.probe(best.size, best.peak_mw)

    def reprice(self, wear_price: Floats) -> None:
        """The earlier passes stay as estimates, and bound nothing."""
        best, rise, totals = self.best, wear_price - self.prober.wear_price, self.prober.places.totals
        self.prober.price_wear(wear_price)
        for number, one in enumerate(self.passes):
            extra, found = rise * one.probe.discharged, one.probe
            size = totals @ (one.size + self.prober.existing)
            earned = found.earned - extra / np.where(size > 0, size, 1.0) @ totals
            found = found._replace(cost=found.cost + extra.sum(axis=1), earned=earned, floor=found.floor - np.inf)
            self.passes[number] = one._replace(probe=found, inherited=True)
        self.probe(best.size, best.peak_mw)

    def _usable(self) -> list[Pass]:
        return [one for one in self.passes if one.weight <= self.weight and np.isfinite(one.objective)]

    def plans(self) -> list[Pass]:
        """A plan within limits has the same objective at any higher weight."""
        return [one for one in self._usable() if (one.weight == self.weight or not one.violation) and not one.inherited]

    @property
    def best(self) -> Pass:
        return min(self.plans(), key=lambda one: one.objective)

    def _unit(self) -> Floats:
        return self.prober.places.usual_sizes(self.prober.problem)

    def _shaving(self, slope: Floats, at: Floats, bend: float) -> Shaving:
        unit, price = usual_mw(self.prober.problem), self.prober.peaks.price
        return Shaving(price, slope, at, at, bend * price / unit, unit)

    def bent(self, among: list[Pass], values: Floats, slopes: Sequence[Floats], around: Pass, true: Floats) -> Model:
        """Through `values (pass, group)`, at the peaks of `around`, whose costs are `true`. Slopes: by place, peak."""
        overlap, away = BEND * around.probe.overlap, around.size - np.array([one.size for one in among])
        curvature, prober = Curvature(self.prober.paths, overlap.sum(axis=0)), self.prober
        at_centre, earned = bent_cuts(away, values, slopes[0], true, overlap, curvature)
        cuts = at_centre + earned @ around.size, earned
        model = Model(prober.investment, *cuts, around.size, curvature, self._unit(), self.best.scale)
        peaks = self._shaving(slopes[1], around.peak_mw, PEAK_BEND)
        return replace(model, constant=prober.constant, site_costs=prober.site_costs, peaks=peaks)

    def plan_model(self, caution: float) -> Model:
        """It predicts the objective near the best plan. `caution` adds to its curvature, which shortens the steps."""
        among, best = self._usable(), self.best
        cost, capped, *slopes = _stacked(among, "cost", "capped", "earned", "shaved")
        model = self.bent(among, cost + capped - slopes[1] @ best.peak_mw, slopes, best, best.probe.cost)
        assert model.curvature is not None
        peaks = model.peaks._replace(bend=(1 + caution) * model.peaks.bend)
        return replace(model, curvature=model.curvature.scaled(1 + caution), peaks=peaks)

    def estimates(self, fleets: Sequence[Fleet]) -> Floats:
        """The objectives that the cuts predict."""
        model = self.plan_model(0.0)
        return np.array([model(self.prober.places.sizes(fleet)) for fleet in fleets])

    def floors(self) -> list[Pass]:
        return [one for one in self.passes if min(one.weight, 1.0) <= self.weight]

    def safe_model(self, places: Places) -> Model:
        """It lies below the objective of any sizes on these places, under any dispatch."""
        level, earned, slope = _stacked(self.floors(), "floor", "best", "best_shaved")
        best, (constant, per_size) = self.best, places.under(self.prober.site_costs)
        model = Model(self.prober.investment + per_size, level, earned, best.size, None, self._unit(), best.scale)
        peaks = self._shaving(slope, 0 * best.peak_mw, 0.0)
        return replace(model, constant=self.prober.constant + constant, peaks=peaks).at(best.peak_mw)


def _stacked(passes: list[Pass], *names: str) -> list[Floats]:
    return [np.array([getattr(one.probe, name) for one in passes]) for name in names]
