"""A plan: what is built, where, and how large."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from feederplan.config.technologies import technology_order
from feederplan.errors import InputError
from feederplan.files import FORMAT_VERSION, StrPath, write_csv
from feederplan.network.model.measure import UNITS, Measure, checked, in_order
from feederplan.network.model.names import BusNames, as_bus, bus_order

if TYPE_CHECKING:
    import pandas as pd

BUILT_IN_SIZE_UNITS = {"wind": "kW", "pv": "kW", "storage": "kWh"}
Durations = float | Mapping[Any, float] | None
"""Hours of size over power: for all `storage`, or by technology, or by technology and bus."""


class Unit(NamedTuple):
    technology: str
    """`wind`, `pv`, `storage`, or one of the user's own."""
    bus: int
    size: float
    """kW, or kWh of a reservoir."""


@dataclass(frozen=True, init=False)
class Plan:
    """Units in order of technology and bus. Those of one technology on one bus count as one."""

    units: tuple[Unit, ...]
    duration_hours: Durations = field(repr=False, hash=False)
    """In the shortest form that fits. A reservoir that has none here keeps to its `power_ratio`."""
    measures: tuple[Measure, ...] = field(repr=False)
    size_units: Mapping[str, str] = field(repr=False, compare=False)
    """`kW` or `kWh`. Of a technology of the user's own, only a study or a file can tell."""

    bus_names: Mapping[int, str] = field(repr=False, compare=False)
    """As far as a study or a file has told them. A unit's `bus` may itself be a name, which a study looks up."""

    def __init__(
        self,
        units: Iterable[tuple[str, int, float]] = (),
        duration_hours: Durations = None,
        measures: Iterable[tuple[Any, ...]] = (),
        *,
        size_units: Mapping[str, str] | None = None,
        bus_names: Mapping[int, str] | None = None,
    ) -> None:
        units = list(units)
        merged = _merged(units)
        _require_units_for(duration_hours, units)
        ordered_measures = sorted((checked(Measure(*each)) for each in measures), key=in_order)
        object.__setattr__(self, "units", merged)
        object.__setattr__(self, "duration_hours", _in_short(duration_hours, merged))
        object.__setattr__(self, "measures", tuple(ordered_measures))
        object.__setattr__(self, "size_units", {**BUILT_IN_SIZE_UNITS, **(size_units or {})})
        object.__setattr__(self, "bus_names", dict(bus_names or {}))

    def total(self, technology: str) -> float:
        return sum(unit.size for unit in self.units if unit.technology == technology)

    def with_names(self, name_of: Mapping[int, str]) -> "Plan":
        buses = [unit.bus for unit in self.units] + [bus for each in self.measures for bus in (each.bus, each.to_bus)]
        names = {bus: name_of[bus] for bus in buses if bus is not None and bus in name_of}
        return Plan(self.units, self.duration_hours, self.measures, size_units=self.size_units, bus_names=names)

    def table(self) -> "pd.DataFrame":
        import pandas as pd  # slow to import, and the bound's job writes no table

        table = pd.DataFrame(self.units, columns=list(Unit._fields))
        table["unit"] = table.technology.map(self.size_units)
        if self.measures:
            measures = pd.DataFrame(self.measures).astype({"to_bus": object if _has_named_branch(self) else "Int64"})
            measures = measures.assign(unit=measures.technology.map(UNITS))[[*table.columns, "to_bus", "type"]]
            table = pd.concat([table, measures], ignore_index=True) if self.units else measures
        if self.duration_hours is not None:
            table["duration_hours"] = pd.Series([duration_of(self, unit) for unit in self.units], dtype=float)
        return table

    def write(self, path: StrPath) -> None:
        table = self.table().assign(format_version=FORMAT_VERSION)
        write_csv(path, BusNames(list(self.bus_names), list(self.bus_names.values())).in_table(table))


def _has_named_branch(plan: Plan) -> bool:
    return any(isinstance(measure.to_bus, str) for measure in plan.measures)


def with_bus_numbers(plan: Plan, names: BusNames, where: str) -> Plan:
    """Each name of a bus becomes its number. One that the plan has beside a number must still be that bus's."""
    for bus, name in plan.bus_names.items():
        if names.name_of.get(bus, name).strip().casefold() != name.strip().casefold():
            raise InputError(
                f"{where}: bus {bus} is named {names.name_of[bus]} in this network, and {name} in the plan. "
                "Put the name that is meant in the column bus, and take out the columns of names."
            )

    def number(bus: Any) -> Any:
        return names.number_of(bus, where)

    durations = plan.duration_hours
    if isinstance(durations, Mapping):
        durations = {key if isinstance(key, str) else (key[0], number(key[1])): h for key, h in durations.items()}
    units = [unit._replace(bus=number(unit.bus)) for unit in plan.units]
    measures = [each._replace(bus=number(each.bus), to_bus=number(each.to_bus)) for each in plan.measures]
    return Plan(units, durations, measures, size_units=plan.size_units, bus_names=plan.bus_names)


def duration_of(plan: Plan, unit: Unit) -> float | None:
    return _duration(plan.duration_hours, unit)


def durations_in(plan: Plan) -> dict[str, tuple[float, ...]]:
    """For each technology that has any, as `Case.with_durations` takes them."""
    found: dict[str, tuple[float, ...]] = {}
    for unit in plan.units:
        hours = duration_of(plan, unit)
        earlier = found.get(unit.technology, ())
        if hours is not None and hours not in earlier:
            found[unit.technology] = (*earlier, hours)
    return found


def with_units(plan: Plan, units: Iterable[Unit]) -> Plan:
    """Some of its units, or the same at other sizes. They keep their durations."""
    units = list(units)
    known = {(unit.technology, unit.bus): duration_of(plan, unit) for unit in units}
    durations = {place: hours for place, hours in known.items() if hours is not None}
    return Plan(units, durations, plan.measures, size_units=plan.size_units, bus_names=plan.bus_names)


def with_measures(plan: Plan, measures: Iterable[Measure]) -> Plan:
    return Plan(plan.units, plan.duration_hours, measures, size_units=plan.size_units, bus_names=plan.bus_names)


def _merged(units: Iterable[tuple[str, int, float]]) -> tuple[Unit, ...]:
    sizes: dict[tuple[str, int], float] = {}
    for technology, bus, size in units:
        if not (isinstance(technology, str) and technology) or not 0 <= size < np.inf or bus != as_bus(bus):
            raise InputError(f"{(technology, bus, size)} should be a technology, a bus and a size of 0 or more.")
        if technology in UNITS:
            raise InputError(f"{technology} is a grid measure: give it to a plan among its measures, not its units.")
        place = str(technology), as_bus(bus)
        sizes[place] = sizes.get(place, 0.0) + float(size)
    built = [Unit(technology, bus, size) for (technology, bus), size in sizes.items() if size > 0]
    return tuple(sorted(built, key=lambda unit: (technology_order(unit.technology), bus_order(unit.bus))))


def _duration(durations: Durations, unit: Unit) -> float | None:
    if isinstance(durations, Mapping):
        return durations.get((unit.technology, unit.bus), durations.get(unit.technology))
    return durations if unit.technology == "storage" else None


def _require_units_for(durations: Durations, units: list[tuple[str, int, float]]) -> None:
    """A duration that no unit would take is a slip."""
    technologies = {technology for technology, _, _ in units}
    if isinstance(durations, Mapping):
        for key in durations:
            if key not in technologies and key not in [(technology, bus) for technology, bus, _ in units]:
                raise InputError(
                    f"duration_hours has {key!r}, which is no technology or (technology, bus) of the plan."
                )
    elif durations is not None and "storage" not in technologies and technologies - set(BUILT_IN_SIZE_UNITS):
        raise InputError("One number as duration_hours is for storage alone. Give it by technology, as {name: hours}.")


def _in_short(durations: Durations, units: tuple[Unit, ...]) -> Durations:
    if durations is None:
        return None
    for hours in durations.values() if isinstance(durations, Mapping) else [durations]:
        if not 0 < hours < np.inf:
            raise InputError(f"A battery's duration should be above 0 hours, not {hours}.")
    short: dict[Any, float] = {}
    for technology in dict.fromkeys(unit.technology for unit in units):
        by_bus = {unit.bus: _duration(durations, unit) for unit in units if unit.technology == technology}
        given = {bus: hours for bus, hours in by_bus.items() if hours is not None}
        if given and len(given) < len(by_bus):
            raise InputError(f"Some units of {technology} have a duration, and some none. Give one to all of them.")
        if len(set(given.values())) == 1:
            short[technology] = next(iter(given.values()))
        else:
            short |= {(technology, bus): hours for bus, hours in given.items()}
    return short["storage"] if list(short) == ["storage"] else short or None
