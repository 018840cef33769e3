"""The colour and the marker of each technology and of each stage of a search, on paper and on the page."""

import colorsys
from collections.abc import Iterable, Iterator
from itertools import count, cycle
from typing import NamedTuple

from feederplan.compare.results import CaseResults, Results
from feederplan.compare.technologies import ShownTechnology, in_order, label_of
from feederplan.config.series import profile_column
from feederplan.figures.labels import BLUE, CONTROL, GREEN, GREY, ORANGE, PALE, PURPLE, RED, SKY, Series


class Symbol(NamedTuple):
    matplotlib: str
    plotly: str


class Look(NamedTuple):
    label: str
    colour: str
    symbol: Symbol
    unit: str
    """Of its size."""

    def among_buses(self) -> "Look":
        """On a map whose buses are circles."""
        return self._replace(symbol=_HEXAGON) if self.symbol == _CIRCLE else self


MEASURE = "#7b3294"
OF_MEASURES = {
    "capacitor": Look("Capacitor", MEASURE, Symbol("*", "star"), "kvar"),
    "outage_reserve": Look("Outage reserve", MEASURE, Symbol("s", "square"), "kWh"),
}
"""Those that stand at one bus."""
_CIRCLE = Symbol("o", "circle")
_HEXAGON = Symbol("h", "hexagon")
_BUILT_IN = {
    "wind": (BLUE, Symbol("^", "triangle-up")),
    "pv": (ORANGE, _CIRCLE),
    "storage": (GREEN, Symbol("s", "square")),
}
_OF_GENERATORS = (
    Symbol("v", "triangle-down"),
    Symbol(">", "triangle-right"),
    Symbol("<", "triangle-left"),
    Symbol("p", "pentagon"),
)
_OF_RESERVOIRS = (Symbol("P", "cross"), Symbol("X", "x"), Symbol("d", "diamond-tall"))
_FIRST_OWN_COLOURS = ("#882255", SKY, "#999933", "#332288", "#8c510a", "#e6d800")
"""Mostly Paul Tol's muted ones: those that no other series of the same figures has."""
_GOLDEN_TURN = 0.381966  # of the hue circle: each step falls into one of the widest gaps that are left
_LIGHTNESSES = (0.68, 0.3, 0.5)
_STAGES = {"swarm": Series("Swarm", BLUE), "polish": Series("Polish", RED), "relaxation": Series("Relaxation", GREEN)}


def looks_of(technologies: Iterable[ShownTechnology]) -> dict[ShownTechnology, Look]:
    """No two have the same colour. Symbols come round again, and generators share none with reservoirs."""
    colours = _own_colours()
    symbols = {False: cycle(_OF_GENERATORS), True: cycle(_OF_RESERVOIRS)}
    found = {}
    for each in in_order(technologies):
        colour, symbol = (next(colours), next(symbols[each.is_reservoir])) if each.is_own else _BUILT_IN[each.name]
        found[each] = Look(each.label, colour, symbol, each.size_unit)
    return found


def looks_in(results: Results, case: CaseResults) -> dict[str, Look]:
    """Of a case's technologies, by name. Each looks the same in all cases."""
    looks = looks_of(results.technologies)
    return {name: looks[each] for name, each in case.technologies.items()}


def supply_series(results: Results, case: CaseResults) -> dict[str, Series]:
    """For the keys of `Balance.supply_kw`."""
    units = {name: Series(look.label, look.colour) for name, look in looks_in(results, case).items()}
    control = Series("Control of load and plant", CONTROL)
    return {
        "existing": Series("Existing generation", PURPLE),
        **units,
        "control": control,
        "grid": Series("Grid", PALE),
    }


def output_series(results: Results) -> dict[str, Series]:
    """For each series of output that the study uses: wind, PV, and the technologies' own profiles."""
    looks = looks_of(results.technologies)
    colours = {each.name: look.colour for each, look in looks.items() if not each.is_reservoir}
    found = {name: Series(label_of(name), colours[name]) for name in ("wind", "pv") if results.real.output(name).any()}
    for name in results.days.profiles:
        label = f"New {label_of(name)}" if name in _BUILT_IN else name
        found[profile_column(name)] = Series(label, colours.get(name, GREY))  # an older run read it, built or not
    return found


def stage_series(stage: str) -> Series:
    """Any other stage is a user's method, of which a case has one."""
    return _STAGES.get(stage, Series(stage, PURPLE))


def _own_colours() -> Iterator[str]:
    yield from _FIRST_OWN_COLOURS
    for step, lightness in zip(count(), cycle(_LIGHTNESSES)):
        red, green, blue = (round(255 * part) for part in colorsys.hls_to_rgb(step * _GOLDEN_TURN % 1, lightness, 0.7))
        yield f"#{red:02x}{green:02x}{blue:02x}"
