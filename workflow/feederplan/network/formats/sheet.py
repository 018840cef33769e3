"""A plain bus or branch table, addressed by quantity and in base units."""

from collections.abc import Mapping

import numpy as np

from feederplan.arrays import Bools, Floats
from feederplan.errors import InputError
from feederplan.network.formats.headers import Quantity, find_columns, with_units_row
from feederplan.tabular import Table, fold

_YES = ("1", "1.0", "1,0", "true", "yes", "y", "wahr", "是")
_NO = ("0", "0.0", "0,0", "false", "no", "n", "falsch", "否")
_WORDS = {
    "closed": (
        (*_YES, "closed", "on", "in", "in service", "nc", "合", "闭合", "投运"),
        (*_NO, "open", "off", "out", "out of service", "分", "断开", "停运"),
    ),
    "open": ((*_YES, "x", "open"), (*_NO, "", "closed")),
    "slack": ((*_YES, "x", "slack"), (*_NO, "")),
}


class Sheet:
    def __init__(self, table: Table, quantities: Mapping[str, Quantity]) -> None:
        table = with_units_row(table) if len(table) else table
        if not len(table):
            raise InputError(f"{table.name} has a header and no rows. Add them.")
        self.table, self.quantities = table, quantities
        self.columns, self.unread = find_columns(table, quantities)

    def __contains__(self, key: str) -> bool:
        return key in self.columns

    def __len__(self) -> int:
        return len(self.table)

    def require(self, *keys: str) -> str:
        """The first of `keys` that the table has."""
        for key in keys:
            if key in self:
                return key
        examples = " or ".join(f"'{self.quantities[key].example}'" for key in keys)
        raise InputError(f"{self.table.name} has no filled column such as {examples}. Add one.")

    def unit(self, key: str) -> str:
        return self.columns[key].unit if key in self else ""

    def texts(self, key: str) -> list[str]:
        return self.table.texts(self.columns[key].position) if key in self else [""] * len(self)

    def numbers(self, key: str, empty: float = np.nan) -> Floats:
        """The values in the base unit, with `empty` for empty cells and for a column that is absent."""
        if key not in self:
            return np.full(len(self), empty)
        values = self.table.numbers(self.columns[key].position) * self.columns[key].factor
        self.refuse(key, np.abs(values) > 1e12, "is too large. Correct it")
        return np.where(np.isnan(values), empty, values)

    def flags(self, key: str, absent: bool) -> Bools:
        if key not in self:
            return np.full(len(self), absent)
        yes, no = _WORDS[key]
        words = [fold(text) for text in self.texts(key)]
        self.refuse(key, ~np.isin(words, yes + no), "is neither yes nor no. Write 1 or 0")
        return np.isin(words, yes)

    def refuse(self, key: str, bad: Bools, problem: str) -> None:
        if bad.any():
            row = int(bad.argmax())
            header = self.table.header[self.columns[key].position] if key in self else self.quantities[key].example
            cell = f"'{text}'" if (text := self.texts(key)[row]) else "the empty cell"
            raise InputError(f"{self.table.where(row)}: {cell} in column '{header}' {problem}.")
