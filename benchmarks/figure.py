"""A measured figure, and the table of them."""

from collections.abc import Iterable
from typing import NamedTuple


class Figure(NamedTuple):
    name: str
    value: float
    unit: str = ""
    at_least: float | None = None
    at_most: float | None = None


def table(figures: Iterable[Figure]) -> str:
    lines = ["| Figure | Measured | Target |", "|---|---:|---|"]
    for name, value, unit, least, most in figures:
        target = "" if least is None else f"at least {least:g}{unit}" + ("" if value >= least else ": **missed**")
        target += "" if most is None else f"at most {most:g}{unit}" + ("" if value <= most else ": **missed**")
        lines.append(f"| {name} | {value:{',.0f' if value >= 100 else '.3g'}}{unit} | {target} |")
    return "\n".join(lines)
