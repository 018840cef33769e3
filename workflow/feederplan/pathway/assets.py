"""What is in service in a block, as amounts of assets, and what those cost at today's prices."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from feederplan.config.case import Case
from feederplan.config.pathway import KIND_OF_MEASURE
from feederplan.dispatch.devices import devices_of
from feederplan.dispatch.plan import Unit
from feederplan.network.measures.catalogue import Catalogue
from feederplan.network.model.measure import Measure, in_order, slot_of, transformer_under
from feederplan.search.measures.choice import NONE, SWITCHING, Choice

ADDING_UP = ("conductor", "parallel_line", "second_transformer", "capacitor")
"""The measures to which more can be added later. Any other is replaced whole."""


class PlanState(NamedTuple):
    choice: Choice = NONE
    units: tuple[Unit, ...] = ()
    """In order, and with the contracts for control."""

    def content(self) -> dict[str, Any]:
        return {"measures": sorted(self.choice, key=in_order), "units": self.units}


def state_of(measures: Iterable[Measure], units: Iterable[Unit]) -> PlanState:
    return PlanState(frozenset(measures), tuple(sorted(units)))


def state_from(content: Mapping[str, Any]) -> PlanState:
    return state_of((Measure(*each) for each in content["measures"]), (Unit(*each) for each in content["units"]))


class Asset(NamedTuple):
    """Something that is bought by the amount. Contracts are none: they are paid for year by year."""

    technology: str
    bus: int
    to_bus: int | None = None
    type: str = ""
    rating: float = 0.0
    """The size of a measure that does not add up; its amount is 1."""
    transformer: Measure | None = None
    """The new one that a tap changer regulates. With another, it is another asset."""

    @property
    def is_measure(self) -> bool:
        return self.technology in KIND_OF_MEASURE

    @property
    def is_switching(self) -> bool:
        return self.technology in SWITCHING

    @property
    def kind(self) -> str:
        """As in `lead_years` and `prices`."""
        return KIND_OF_MEASURE.get(self.technology, self.technology)

    @property
    def slot(self) -> tuple[str, int, int | None]:
        return slot_of(self.technology, self.bus, self.to_bus)

    def measure(self, amount: float) -> Measure:
        return Measure(self.technology, self.bus, self.to_bus, self.rating or amount, self.type)


class Price(NamedTuple):
    per_amount: float
    per_job: float
    """Each time that any is bought."""
    life_years: int
    upkeep: float = 0.0

    def of(self, amount: float) -> float:
        return self.per_amount * amount + self.per_job * (amount > 0)


def amounts_of_measures(choice: Sequence[Measure]) -> dict[Asset, float]:
    amounts = {}
    for measure in choice:
        technology, bus, to_bus, size, name = measure
        if technology in ADDING_UP:
            amounts[Asset(technology, bus, to_bus, name)] = size
        else:
            amounts[Asset(technology, bus, to_bus, name, size, transformer_under(measure, choice))] = 1.0
    return amounts


class Assets:
    def __init__(self, case: Case, catalogue: Catalogue) -> None:
        self.devices = devices_of(case)
        self.contracts = set(case.controls())
        """Their technologies."""
        self._catalogue = catalogue
        self._prices: dict[Asset, Price] = {}

    def amounts(self, state: PlanState) -> dict[Asset, float]:
        units = {Asset(unit.technology, unit.bus): unit.size for unit in self.equipment(state)}
        return amounts_of_measures(sorted(state.choice, key=in_order)) | units

    def equipment(self, state: PlanState) -> tuple[Unit, ...]:
        return tuple(unit for unit in state.units if unit.technology not in self.contracts)

    def contracts_of(self, state: PlanState) -> tuple[Unit, ...]:
        return tuple(unit for unit in state.units if unit.technology in self.contracts)

    def state_with(self, amounts: Mapping[Asset, float], contracts: Iterable[Unit] = ()) -> PlanState:
        measures = [asset.measure(amount) for asset, amount in amounts.items() if asset.is_measure]
        units = [Unit(asset.technology, asset.bus, amount) for asset, amount in amounts.items() if not asset.is_measure]
        return state_of(measures, [*units, *contracts])

    def price(self, asset: Asset) -> Price:
        if asset not in self._prices:
            self._prices[asset] = self._of_measure(asset) if asset.is_measure else self._of_unit(asset)
        return self._prices[asset]

    def _of_measure(self, asset: Asset) -> Price:
        one = self._catalogue.priced(asset.measure(1.0), asset.transformer)
        if asset.rating:
            return Price(one.outlay, 0.0, one.life_years)
        per_amount = self._catalogue.priced(asset.measure(2.0)).outlay - one.outlay
        return Price(per_amount, round(one.outlay - per_amount, 6), one.life_years)

    def _of_unit(self, asset: Asset) -> Price:
        devices = self.devices
        row = devices.of(asset.technology)[0]
        return Price(
            per_amount=float(devices.outlay_per_size[row]),
            per_job=float(devices.outlay_per_site[row]),
            life_years=int(devices.life_years[row]),
            upkeep=float(devices.upkeep[row]),
        )
