"""A column of buses in a user's table, each by its number or its name."""

import re

from feederplan.files import unguarded
from feederplan.tabular.table import Table


def buses_in(table: Table, column: str | int) -> list[int | str | None]:
    """None for a blank, and for a number that is not whole."""
    found: list[int | str | None] = []
    for text in map(unguarded, table.texts(column)):
        if whole := re.fullmatch(r"([+-]?\d+)(?:[.,]0*)?", text):
            found.append(int(whole[1]))
        else:
            found.append(text if re.search(r"[^\d\s.,+-]", text) else None)
    return found
