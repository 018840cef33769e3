"""A column of buses in a user's table, each by its number or its name."""

from feederplan.config.base import bus_in_text
from feederplan.files import unguarded
from feederplan.tabular.table import Table


def buses_in(table: Table, column: str | int) -> list[int | str | None]:
    """As `bus_in_text` reads them."""
    return [bus_in_text(unguarded(text)) for text in table.texts(column)]
