"""The loads, generators and PV systems of the engine's report."""

import math
from typing import NamedTuple

import numpy as np

from feederplan.arrays import Floats, Ints
from feederplan.errors import InputError, listing
from feederplan.network.formats.opendss.report import Report, class_of, is_delta, is_set, numbers_in
from feederplan.network.formats.opendss.shapes import HOURS_A_YEAR, shape_of, with_temperature
from feederplan.network.formats.unread import Unread
from feederplan.network.phases import laws
from feederplan.network.phases.laws import CURRENT, IMPEDANCE, POWER, law_of

CLASSES = ("Load", "Generator", "PVSystem")
LEAST_SHARE = 0.05  # of its shape's peak, for the file's own power to serve as nominal
HIGHEST_CUTOFF_PU = 0.85
"""A load that drops out below some voltage is taken to stay on, if that is no higher than this."""
_OF_A_PV_SERIES = ("temperature", "tyearly", "tdaily", "p-tcurve")


class Injection(NamedTuple):
    """One load or generator, with all its phases."""

    name: str
    pairs: Ints
    """`(phase, 2)`"""
    volts: float
    kw: float
    """Drawn, while its series is 1."""
    kvar: float
    snapshot: tuple[float, float]
    """Those two at the file's own load. They differ only where that is next to nothing beside its shape's peak."""
    law: Floats
    profile: str | None
    """The name of its series; None if it has none."""

    @property
    def is_load(self) -> bool:
        return class_of(self.name) == "Load"


class Series(NamedTuple):
    """`(hour,)`: factors on the kW and the kvar."""

    p: Floats
    q: Floats


class DeviceReader:
    def __init__(self, report: Report, unread: Unread) -> None:
        self.report = report
        self.unread = unread
        self.series: dict[str, Series] = {}
        """By the name that injections give as their profile."""
        self._names: dict[tuple[object, ...], str] = {}
        self._at_constant_power: list[str] = []

    def injections(self) -> list[Injection]:
        return [self._injection(each) for each in self.report["elements"] if class_of(each["name"]) in CLASSES]

    def notes(self) -> list[str]:
        if not self._at_constant_power:
            return []
        return [
            f"{listing(self._at_constant_power, 4)}: its limit on current, which acts at a low voltage, is left out."
        ]

    def _injection(self, described: Report) -> Injection:
        name = described["name"]
        settings = self.report["settings"][name]
        nodes = np.array(described["nodes"], np.int64)
        phases = described["phases"]
        volts = 1000 * float(settings["kv"])
        if is_delta(settings["conn"]):
            returns = nodes[(np.arange(phases) + 1) % len(nodes)]
        else:
            returns = nodes[[-1] * phases]
            volts /= math.sqrt(3) if phases in (2, 3) else 1
        if class_of(name) == "PVSystem":
            kw, kvar = -described["kw"], -described["kvar"]
        else:
            factor = self._multiplier(name, settings)
            kw, kvar = factor * float(settings["kw"]), factor * float(settings["kvar"])
        for key in ("duty", "growth", "cvrcurve"):
            if settings.get(key):
                self.unread.add(f"{key} shape", [settings[key]], matters=key == "cvrcurve")
        law = _law_of_load(name, settings) if class_of(name) == "Load" else self._law_of_generator(name, settings)
        injection = Injection(name, np.column_stack([nodes[:phases], returns]), volts, kw, kvar, (kw, kvar), law, None)
        injection = self._with_nominal_power(injection, settings, described)
        return injection._replace(profile=self._profile(injection, settings, described))

    def _with_nominal_power(self, injection: Injection, settings: dict[str, str], described: Report) -> Injection:
        """A series is a factor, so a shape that gives kW needs some to be a factor on."""
        shape = self.report["shapes"].get((settings["yearly"] or settings["daily"]).lower())
        if "output_by_sun" in described:
            _, kw, kvar = np.transpose(described["output_by_sun"])
        elif shape and shape["is_actual"] and settings["status"].lower() != "fixed":
            kw, kvar = shape["p"], np.zeros(1) if shape["q"] is None else shape["q"]
        else:
            return injection
        nominal = []
        for own, values in zip(injection.snapshot, (kw, kvar), strict=True):
            peak = float(np.abs(values).max())
            nominal.append(own if abs(own) >= LEAST_SHARE * peak else peak if injection.is_load else -peak)
        return injection._replace(kw=nominal[0], kvar=nominal[1])

    def _multiplier(self, name: str, settings: dict[str, str]) -> float:
        is_variable = settings["status"].lower() == "variable"
        if class_of(name) == "Load":
            return float(self.report["options"]["loadmult"]) if is_variable else 1.0
        return -float(self.report["options"]["genmult"]) if is_variable else -1.0

    def _law_of_generator(self, name: str, settings: dict[str, str]) -> Floats:
        model = settings["model"]
        if model not in ("1", "2", "7") or float(settings.get("dispvalue", 0)):
            what = "a dispatch value" if model in ("1", "2", "7") else f"model {model}"
            raise InputError(f"{name} has {what}, which is not modelled. Give it model=1, with its kW and kvar.")
        if model == "7" or is_set(settings.get("limitcurrent", "")):
            self._at_constant_power.append(name)
            return laws.CONSTANT_POWER
        dependence = POWER if model == "1" else IMPEDANCE
        return law_of(dependence, dependence, *_range_of(settings))

    def _profile(self, injection: Injection, settings: dict[str, str], described: Report) -> str | None:
        """Injections whose series are equal share one."""
        is_fixed = settings.get("status", "").lower() == "fixed"
        shape = "" if is_fixed else (settings["yearly"] or settings["daily"]).lower()
        if not shape and not is_fixed:
            return None
        kind = class_of(injection.name)
        holds_kvar = kind == "Load" and settings["model"] in ("6", "7")
        key: tuple[object, ...] = (kind, shape, holds_kvar)
        if kind == "PVSystem":
            key += (*(settings[name] for name in _OF_A_PV_SERIES), _by_sun(injection, described).round(6).tobytes())
        elif shape and self.report["shapes"][shape]["is_actual"]:
            key += (injection.kw, injection.kvar)
        if key not in self._names:
            name = shape or "constant"
            self._names[key] = name if name not in self.series else f"{name} of {injection.name}"
            series = (
                self._pv_series(injection, settings, shape, described)
                if kind == "PVSystem"
                else self._series(injection, shape)
            )
            self.series[self._names[key]] = series._replace(q=np.ones(HOURS_A_YEAR)) if holds_kvar else series
        return self._names[key]

    def _pv_series(self, injection: Injection, settings: dict[str, str], shape: str, described: Report) -> Series:
        irradiance = shape_of(self.report, shape)
        assert irradiance is not None
        sun, p_factor, q_factor = _by_sun(injection, described)
        hourly_sun = with_temperature(self.report, settings, irradiance)
        p = np.interp(hourly_sun, sun, p_factor)
        return Series(p, np.interp(hourly_sun, sun, q_factor) if injection.kvar else p)

    def _series(self, injection: Injection, shape: str) -> Series:
        if not shape:
            return Series(np.ones(HOURS_A_YEAR), np.ones(HOURS_A_YEAR))
        p = shape_of(self.report, shape)
        q = shape_of(self.report, shape, "q")
        assert p is not None
        sign = 1 if injection.is_load else -1
        if self.report["shapes"][shape]["is_actual"]:
            p = p / (sign * injection.kw or math.inf)
            q = None if q is None else q / (sign * injection.kvar or math.inf)
        return Series(p, p if q is None else q)


def _by_sun(injection: Injection, described: Report) -> Floats:
    """`(3, point)`: a PV system's irradiance, kW and kvar, as factors on its own."""
    own = np.array([1.0, -injection.kw or math.inf, -injection.kvar or math.inf])
    return (np.array(described["output_by_sun"]) / own).T


def _range_of(settings: dict[str, str]) -> tuple[float, float]:
    return float(settings["vminpu"]), float(settings["vmaxpu"]) or laws.NO_HIGHEST_PU


def _law_of_load(name: str, settings: dict[str, str]) -> Floats:
    model = int(settings["model"])
    floor_pu = float(settings["vlowpu"])
    squared = laws.Dependence(IMPEDANCE.cubic, POWER.at_ends)
    if model == 4:
        p, q = laws.exponential(float(settings["cvrwatts"])), laws.exponential(float(settings["cvrvars"]))
    elif model == 8:
        z, i, constant, z_q, i_q, constant_q, cutoff_pu = numbers_in(settings["zipv"])
        if cutoff_pu > HIGHEST_CUTOFF_PU:
            raise InputError(
                f"{name} drops out at {cutoff_pu:g} p.u., which is not modelled. Lower the last of its ZIPV."
            )
        p, q = laws.mixed(constant, i, z), laws.mixed(constant_q, i_q, z_q)
    elif model in (6, 7):
        p, q = POWER, laws.Dependence(POWER.cubic, IMPEDANCE.at_ends) if model == 6 else IMPEDANCE
        floor_pu = 0.0
    else:
        p, q = {1: (POWER, POWER), 2: (IMPEDANCE, IMPEDANCE), 3: (POWER, squared), 5: (CURRENT, CURRENT)}[model]
    return law_of(p, q, *_range_of(settings), floor_pu)
