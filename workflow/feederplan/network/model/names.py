"""Buses by name. Everything inside goes by their numbers."""

import difflib
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from feederplan.errors import InputError, listing

if TYPE_CHECKING:
    import pandas as pd

NAMED = "name "
"""Starts a name that would else be read as a number."""
BUS_COLUMNS = ["bus", "from_bus", "to_bus", "fed_from", "due_bus", "limit_bus"]
"""In the report, a technology and a colon may stand before one."""
TEXT_COLUMNS = ["limited_by", "limit", "excused", "upgrade", "needed_anyway", "warning"]
_BUSES = re.compile(r"(?<=\bbus )\d+(?:, \d+)*(?![\w-]|\.\w)|(?:(?<=\bline )|(?<=transformer )|(?<=changer ))\d+-\d+\b")
"""As our sentences speak of buses, and of the branches between them."""


def as_bus(bus: Any) -> Any:
    """A name, or else a whole number."""
    return bus if isinstance(bus, str) else int(bus)


def bus_order(bus: int | str) -> tuple[bool, int | str]:
    """Numbers come before names."""
    return isinstance(bus, str), bus


class BusNames:
    def __init__(self, numbers: Sequence[int], names: Sequence[str], numbered_here: bool = False) -> None:
        """A bus without a name has an empty one, or there are no names at all."""
        self.numbered_here = numbered_here
        """The source has only names, so the numbers mean nothing to its user."""
        self.name_of = {number: name for number, name in zip(numbers, names, strict=False) if name}
        self.numbers = set(numbers)
        self._numbers_named: dict[str, list[int]] = {}
        for number, name in self.name_of.items():
            self._numbers_named.setdefault(name.strip().casefold(), []).append(number)

    def tell_more(self) -> bool:
        """Whether any name is more than its bus's number."""
        return any(name != str(number) for number, name in self.name_of.items())

    def number_of(self, bus: int | str, where: str) -> int:
        """A name may be in any letter case. `where` names the key or the file. A number passes unchecked."""
        if not isinstance(bus, str):
            return bus
        name = bus.strip().casefold()
        found = self._numbers_named.get(name) or self._numbers_named.get(name.removeprefix(NAMED), [])
        if len(found) > 1:
            raise InputError(f"{where}: buses {listing(found)} are all named {bus!r}. Give the number of one.")
        if not found:
            close = difflib.get_close_matches(name, self._numbers_named, n=3)
            names = [self.name_of[self._numbers_named[each][0]] for each in close]
            hint = f"Did you mean {' or '.join(names)}?" if names else "Give its number, or its name in the network."
            raise InputError(f"{where}: no bus is named {bus!r}. {hint}")
        return found[0]

    def in_text(self, text: str) -> str:
        """With names for the numbers of buses, where those are our own."""

        def named(number: re.Match[str]) -> str:
            return self.name_of.get(int(number[0]), number[0])

        return _BUSES.sub(lambda buses: re.sub(r"\d+", named, buses[0]), text) if self.numbered_here else text

    def in_table(self, table: "pd.DataFrame", beside: bool = False) -> "pd.DataFrame":
        """With a column of names for each column of buses: after all others, or `beside` it."""
        if not self.tell_more():
            return table
        of_buses = [key for key in table.columns if str(key).rpartition(":")[2] in BUS_COLUMNS]
        table = table.drop(columns=[f"{key}_name" for key in of_buses], errors="ignore")
        for key in of_buses:
            place = table.columns.get_indexer([key])[0] + 1 if beside else len(table.columns)
            table.insert(place, f"{key}_name", table[key].astype(object).map(self.name_of))
        for key in table.columns.intersection(TEXT_COLUMNS) if self.numbered_here else ():
            table[key] = table[key].map(lambda cell: self.in_text(cell) if isinstance(cell, str) else cell)
        return table

    def numbers_of(self, buses: Iterable[int | str], where: str) -> list[int]:
        """Each must exist."""
        numbers = [self.number_of(bus, where) for bus in buses]
        if unknown := [number for number in numbers if number not in self.numbers]:
            raise InputError(f"{where}: the feeder has no bus {listing(unknown)}.")
        return numbers
