"""The back-feed of a pathway. A period is judged in its last year, and in that of its highest load."""

from feederplan.pathway.futures.years import Futures
from feederplan.pathway.tree import Block, ScenarioTree, When
from feederplan.search.measures.options import Options
from feederplan.search.outages.contingencies import Contingencies
from feederplan.search.outages.held import HeldBackfeed


def hardest_years(tree: ScenarioTree, futures: Futures, block: Block) -> list[When]:
    years = tree.years_of([block])
    peak_mw = {when: futures.feeder.totals_mw(*futures.days(when).drivers())[0].max() for when in reversed(years)}
    return sorted({max(peak_mw, key=peak_mw.__getitem__), years[-1]})


class BackfeedByBlock:
    def __init__(self, held: HeldBackfeed | None, options: Options, tree: ScenarioTree, futures: Futures) -> None:
        self.held = held
        self.options = options
        self.tree = tree
        self.futures = futures
        self._of_block: dict[Block, dict[When, Contingencies]] = {}

    def by_year(self, block: Block) -> dict[When, Contingencies]:
        """Empty unless it is held. Each starts with the faults that today's grid fails in."""
        if self.held is None:
            return {}
        if block not in self._of_block:
            self._of_block[block] = {}
            for when in hardest_years(self.tree, self.futures, block):
                found = self.held.in_year(self.options, self.futures.feeder, self.futures.days(when))
                found.check(frozenset())
                self._of_block[block][when] = found
        return self._of_block[block]

    def of(self, *blocks: Block) -> list[Contingencies]:
        return [each for block in blocks for each in self.by_year(block).values()]
