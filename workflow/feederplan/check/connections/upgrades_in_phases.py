"""Upgrades of a circuit: searched on its balanced equivalent, and judged in three phases."""

from dataclasses import replace

import numpy as np

from feederplan.arrays import Floats
from feederplan.check.connections.upgrades import Upgrades
from feederplan.check.loaded import Loaded, LoadedInPhases
from feederplan.dispatch.corrections import CUSHION
from feederplan.dispatch.elsewhere import BRANCH
from feederplan.dispatch.three_phase import ThreePhase
from feederplan.network.model.flow import NOISE
from feederplan.search.measures.cheapest import cheapest_measures
from feederplan.search.measures.choice import Choice

MOST_ROUNDS = 4


class UpgradesInPhases(Upgrades):
    def _cheapest(self, loaded: Loaded, allowed: Floats, start: Choice) -> tuple[Choice, bool]:
        """In each hour, a limit of the equivalent gets the room that the circuit has under the last set of measures."""
        choice = start
        for _ in range(MOST_ROUNDS):
            changed = self._changed(choice, loaded)
            beyond = changed.excess() - allowed
            if (beyond <= NOISE).all():
                return choice, True
            lacking = changed.three_phase.on_equivalent(np.nan_to_num(beyond, nan=0.0, neginf=-np.inf))
            cushion = np.tile(CUSHION, len(self.problem.feeder))
            cushion[BRANCH] *= np.nan_to_num(self.problem.feeder.limit_mva, posinf=0)
            lacking += (lacking > NOISE) * cushion[..., None]
            balanced = super()._excess(choice, loaded)
            with np.errstate(invalid="ignore"):  # A limit that neither has allows anything.
                corrected = np.nan_to_num(balanced - lacking, nan=np.inf, posinf=np.inf, neginf=np.inf)
            found, _ = cheapest_measures(self._options, self.problem, loaded.demand, corrected, start)
            if found == choice:
                return choice, False
            choice = found
        return choice, bool((self._excess(choice, loaded) - allowed <= NOISE).all())

    def _excess(self, choice: Choice, loaded: Loaded) -> Floats:
        return self._changed(choice, loaded).excess()

    def _loss_mw(self, choice: Choice, loaded: Loaded) -> Floats:
        return self._changed(choice, loaded).flows().loss_mw

    def _changed(self, choice: Choice, loaded: Loaded) -> LoadedInPhases:
        assert isinstance(loaded, LoadedInPhases)
        three_phase = ThreePhase(self._options.feeder(choice))
        return replace(loaded, feeder=three_phase.whole, three_phase=three_phase)
