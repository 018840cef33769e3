"""The best plan that a model of the objective predicts: local search over the sites, with sizes of their own."""

import numpy as np

from feederplan.arrays import Floats
from feederplan.search.cuts.model import Model, Region, Solution
from feederplan.search.cuts.places import Places
from feederplan.search.cuts.swaps import swaps, targets

SIZED = 3  # changes that lose at their guessed sizes, and are sized exactly
NOTHING = 1e-4  # of a usual size


class Siting:
    def __init__(self, places: Places, model: Model, most: Floats, worthwhile: float) -> None:
        """`most (device,)` limits the totals. A change must gain `worthwhile`, and so must a unit."""
        self.places, self.model, self.worthwhile = places, model, worthwhile
        self.rows, self.limits = np.vstack([places.weights, places.totals]), np.r_[places.space.limits, most]

    def sized(self, guess: Floats) -> Solution | None:
        """The best sizes on the places of `guess`."""
        at = np.flatnonzero(guess)
        low, high = self.places.low[at], self.places.high[at]
        fixed = self.places.site_weights[:, at].sum(axis=1)
        if (self.places.weights[:, at] @ low + fixed > self.places.space.limits).any():
            return None
        limits = np.maximum(self.limits - np.pad(fixed, (0, len(self.limits) - len(fixed))), self.rows[:, at] @ low)
        found = self.model.least(Region(at, low, high, self.rows, limits), guess)
        if found is None:
            return None
        size = self.places.allowed(found.size * ((found.size > NOTHING * self.model.unit) | (self.places.low > 0)))
        return found._replace(size=size, value=self.value(size, found.peak_mw))

    def value(self, size: Floats, peak_mw: Floats | None = None) -> float:
        return (self.model if peak_mw is None else self.model.at(peak_mw))(
            size
        ) + 2 * self.worthwhile * np.count_nonzero(size)

    def best(self, start: Floats) -> Solution | None:
        best = self.sized(start)
        while best is not None and (better := self._changed(best)) is not None:
            best = better
        return best

    def _changed(self, present: Solution) -> Solution | None:
        self.model = self.model.at(present.peak_mw)
        binding = self.rows[present.prices * np.abs(self.rows @ self.model.unit) > self.worthwhile]
        assert self.model.curvature is not None
        guesses = [
            found
            for kept in (binding, np.vstack([binding, self.places.totals]))
            for found in swaps(self.places, present.size, present.slope, self.model.curvature, kept, 2)
        ]
        hopeful = [size for change, size in sorted(guesses, key=lambda guess: guess[0]) if change < 2 * self.worthwhile]
        ranked = sorted([size for _, size in guesses] + self._moves(present.size), key=self._fitted_value)
        tried = {(present.size > 0).tobytes()}
        for sizes in (ranked, hopeful):
            limit = len(tried) + SIZED
            for guess in sizes:
                if len(tried) < limit and (key := (guess > 0).tobytes()) not in tried:
                    tried.add(key)
                    if (found := self.sized(guess)) and found.value < present.value - self.worthwhile:
                        return found
        return None

    def _fitted_value(self, size: Floats) -> float:
        over = (self.rows @ size > self.limits + 1e-2 * np.abs(self.limits)).any()
        return self.value(size) + over * self.model.scale

    def _moves(self, size: Floats) -> list[Floats]:
        """Each unit on its best other place, with all sizes as they are. This sees where the cuts have corners."""
        model, found = self.model, []
        assert model.curvature is not None
        cuts, slope = model.cuts(size), model.curvature.times(size - model.centre)
        built = np.flatnonzero(size)
        for place, column in zip(built, model.curvature.columns(built).T, strict=True):
            others = np.flatnonzero(
                targets(self.places, size, place)[0] & (self.places.group == self.places.group[place])
            )
            if len(others):
                amount, diagonal = size[place], model.curvature.diagonal[others]
                moved = (cuts + amount * model.earned[:, :, place])[..., None] - amount * model.earned[:, :, others]
                bend = amount * (slope[others] + amount * (0.5 * diagonal - column[others]))
                found.append(size.copy())
                found[-1][[place, others[(moved.max(axis=0).sum(axis=0) + bend).argmin()]]] = 0.0, amount
        return found
