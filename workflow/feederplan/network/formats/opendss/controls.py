"""The regulators and capacitor controls of the engine's report."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from feederplan.arrays import Ints
from feederplan.errors import InputError
from feederplan.network.formats.opendss.report import Report, class_of, is_delta, is_set, numbers_in
from feederplan.network.phases.circuit import GROUND, BankControl, Element, TapControl, Target

_MEASURES = {"voltage": "voltage", "current": "current", "kvar": "kvar", "powerfactor": "power_factor", "time": "time"}


class ControlReader:
    def __init__(self, report: Report, elements: Sequence[Element], node_named: Callable[[str], int]) -> None:
        """`node_named` takes a name such as `ridge.2`. Controls of elements that are not among these are left out."""
        self.report = report
        self.elements = elements
        self.node_named = node_named
        self.index_of = {element.name.lower(): index for index, element in enumerate(elements)}
        self.described = {each["name"]: each for each in report["elements"]}

    def _settings_of(self, kind: str) -> dict[str, dict[str, str]]:
        settings = self.report["settings"] if self.report["controls_act"] else {}
        return {name: each for name, each in settings.items() if class_of(name) == kind}

    def regulators(self) -> tuple[TapControl, ...]:
        found: dict[int, TapControl] = {}
        for name, settings in self._settings_of("RegControl").items():
            named = (f"{kind}.{settings['transformer'].lower()}" for kind in ("transformer", "autotrans"))
            index = next((self.index_of[each] for each in named if each in self.index_of), None)
            if index is None or not int(settings["maxtapchange"]):
                continue
            if index in found:
                raise InputError(f"{found[index].name} and {name} both move {self.elements[index].name}. Keep one.")
            if class_of(self.elements[index].name) == "AutoTrans":
                raise InputError(f"{name} regulates an AutoTrans, which is not modelled. Make that a Transformer.")
            found[index] = self._regulator(name, settings, index)
        return tuple(found.values())

    def _regulator(self, name: str, settings: dict[str, str], index: int) -> TapControl:
        element = self.elements[index]
        windings = self.described[element.name]["windings"]
        watched, tapped = int(settings["winding"]) - 1, int(settings["tapwinding"]) - 1
        conductors = self._terminal(index, watched)
        nodes = element.nodes[conductors]
        pt_ratio = float(settings["ptratio"])
        phases = element.phases
        winding_volts = 1000 * float(windings[watched]["kv"])
        is_across_lines = is_delta(windings[watched]["conn"])
        winding_volts /= math.sqrt(3) if phases > 1 and not is_across_lines else 1
        forward = Target(*(float(settings[key]) for key in ("vreg", "band", "r", "x", "ldc_z")))
        reverse = Target(*(float(settings[key]) for key in ("revvreg", "revband", "revr", "revx", "rev_z")))
        on_reverse = "neutral" if is_set(settings["revneutral"]) else "reverse"
        on_reverse = "cogen" if is_set(settings["cogen"]) else on_reverse * is_set(settings["reversible"])
        limit_volts = float(settings["vlimit"])
        if settings["bus"]:  # It measures there, and so has no drop to compensate.
            if limit_volts:
                raise InputError(f"{name} has both a bus and a vlimit, which is not modelled. Take out one of them.")
            nodes = self._nodes_at(name, settings["bus"], 2 if is_across_lines and phases == 1 else phases)
            forward = Target(forward.volts, forward.band)
            on_reverse = ""
        chosen, pick = _phases(settings["ptphase"], phases)
        returns = nodes[(chosen + 1) % max(phases, 2)] if is_across_lines else nodes[[-1] * len(chosen)]

        own_tap, lowest, highest, count = (
            float(windings[tapped][key]) for key in ("tap", "mintap", "maxtap", "numtaps")
        )
        step = (highest - lowest) / count
        below = max(math.floor((own_tap - lowest) / step + 1e-6), 0)
        above = max(math.floor((highest - own_tap) / step + 1e-6), 0)
        return TapControl(
            name=name,
            element=index,
            tapped=self._terminal(index, tapped),
            taps=own_tap + step * np.arange(-below, above + 1),
            start=below,
            direction=1 if tapped == watched else -1,
            winding=conductors,
            sensed=np.column_stack([nodes[chosen], returns]),
            sensed_conductors=conductors[chosen],
            pick=pick,
            pt_ratio=float(settings["remoteptratio"]) if settings["bus"] else pt_ratio,
            step_volts=step * winding_volts / pt_ratio,
            forward=forward,
            ct_amps=float(settings["ctprim"]),
            most_steps=int(settings["maxtapchange"]),
            delay=float(settings["delay"]),
            inverse_time=is_set(settings["inversetime"]),
            limit_volts=limit_volts,
            on_reverse=on_reverse,
            reverse=reverse,
            reverse_watts=1000 * float(settings["revthreshold"]),
            reverse_delay=float(settings["revdelay"]),
        )

    def banks(self) -> tuple[BankControl, ...]:
        found: dict[int, BankControl] = {}
        for name, settings in self._settings_of("CapControl").items():
            index = self.index_of.get(f"capacitor.{settings['capacitor'].lower()}")
            if index in found:
                raise InputError(f"{found[index].name} and {name} both switch {self.elements[index].name}. Keep one.")
            if index is not None:
                found[index] = self._bank(name, settings, index)
        return tuple(found.values())

    def _bank(self, name: str, settings: dict[str, str], index: int) -> BankControl:
        capacitor = self.report["settings"][self.elements[index].name]
        kvar = numbers_in(capacitor["kvar"])
        by = _MEASURES.get(settings["type"].lower())
        watched = index if by == "time" else self.index_of.get(settings["element"].lower())
        faults = {
            f"is of the type {settings['type']}": by is None,
            f"watches {settings['element']}, which is no line or transformer in service": watched is None,
            "switches stages of several sizes": np.ptp(kvar) > 1e-6 * kvar.max(),
        }
        if fault := next((text for text, found in faults.items() if found), None):
            raise InputError(f"{name} {fault}, which is not modelled. Change that, or set it to enabled=no.")
        assert by is not None and watched is not None
        conductors = self._terminal(watched, 0 if by == "time" else int(settings["terminal"]) - 1)
        phases = self.elements[watched].phases
        overrides = is_set(settings["voltoverride"]) and by != "voltage"
        nodes = self.elements[watched].nodes[conductors]
        if overrides and settings["vbus"]:
            nodes = self._nodes_at(name, settings["vbus"], phases)
        chosen, pick_volts = _phases(settings["ptphase"], phases)
        is_across_lines = is_delta(capacitor["conn"]) and settings["ptphase"].isdigit()
        returns = nodes[(chosen + 1) % phases] if is_across_lines else np.full(len(chosen), GROUND)
        of_amps, pick_amps = _phases(settings["ctphase"], phases)
        on, off = float(settings["onsetting"]), float(settings["offsetting"])
        if by == "power_factor":
            on, off = on % 2, off % 2
        return BankControl(
            name=name,
            element=index,
            stages=len(kvar),
            start=self.report["stages"][self.elements[index].name],
            by=by,
            on=on,
            off=off,
            watched=watched,
            conductors=conductors,
            sensed=np.column_stack([nodes[chosen], returns]),
            pick_volts=pick_volts,
            sensed_conductors=conductors[of_amps],
            pick_amps=pick_amps,
            pt_ratio=float(settings["ptratio"]),
            ct_ratio=float(settings["ctratio"]),
            lowest_volts=float(settings["vmin"]) * overrides,
            highest_volts=float(settings["vmax"]) * overrides,
            least_kvar=float(kvar.sum()) * float(settings["pctminkvar"]) / 100,
            on_delay=float(settings["delay"]),
            off_delay=float(settings["delayoff"]),
            dead_time=float(settings["deadtime"]),
        )

    def _terminal(self, index: int, number: int) -> Ints:
        """Its conductors. The first is number 0."""
        count = self.described[self.elements[index].name]["conductors"]
        return number * count + np.arange(count)

    def _nodes_at(self, control: str, place: str, count: int) -> Ints:
        """So many, and then the ground. `place` is a bus, which may go on with the numbers of its nodes."""
        bus, *given = place.split(".")
        numbers = [*given, *map(str, range(len(given) + 1, count + 1))][:count]
        nodes = [self.node_named(f"{bus}.{number}") for number in numbers]
        if GROUND in nodes:
            raise InputError(f"{control} measures at {place}, which lacks a phase or has no supply. Correct it.")
        return np.array([*nodes, GROUND])


def _phases(word: str, count: int) -> tuple[Ints, str]:
    """Those that a control looks at, and how it picks among them."""
    if word.isdigit():
        return np.array([min(int(word), count) - 1]), "max"
    return np.arange(count), {"avg": "mean"}.get(word.lower(), word.lower())
