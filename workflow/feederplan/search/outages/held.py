"""What a search needs to hold the back-feed."""

from typing import NamedTuple

import pandas as pd

from feederplan.config.model import Config
from feederplan.config.outages import OutagesConfig
from feederplan.dispatch.ledger import violation_prices
from feederplan.dispatch.problem import Problem
from feederplan.network.measures.catalogue import Catalogue
from feederplan.network.model.feeder import Feeder
from feederplan.outages.demand import demand_of
from feederplan.scenarios.days import Days
from feederplan.search.measures.options import Options
from feederplan.search.outages.contingencies import Contingencies
from feederplan.search.outages.grids import GridBuilder, candidate_ties


class HeldBackfeed(NamedTuple):
    keys: OutagesConfig
    sections: pd.DataFrame

    def in_year(self, options: Options, feeder: Feeder, days: Days) -> Contingencies:
        """`feeder` has the options' nodes, and the loads that these days drive."""
        grids = GridBuilder(options, candidate_ties(options.catalogue, self.keys))
        _, overload_price = violation_prices(Problem(feeder, options.case, days))
        return Contingencies(grids, self.sections, demand_of(feeder, days), self.keys, overload_price)


def held_backfeed(keys: OutagesConfig | None, sections: pd.DataFrame | None) -> HeldBackfeed | None:
    """`keys` are as `Case.backfeed_to_hold` gives them."""
    return None if keys is None or sections is None else HeldBackfeed(keys, sections)


def options_under(held: HeldBackfeed | None, catalogue: Catalogue, config: Config, spent: float = 0.0) -> Options:
    """With the candidate ties, where a back-feed may call for one."""
    ties = candidate_ties(catalogue, held.keys) if held else []
    return Options(catalogue, config, config.network, spent, ties)
