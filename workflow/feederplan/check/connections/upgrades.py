"""The cheapest measures that make each request of a queue firm, beyond those that the grid needs without it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from feederplan.arrays import Floats
from feederplan.check.connections.applicants import Applicant
from feederplan.check.loaded import Loaded
from feederplan.check.room import Tolerances, allowance_of
from feederplan.config.connections import USUAL_MEASURES
from feederplan.config.network import NetworkConfig
from feederplan.dispatch.elsewhere import KINDS
from feederplan.dispatch.problem import Problem
from feederplan.network.measures.catalogue import Catalogue
from feederplan.network.model.flow import NOISE
from feederplan.network.model.measure import Work
from feederplan.network.network import Network
from feederplan.search.measures.cheapest import OutlayOptions, cheapest_measures
from feederplan.search.measures.choice import NONE, Choice


class Upgrade(NamedTuple):
    without: list[Work]
    """What the grid needs anyway, with the earlier requests connected."""
    with_request: list[Work] | None
    """All that it needs with this one too. None: no set was found."""
    added_loss_mw: Floats | None = None
    """`(hour,)`: with the request and its measures, over the grid without it. None where it has none."""
    lengths_assumed: bool = False

    @property
    def outlay(self) -> float:
        if self.with_request is None:
            return np.nan
        return max(outlay_of(self.with_request) - outlay_of(self.without), 0.0)


def outlay_of(works: list[Work]) -> float:
    return float(sum(work.outlay for work in works))


class Upgrades:
    """The grid on which all requests so far are firm. Nothing is searched until one needs it."""

    def __init__(
        self, network: Network, keys: NetworkConfig, problem: Problem, loaded: Loaded, tolerances: Tolerances
    ) -> None:
        """`loaded` is the grid as it stands."""
        self.network = network
        self.keys = keys
        self.problem = problem
        self.tolerances = tolerances
        self.allowed_measures = problem.case.measures.allow or USUAL_MEASURES
        self._original = loaded
        self._loaded = loaded
        self._choice: Choice | None = None

    @cached_property
    def _options(self) -> OutlayOptions:
        case = self.problem.case
        measures = case.measures.model_copy(update={"allow": self.allowed_measures})
        return OutlayOptions(Catalogue(self.network, measures), case, self.keys)

    def connect(self, applicant: Applicant, flexible_mw: Floats) -> Upgrade:
        """`flexible_mw (hour,)` is what the grid takes with no upgrade. One that cannot be made firm stays at that."""
        loaded = applicant.added_to(self._loaded, applicant.size_mw)
        if not self._choice and (flexible_mw == applicant.size_mw).all():
            self._loaded = loaded
            return Upgrade(without=[], with_request=[])
        if self._choice is None:
            no_excess = np.zeros((KINDS, len(loaded.feeder), len(flexible_mw)))
            self._choice, _ = self._cheapest(self._loaded, no_excess, NONE)
        without = self._works(self._choice)
        allowed = self._allowed(applicant, self._choice)
        choice, holds = self._cheapest(loaded, allowed, self._choice)
        if not holds:
            self._loaded = applicant.added_to(self._loaded, flexible_mw)
            return Upgrade(without, with_request=None)
        works = self._works(choice)
        added_loss_mw = None
        if choice != self._choice:
            added_loss_mw = self._loss_mw(choice, loaded) - self._loss_mw(self._choice, self._loaded)
        lengths_assumed = not self._options.catalogue.has_lengths and any(work.length_km for work in works)
        self._loaded = loaded
        self._choice = choice
        return Upgrade(without, works, added_loss_mw, lengths_assumed)

    def _allowed(self, applicant: Applicant, choice: Choice) -> Floats:
        """The limits; but where those measures leave one broken, the request answers only for making it worse."""
        feeder = self._loaded.feeder
        present = self._excess(choice, self._loaded)
        allowance = allowance_of(feeder, present, self.tolerances, self._excess(choice, self._original))
        excused = allowance.excused_for(self._loaded, applicant.node, applicant.shape)
        return allowance.beyond(excused) - NOISE  # The search adds its own.

    def _works(self, choice: Choice) -> list[Work]:
        return self._options.catalogue.works(choice)

    def _cheapest(self, loaded: Loaded, allowed: Floats, start: Choice) -> tuple[Choice, bool]:
        return cheapest_measures(self._options, self.problem, loaded.demand, allowed, start)

    def _excess(self, choice: Choice, loaded: Loaded) -> Floats:
        return self._options.excess(choice, loaded.demand)

    def _loss_mw(self, choice: Choice, loaded: Loaded) -> Floats:
        return self._options.flows(choice, loaded.demand).loss_mw
