"""The source, lines, transformers, capacitors and reactors of the engine's report."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from feederplan.arrays import Complexes
from feederplan.errors import InputError, listing
from feederplan.network.formats.opendss.report import Report, class_of, is_set
from feederplan.network.phases.circuit import Element

KM_PER_UNIT = {
    "mi": 1.609344,
    "kft": 0.3048,
    "km": 1.0,
    "m": 1e-3,
    "ft": 3.048e-4,
    "in": 2.54e-5,
    "cm": 1e-5,
    "mm": 1e-6,
}
"""In the order of the engine's numbers for them, from 1."""
ASSUMED_OHM_PER_KM = 0.5
DEFAULT_AMPS = "400"
"""What the engine gives a line that states no rating. It says nothing of the line."""
MOST_SIEMENS = 1e6  # of a line: less than a microhm changes no voltage, and its current would drown in rounding
_KINDS = {"Line": "line", "Transformer": "transformer", "AutoTrans": "transformer"}


class Linear(NamedTuple):
    elements: list[Element]
    """The source's impedance first."""
    source_amps: Complexes
    notes: list[str]


def linear_elements(report: Report, rated: Collection[str]) -> Linear:
    """`rated` is as in `Script`."""
    sources = [each for each in report["elements"] if class_of(each["name"]) == "Vsource"]
    if len(sources) != 1:
        names = listing(each["name"] for each in sources) or "none"
        raise InputError(f"a feeder has one source, and this model has {names}. Keep one enabled, and what it feeds.")
    (source,) = sources
    settings = report["settings"][source["name"]]
    if settings["yearly"] or settings["daily"]:
        raise InputError(f"{source['name']} follows a load shape, which is not modelled. Give it one voltage.")
    others = [each for each in report["elements"] if "siemens" in each and each is not source]
    elements = [_element(report, each, rated) for each in (source, *others)]
    without_length = [index for index, each in enumerate(elements) if each.kind == "line" and not each.length_km]
    for index in without_length:
        elements[index] = elements[index]._replace(length_km=_series_ohms(elements[index]) / ASSUMED_OHM_PER_KM)
    notes = []
    if without_length:
        notes.append(
            f"{listing((elements[index].name for index in without_length), 3)}: the length has no unit. For the price "
            f"of a measure, it is the impedance over {ASSUMED_OHM_PER_KM} ohm per km."
        )
    return Linear(elements, elements[0].siemens @ source["volts"] - source["amps"], notes)


def _element(report: Report, described: Report, rated: Collection[str]) -> Element:
    name = described["name"]
    settings = report["settings"][name]
    nodes = np.array(described["nodes"], np.int64)
    siemens = described["siemens"].reshape(len(nodes), len(nodes)).T
    element = Element(name, _KINDS.get(class_of(name), "other"), nodes, siemens, described["phases"])
    if element.kind == "line":
        element = element._replace(siemens=siemens / max(np.abs(siemens).max() / MOST_SIEMENS, 1.0))
    is_stated = name.lower() in rated
    if element.kind == "transformer":
        kva = tuple(float(winding["kva"]) for winding in described["windings"])
        share = float(settings["normhkva"]) / kva[0]
        taps = tuple(float(winding["tap"]) for winding in described["windings"])
        return element._replace(rated_amps=float(settings["normamps"]), rated_kva=kva, taps=taps, limit_share=share)
    if element.kind == "line":
        has_wires = settings["geometry"] or settings["spacing"]
        is_stated = is_stated or has_wires or settings["normamps"] != DEFAULT_AMPS
        kind = "other" if is_set(settings["switch"]) else "line"
        element = element._replace(kind=kind, length_km=_length_km(report, settings) * (kind == "line"))
    return element._replace(rated_amps=float(settings["normamps"])) if is_stated else element


def _length_km(report: Report, settings: dict[str, str]) -> float:
    """A line without a unit takes that of its line code. 0 where that has none either."""
    of_code = [0.0, *KM_PER_UNIT.values()][report["linecode_units"].get(settings["linecode"], 0)]
    return float(settings["length"]) * KM_PER_UNIT.get(settings["units"].lower(), of_code)


def _series_ohms(line: Element) -> float:
    """Of its first conductor; next to nothing for one that is open."""
    siemens = abs(line.siemens[0, len(line.nodes) // 2])
    return 1 / siemens if siemens else 1e-6
