"""The terms on which a node may change the state before it, as yearly costs that one block's searches can weigh."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

from feederplan.dispatch.annuity import annuity
from feederplan.network.model.measure import Measure, in_order
from feederplan.pathway.assets import Asset, PlanState, amounts_of_measures
from feederplan.pathway.purchases import rent_factors
from feederplan.pathway.setting import Setting
from feederplan.pathway.tree import TreeNode
from feederplan.search.measures.choice import Choice
from feederplan.search.measures.options import Investment

FORBIDDEN = Investment(math.inf, math.inf)


class BuildTerms(NamedTuple):
    before: PlanState
    """What is paid for already, and stays."""
    barred: frozenset[str] = frozenset()
    """The kinds of which nothing may be added."""
    planned: Choice | None = None
    """The measures that later periods will need anyway. Any other is charged to this node for all its years.

    None: every measure costs its annuity, as if there were no later period.
    """
    budget: float | None = None

    def content(self) -> list[Any]:
        planned = None if self.planned is None else sorted(self.planned, key=in_order)
        return [self.before.content(), sorted(self.barred), planned, self.budget]


class Pricing:
    def __init__(self, setting: Setting, node: TreeNode, terms: BuildTerms) -> None:
        tree = setting.tree
        self.setting = setting
        self.terms = terms
        self.year = tree.keys.years[node[0].period]
        self._before = setting.assets.amounts(terms.before)
        self._planned = None if terms.planned is None else _largest_amounts(terms.planned)
        self._own_years = tree.present_worth(tree.years_of_periods(node))
        self._period = node[0].period
        total = sum(tree.probability[future] for future in dict.fromkeys(block.future for block in node))
        self._shares = {block.future: tree.probability[block.future] / total for block in node}
        self._purchases: dict[tuple[Asset, float], Investment] = {}

    def price_factor(self, kind: str) -> float:
        """Expected, over the node's futures."""
        trends = self.setting.futures.trends
        return sum(share * trends[future].price(kind, self.year) for future, share in self._shares.items())

    @cached_property
    def unit_factors(self) -> dict[str, float]:
        """On each technology's price, for the search by cuts. With later periods in view, it is the period's rent."""
        setting = self.setting
        if self.terms.planned is None:
            return {name: self.price_factor(name) for name in setting.case.equipment()}
        return {
            name: sum(
                share * rent_factors(setting, name, future)[self._period] for future, share in self._shares.items()
            )
            for name in setting.case.equipment()
        }

    def of_measures(self, choice: Choice) -> Investment:
        """With the units of the state before."""
        return self.of(self.terms.before._replace(choice=choice))

    def of(self, state: PlanState) -> Investment:
        """Of all that it adds."""
        assets = self.setting.assets
        amounts = assets.amounts(state)
        parts = [self._purchase(asset, amount) for asset, amount in amounts.items()]
        for asset in self._before.keys() - amounts.keys():
            if asset.is_switching:  # Switching back is the same work again.
                parts.append(self._new(asset, 1.0))
            elif not any(other.slot == asset.slot for other in amounts):
                return FORBIDDEN
        outlay = math.fsum(part.outlay for part in parts)
        if self.terms.budget is not None and outlay > self.terms.budget:
            return FORBIDDEN
        return Investment(outlay, math.fsum(part.annual for part in parts))

    def _purchase(self, asset: Asset, amount: float) -> Investment:
        if (asset, amount) not in self._purchases:
            added = amount - self._before.get(asset, 0.0)
            self._purchases[asset, amount] = self._new(asset, added, amount) if added else Investment(0.0, 0.0)
        return self._purchases[asset, amount]

    def _new(self, asset: Asset, added: float, total: float = 0.0) -> Investment:
        if added < 0 or asset.kind in self.terms.barred:
            return FORBIDDEN
        tree = self.setting.tree
        price = self.setting.assets.price(asset)
        outlay = self.price_factor(asset.kind) * price.of(added)
        factor = self.price_factor(asset.kind) if asset.is_measure else self.unit_factors[asset.technology]
        annual = factor * price.of(added) * (annuity(tree.rate, price.life_years) + price.upkeep)
        if self._planned is not None and asset.is_measure and total > self._planned.get(asset, 0.0):
            its_years = tree.present_worth(range(self.year, self.year + price.life_years))
            annual *= max(its_years / self._own_years, 1.0)
        return Investment(outlay, annual)


def _largest_amounts(measures: Iterable[Measure]) -> dict[Asset, float]:
    """The futures may plan several sizes of one measure."""
    return amounts_of_measures(sorted(measures, key=lambda measure: measure.size))
