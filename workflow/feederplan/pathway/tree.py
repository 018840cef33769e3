"""The blocks of a pathway, which of them share their decisions, and what each year's money is worth today."""

from collections.abc import Iterable
from typing import NamedTuple

from feederplan.config.pathway import PathwayConfig


class When(NamedTuple):
    future: str
    year: int


class Block(NamedTuple):
    future: str
    period: int


TreeNode = tuple[Block, ...]
"""The blocks of one period that must have the same state."""


class ScenarioTree(NamedTuple):
    keys: PathwayConfig
    rate: float
    probability: dict[str, float]
    """Of the futures that it has."""
    known_from: int
    total_budget: float | None
    """Of each future."""

    @property
    def periods(self) -> range:
        return range(len(self.keys.years))

    @property
    def end_year(self) -> int:
        """The first after the horizon."""
        return self.keys.horizon()[-1] + 1

    @property
    def blocks(self) -> list[Block]:
        return [Block(future, period) for period in self.periods for future in self.probability]

    def years(self, period: int) -> range:
        ends = [*self.keys.years[1:], self.end_year]
        return range(self.keys.years[period], ends[period])

    def years_of(self, blocks: Iterable[Block]) -> list[When]:
        return [When(block.future, year) for block in blocks for year in self.years(block.period)]

    def years_of_periods(self, blocks: Iterable[Block]) -> list[int]:
        return sorted({when.year for when in self.years_of(blocks)})

    def only(self, future: str) -> "ScenarioTree":
        """As if that were certain."""
        return self._replace(probability={future: 1.0})

    def is_blind(self, period: int, lead_years: int = 0) -> bool:
        """Whether what enters service then is ordered before the future is known."""
        return self.keys.years[period] - lead_years < self.known_from

    def has_budget(self) -> bool:
        return self.keys.budget is not None or self.total_budget is not None

    def unbudgeted(self) -> "ScenarioTree":
        return self._replace(keys=self.keys.model_copy(update={"budget": None}), total_budget=None)

    def left_to_spend(self, period: int, spent_before: float) -> float | None:
        of_all = None if self.total_budget is None else max(self.total_budget - spent_before, 0.0)
        limits = [limit for limit in (self.keys.budget_in(self.keys.years[period]), of_all) if limit is not None]
        return min(limits, default=None)

    def later_knowledge(self) -> list["ScenarioTree"]:
        """With the future never known, then known a period sooner each time, and at last this tree itself."""
        never = self.end_year
        years = [year for year in (never, *reversed(self.keys.years[1:])) if year > self.known_from]
        return [*(self._replace(known_from=year) for year in years if len(self.probability) > 1), self]

    def node_of(self, block: Block, lead_years: int = 0) -> TreeNode:
        """The blocks that share what enters service in this one, if it is ordered so long before."""
        if self.is_blind(block.period, lead_years):
            return tuple(Block(future, block.period) for future in self.probability)
        return (block,)

    def nodes(self) -> list[TreeNode]:
        """Each after its parent."""
        return list(dict.fromkeys(self.node_of(block) for block in self.blocks))

    def lead_years(self, kind: str) -> int:
        return self.keys.lead_years.get(kind, 0)

    def may_build(self, kind: str, period: int) -> bool:
        """Nothing is ordered before the first year."""
        return self.keys.years[period] - self.lead_years(kind) >= self.keys.years[0]

    def barred(self, period: int) -> frozenset[str]:
        """The kinds that cannot be in service yet."""
        return frozenset(kind for kind in self.keys.lead_years if not self.may_build(kind, period))

    def discount(self, year: int) -> float:
        """From the start of that year to the start of the first."""
        return float((1 + self.rate) ** (self.keys.years[0] - year))

    def present_worth(self, years: Iterable[int]) -> float:
        """Of 1 at the end of each of these years that lies within the horizon."""
        return sum(self.discount(year + 1) for year in years if year < self.end_year)

    def weight(self, block: Block) -> float:
        """Of its yearly cost, in the expected present cost."""
        return self.probability[block.future] * self.present_worth(self.years(block.period))


def tree_of(keys: PathwayConfig, rate: float, total_budget: float | None) -> ScenarioTree:
    return ScenarioTree(keys, rate, keys.probabilities(), keys.first_known_year(), total_budget)


def parent_of(block: Block) -> Block:
    return block._replace(period=block.period - 1)
