"""What results say of a technology: its kind, its label, the unit of its size and its column."""

from collections.abc import Iterable
from typing import NamedTuple

from feederplan.config.case import Case
from feederplan.config.load import case_of
from feederplan.config.model import Config
from feederplan.config.technologies import KIND_OF, ReservoirConfig, technology_order

_LABELS = {"wind": "Wind", "pv": "PV", "storage": "Storage"}
_NOUNS = {"pv": "PV"}


class ShownTechnology(NamedTuple):
    """Two cases may give one name to technologies of different kinds, so the name alone is no key to a run's."""

    name: str
    is_reservoir: bool

    @property
    def is_own(self) -> bool:
        return self.name not in KIND_OF

    @property
    def label(self) -> str:
        return label_of(self.name)

    @property
    def size_unit(self) -> str:
        return "kWh" if self.is_reservoir else "kW"

    @property
    def column(self) -> str:
        """Of its total size, in `comparison.csv`."""
        return f"{self.name}_{self.size_unit.lower()}"


BUILT_IN = tuple(ShownTechnology(name, kind is ReservoirConfig) for name, kind in KIND_OF.items())


def label_of(name: str) -> str:
    """For a heading or a legend. A user's name stays as it is written."""
    return _LABELS.get(name, name)


def noun_of(name: str) -> str:
    """Within a sentence."""
    return _NOUNS.get(name, name)


def amount_in_words(name: str, size: float, power_kw: float | None = None) -> str:
    """Such as `500 kW of PV`, or with a reservoir's power `210 kW / 700 kWh of storage`."""
    if power_kw is None:
        return f"{_in_digits(size)} kW of {noun_of(name)}"
    return f"{_in_digits(power_kw)} kW / {_in_digits(size)} kWh of {noun_of(name)}"


def _in_digits(amount: float) -> str:
    return f"{amount:,.0f}" if amount >= 100 else f"{amount:.1f}".removesuffix(".0")


def power_ratios_of(case: Case) -> dict[str, float]:
    return {name: reservoir.highest_power_ratio() for name, reservoir in case.reservoirs().items()}


def technologies_of_case(case: Case) -> list[ShownTechnology]:
    """The built-in ones, and those of the user's own that it may build."""
    reservoirs = case.reservoirs()
    return in_order([*BUILT_IN, *(ShownTechnology(name, name in reservoirs) for name in case.planning.build)])


def technologies_of_run(config: Config) -> list[ShownTechnology]:
    return in_order(each for name in config.compare for each in technologies_of_case(case_of(config, name)))


def technologies_in_columns(columns: Iterable[str]) -> list[ShownTechnology]:
    """Of `comparison.csv`, where only sizes are in kW or kWh."""
    parts = (column.rpartition("_") for column in columns)
    return in_order(ShownTechnology(name, unit == "kwh") for name, _, unit in parts if unit in ("kw", "kwh"))


def in_order(technologies: Iterable[ShownTechnology]) -> list[ShownTechnology]:
    """Each once, the built-in ones first."""
    return sorted(set(technologies), key=lambda each: (technology_order(each.name), each))
