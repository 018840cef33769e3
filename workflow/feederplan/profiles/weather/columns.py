"""A table's weather, in SI units."""

import re
from dataclasses import dataclass

import numpy as np

from feederplan.arrays import Floats
from feederplan.config.series import PvConfig, WindConfig
from feederplan.errors import InputError
from feederplan.profiles.cleaning.per_unit import SENTINELS
from feederplan.profiles.forms.headers import MISSING
from feederplan.profiles.forms.layout import Layout
from feederplan.profiles.source import Source
from feederplan.profiles.weather.names import IRRADIANCE, OTHER, PER_AREA, height_named, plain_units, weather_named
from feederplan.tabular.table import quoted

MOST_W_M2, MOST_M_S = 1800.0, 75.0
_M_S = {
    "dm/s": 0.1,
    "km/h": 1 / 3.6,
    "kmh": 1 / 3.6,
    "kph": 1 / 3.6,
    "knots": 0.514444,
    "kn": 0.514444,
    "kt": 0.514444,
    "mph": 0.44704,
}
_JOULES = {"wh": 3600.0, "kwh": 3.6e6, "j": 1.0, "kj": 1e3, "mj": 1e6}
_NO_WEATHER = (*SENTINELS, 9999, 99999, -9900)


def driving(layout: Layout, source: Source) -> list[int]:
    """The columns that could give the series its output, the best first."""
    columns = layout.values if layout.day_values else range(len(layout.table.header))  # Text in one is an error.
    kinds = {column: weather_named(layout.label(column)) for column in columns if any(layout.table.cells[column])}
    config = source.config
    if isinstance(config, PvConfig):
        # The file's own plane counts only if the user names none.
        order = (
            ("ghi", "dni", "bhi", "poa", "poa_beam")
            if config.tilt is not None or config.azimuth is not None
            else ("poa", "poa_beam", "ghi", "dni", "bhi")
        )
        usable = [
            column
            for column, kind in kinds.items()
            if kind in order and (kind not in ("dni", "bhi") or "dhi" in kinds.values())
        ]
        return sorted(usable, key=lambda column: order.index(str(kinds[column])))
    if isinstance(config, WindConfig):
        usable = [column for column, kind in kinds.items() if kind == "speed"]
        usable = usable or [column for column, kind in kinds.items() if kind == "east" and "north" in kinds.values()]
        return sorted(
            usable, key=lambda column: abs(np.log((height_named(layout.label(column)) or 10) / config.hub_height_m))
        )
    return []


def is_weather(layout: Layout, column: int, source: Source) -> bool:
    """Whether the chosen column is to be converted. Weather that cannot be is refused."""
    kind, declared = weather_named(layout.label(column)), getattr(source.config, "unit", None)
    if kind is None:
        return declared is not None
    if column in driving(layout, source):
        return True
    wanted = {"wind": "output or wind speed", "pv": "output or global irradiance"}.get(source.series, source.series)
    raise InputError(
        f"{layout.table.name}: column {quoted(layout.table.header[column])} is weather, and not {wanted}. "
        f"Set {source.key}.column to another, or correct the header."
    )


@dataclass(frozen=True, eq=False)
class Weather:
    layout: Layout
    source: Source
    step: int
    """Minutes."""

    def all_of(self, kind: str) -> list[int]:
        table = self.layout.table
        return [column for column in self.layout.values if self.kind(column) == kind and any(table.cells[column])]

    def kind(self, column: int) -> str:
        return weather_named(self.layout.label(column)) or OTHER

    def get(self, kind: str) -> Floats | None:
        """The first column of a kind: W/m², m/s or °C."""
        if not (columns := self.all_of(kind)):
            return None
        if kind in IRRADIANCE:
            return self.irradiance(columns[:1])
        if kind == "speed":
            lowest = min(columns, key=lambda column: height_named(self.layout.label(column)) or 10)
            return np.abs(self._numbers([lowest]) * self._per_m_s(lowest, None)).clip(max=20)
        values, label = self._numbers(columns[:1]), self.layout.label(columns[0])
        if re.search(r"°f|\(f\)|\[f\]|deg ?f|fahrenheit", label):
            values = (values - 32) / 1.8
        values = np.where(values > 180, values - 273.15, values)
        return np.where(np.abs(values) < 70, values, np.nan)

    def irradiance(self, columns: list[int], unit: str | None = None) -> Floats:
        """In W/m². Several columns are those of a row a day."""
        values, header = self._numbers(columns), quoted(self.layout.table.header[columns[0]])
        stated = re.search(PER_AREA, (unit or "").lower() or plain_units(self.layout.label(columns[0])))
        if stated is None:
            values = values * self._per_unnamed_unit()
        elif (energy := stated[1] or stated[3]) in _JOULES:
            per_area = 1e4 if stated[2] == "cm" else 1
            values = values * _JOULES[energy] * per_area / (60 * self.step)
        elif energy == "kw":
            values = values * 1000
        if (bad := (values > MOST_W_M2) | (values < -100)).mean() > 0.001:
            raise InputError(
                f"{self.layout.table.where(int(bad.argmax()) // len(columns))}: column {header} comes to "
                f"{values[bad][0]:,.0f} W/m², which the sun cannot give. Set {self.source.key}.unit to its unit."
            )
        return np.where(bad, np.nan, values).clip(0)

    def _per_unnamed_unit(self) -> float:
        """W/m², unless the table's strongest irradiance is a thousand times less, or is joules."""
        columns = [column for kind in IRRADIANCE for column in self.all_of(kind)]
        peak = max((np.nanmax(self._numbers([column]), initial=0) for column in columns), default=0)
        if 0 < peak < 1.5:
            return 1000.0
        if 1.5 <= peak < 10:
            raise InputError(f"{self.layout.table.name}: irradiance peaks at {peak:g}. Set {self.source.key}.unit.")
        return 1 / (60 * self.step) if 100 < peak / (60 * self.step) < MOST_W_M2 else 1.0

    def speed(self, columns: list[int], unit: str | None = None) -> Floats:
        """In m/s."""
        values = self._numbers(columns)
        if self.kind(columns[0]) == "east":
            height = height_named(self.layout.label(columns[0]))
            north = min(self.all_of("north"), key=lambda column: height_named(self.layout.label(column)) != height)
            values = np.hypot(values, self._numbers([north]))
        values = np.where(np.isin(values, (99, 99.9, 999, 999.9)), np.nan, values) * self._per_m_s(columns[0], unit)
        if (bad := (values > MOST_M_S) | (values < 0)).any():
            raise InputError(
                f"{self.layout.table.where(int(bad.argmax()) // len(columns))}: {values[bad][0]:g} m/s is no wind "
                f"speed. Correct the value, or set {self.source.key}.unit."
            )
        return values

    def _per_m_s(self, column: int, unit: str | None) -> float:
        found = re.search(rf"(?<![a-z])({'|'.join(_M_S)})s?(?![a-z])", unit or self.layout.label(column))
        return _M_S[found[1]] if found else 1.0

    def _numbers(self, columns: list[int]) -> Floats:
        values = np.column_stack([self.layout.table.numbers(column, MISSING) for column in columns]).ravel()
        return np.where(np.isin(values, _NO_WEATHER), np.nan, values)
