"""A measured figure, and the table of them."""

from collections.abc import Iterable
from typing import NamedTuple

HEADER = "| Figure | Measured | Target |\n|---|---:|---|"


class Figure(NamedTuple):
    name: str
    value: float
    unit: str = ""
    at_least: float | None = None
    at_most: float | None = None


def row(figure: Figure) -> str:
    name, value, unit, least, most = figure
    target = "" if least is None else f"at least {least:g}{unit}" + ("" if value >= least else ": **missed**")
    target += "" if most is None else f"at most {most:g}{unit}" + ("" if value <= most else ": **missed**")
    return f"| {name} | {value:{',.0f' if value >= 100 else '.3g'}}{unit} | {target} |"


def table(figures: Iterable[Figure]) -> str:
    return "\n".join([HEADER, *map(row, figures)])
