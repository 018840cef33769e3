"""A change to the grid itself."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from feederplan.errors import InputError
from feederplan.network.model.names import as_bus, bus_order

UNITS = {
    "conductor": "circuits",
    "parallel_line": "circuits",
    "transformer": "kVA",
    "second_transformer": "units",
    "tap_changer": "p.u.",
    "capacitor": "kvar",
    "open": "",
    "close": "",
    "switch": "",
    "remote_control": "",
    "recloser": "",
    "tie": "km",
    "outage_reserve": "kWh",
}
"""The kinds of measure, and the unit of each one's size."""
OUTAGE_RESERVE = "outage_reserve"
"""It is stored and priced among the measures, but is a battery to the reader."""
AT_ONE_BUS = ("capacitor", OUTAGE_RESERVE)
SWITCHGEAR = ("switch", "remote_control", "recloser")
"""A switch or a recloser stands at the `bus` end of its line."""
FOR_OUTAGES = (*SWITCHGEAR, "tie", OUTAGE_RESERVE)
"""These change no power flow in normal operation."""
NEW_TRANSFORMERS = ("transformer", "second_transformer")


class Measure(NamedTuple):
    technology: str
    """One of `UNITS`."""
    bus: int
    to_bus: int | None = None
    """The branch's other end; None for those `AT_ONE_BUS`."""
    size: float = 1.0
    """For a tap changer, its set point."""
    type: str = ""
    """A conductor's name in the catalogue."""


class Work(NamedTuple):
    """A measure that a feeder has had, at its price."""

    measure: Measure
    outlay: float
    life_years: int
    length_km: float | None = None

    def row(self) -> dict[str, object]:
        prices = {"length_km": self.length_km, "outlay": self.outlay, "life_years": self.life_years}
        return self.measure._asdict() | {"unit": UNITS[self.measure.technology]} | prices


def checked(measure: Measure) -> Measure:
    kind, bus, to_bus, size, name = measure
    if kind not in UNITS:
        raise InputError(f"{kind!r} is no grid measure. Choose from {', '.join(UNITS)}.")
    faults = {
        "has no to_bus": kind in AT_ONE_BUS and to_bus is not None,
        "needs the bus at its other end, as to_bus": kind not in AT_ONE_BUS and to_bus is None,
        "needs a size above 0": not 0 < size < 1e9,
        "needs a whole number as its size": UNITS[kind] in ("circuits", "units") and size % 1,
        "needs its set point, near 1, as its size": kind == "tap_changer" and not 0.8 < size < 1.2,
        "needs its type": kind == "conductor" and not name,
    }
    if fault := next((text for text, found in faults.items() if found), None):
        raise InputError(f"The measure {kind} at bus {bus} {fault}.")
    return Measure(kind, as_bus(bus), None if to_bus is None else as_bus(to_bus), float(size), name)


def transformer_under(measure: Measure, others: Iterable[Measure]) -> Measure | None:
    """For a tap changer: the new or second transformer at its station, which it must regulate."""
    if measure.technology != "tap_changer":
        return None
    station = {measure.bus, measure.to_bus}
    there = (each for each in others if each.technology in NEW_TRANSFORMERS and {each.bus, each.to_bus} == station)
    return max(there, key=in_order, default=None)


def slot_of(technology: str, bus: int, to_bus: int | None) -> tuple[str, int, int | None]:
    """A measure replaces an earlier one in the same slot."""
    alike = {"parallel_line": "conductor", "second_transformer": "transformer"}
    return alike.get(technology, technology), bus, to_bus


def in_order(measure: Measure) -> tuple[Any, ...]:
    kind = list(UNITS).index(measure.technology)
    return kind, bus_order(measure.bus), bus_order(measure.to_bus or 0), measure.size, measure.type
