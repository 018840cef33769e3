"""The engine's commands, options and properties, and which of them a model may use.

Only what is listed here reaches the engine. The rest could start a program, load a library or write a file, or is an
order to compute something, which is not part of the model.
"""

import json
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

PLAIN_COMMANDS = {
    *("clear", "calcvoltagebases", "setkvbase", "makebuslist", "reprocessbuses", "setloadandgenkv", "allocateloads"),
    *("enable", "disable", "open", "close", "setbusxy", "interpolate"),
}
"""They change the model alone, and take no file and no property."""
CHANGING_COMMANDS = {"makeposseq", "reduce", "reconductor", "rephase", "remove", "distribute", "rotate", "obfuscate"}
"""They change the model too, so it would be another without them."""
OPTIONS = {
    *("voltagebases", "defaultbasefrequency", "basefrequency", "earthmodel", "longlinecorrection", "allowduplicates"),
    *("loadmult", "genmult", "allocationfactors", "cfactors", "numallociterations", "%normal", "controlmode"),
    *("normvminpu", "normvmaxpu", "maxiterations", "maxcontroliter", "cktmodel"),
}
CHANGING_OPTIONS = {"year", "%growth", "loadmodel", "frequency", "seasonrating", "defaultdaily", "defaultyearly"}
SKIPPED_CLASSES = {"monitor", "fault", "storagecontroller", "spectrum", "priceshape", "dynamicexp"}
CHANGING_CLASSES = {"fault", "storagecontroller"}

_DATA_TYPES = ("Double", "Integer", "Complex", "Mapped", "Bus", "DSSObjectReference", "MakeLike", "Enabled")
"""How the names of the types start whose values are numbers, choices, buses or other objects."""
_DATA_PROPERTIES = {
    *("bank", "bus", "vbus", "subname", "kron", "reset", "reduce", "switch", "sub", "parallel", "xrconst", "useactual"),
    *("balanced", "cogen", "forceon", "inversetime", "limitcurrent", "lock", "pfpriority", "revneutral", "reversible"),
    *("varfollowinverter", "voltoverride", "wattpriority"),
}
_OF_SKIPPED_CLASSES = {"spectrum", "dynamiceq"}
FILE_PROPERTIES = {"csvfile", "sngfile", "dblfile", "pqcsvfile"}
LIBRARY_PROPERTIES = {"usermodel", "shaftmodel", "dynadll"}


class Names:
    """A word may be cut short. It then means the first name that starts with it."""

    def __init__(self, names: Iterable[str]) -> None:
        self.in_order = [name.lower() for name in names]
        self._meant = {name: name for name in self.in_order}
        for name in self.in_order:
            for length in range(1, len(name)):
                self._meant.setdefault(name[:length], name)

    def meant_by(self, word: str) -> str | None:
        return self._meant.get(word.lower())


class Class(NamedTuple):
    properties: Names
    allowed: set[str]


class Vocabulary(NamedTuple):
    commands: Names
    options: Names
    classes: dict[str, Class]


@cache
def vocabulary() -> Vocabulary:
    """The engine is only asked for its names here, and runs nothing."""
    import dss

    executive = dss.DSS.Executive
    api = dss.prime_api_util
    classes = {}
    for described in json.loads(api.get_string(api.lib.DSS_ExtractSchema(api.ctx, False)))["classes"]:
        types = {each["name"].lower(): each["type"] for each in described["properties"]}
        allowed = {name for name, kind in types.items() if kind.startswith(_DATA_TYPES) or name in _DATA_PROPERTIES}
        classes[described["name"].lower()] = Class(Names(types), (allowed | FILE_PROPERTIES) - _OF_SKIPPED_CLASSES)
    return Vocabulary(
        commands=Names(executive.Command(number + 1) for number in range(executive.NumCommands)),
        options=Names(executive.Option(number + 1) for number in range(executive.NumOptions)),
        classes=classes,
    )
