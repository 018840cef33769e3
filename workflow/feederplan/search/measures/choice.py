"""A set of measures, and a step from one set to another."""

from typing import NamedTuple

from feederplan.network.model.measure import Measure

Choice = frozenset[Measure]
NONE: Choice = frozenset()
SWITCHING = ("open", "close")
"""The measures that move an open point."""


class Step(NamedTuple):
    removed: Choice
    added: Choice

    def taken_from(self, choice: Choice) -> Choice:
        return (choice - self.removed) | self.added
