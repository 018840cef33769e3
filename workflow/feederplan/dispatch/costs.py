"""The annual cost of a plan (Eq. 11). The searches, the bound and the checks all take it from here."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from feederplan.arrays import DAYS_A_YEAR, Floats
from feederplan.dispatch.annuity import annuity
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.ledger import FED, cost_prices, import_of
from feederplan.dispatch.peaks import Peaks
from feederplan.dispatch.problem import Problem
from feederplan.dispatch.wear import Wear, cycles_a_year, wears_of
from feederplan.scenarios.days import Days

INCOMES = ("sales", "subsidy")


@dataclass(frozen=True)
class Costs:
    """A year's amounts. Incomes are positive too, unless prices are negative."""

    investment: float
    operation: float
    purchase: float
    sales: float
    loss: float
    subsidy: float
    demand_charge: float
    standing_charge: float
    carbon: float
    upkeep: float
    wear: float
    annual_demand_charge: float
    network_fee: float
    flexibility: float
    violation: float

    @property
    def parts(self) -> dict[str, float]:
        """Of the annual cost."""
        return {name: amount for name, amount in vars(self).items() if name != "violation"}

    @property
    def annual(self) -> float:
        """Eq. 11."""
        return sum(-amount if name in INCOMES else amount for name, amount in self.parts.items())

    @property
    def running(self) -> float:
        """Without what the assets cost to buy and to keep."""
        return self.annual - self.investment - self.upkeep

    @property
    def objective(self) -> float:
        return self.annual + self.violation


@dataclass(frozen=True, eq=False)
class LinearCosts:
    """The annual cost beyond the ledger's prices, the peaks and the fees, where wear is a price on discharge.

    At any such price, less its rebate, wear is never above its true cost. So these costs can bound a plan's.
    """

    constant: float
    per_size: Floats
    """`(device,)`"""
    per_site: Floats


def yearly(days: Days, hourly: np.ndarray) -> float:
    """The year's total of an array whose first axis is the day."""
    return float(DAYS_A_YEAR * days.probability @ hourly.reshape(len(days), -1).sum(axis=1))


class Accounts:
    """What plans cost in one problem. A `fleet` holds the new units, and a `ledger` is of all that is dispatched."""

    def __init__(self, problem: Problem) -> None:
        feeder, case, days = problem
        rate = case.economics.discount_rate
        self.problem = problem
        self.devices = problem.devices
        self.existing = problem.existing()
        pools = problem.pools
        self.fee_per_kw = np.zeros((len(self.devices), len(feeder)))
        """`(device, node)`: of control, a year."""
        self.fee_per_kw[pools.device, pools.node] = pools.fee_per_kw
        self.peaks = Peaks(problem)
        self.wears = wears_of(case)
        self.day_weights = DAYS_A_YEAR * days.probability
        self.annuities = np.array([annuity(rate, years) for years in self.devices.life_years])
        self.grid_investment = sum((work.outlay * annuity(rate, work.life_years) for work in feeder.works), 0.0)

    def costs(self, fleet: Fleet, ledger: Floats) -> Costs:
        names, prices = self._yearly_prices
        parts = dict(zip(names, np.einsum("pi,i->p", prices, ledger.ravel()).tolist(), strict=True))
        for name in INCOMES:
            parts[name] = 0.0 - parts[name]  # never -0.0
        parts["flexibility"] += float(self.fee_per_kw[fleet.device, fleet.node] @ fleet.size)
        outlays = fleet.outlays(self.devices)
        demand_charges = self.peaks.charges(import_of(ledger))
        return Costs(
            **parts,
            investment=float(self.annuities[fleet.device] @ outlays) + self.grid_investment,
            upkeep=float(self.devices.upkeep[fleet.device] @ outlays),
            wear=sum((self.wear_cost(wear, fleet, self.fed_mwh(ledger)) for wear in self.wears), 0.0),
            demand_charge=demand_charges.monthly,
            annual_demand_charge=demand_charges.annual,
            standing_charge=self.peaks.standing,
        )

    def linear_costs(self, wear_price: Floats | None = None) -> LinearCosts:
        """`wear_price (device,)` is per MWh discharged; by default there is none."""
        yearly_share = self.annuities + self.devices.upkeep
        rebate = np.zeros(len(self.devices))
        if wear_price is not None:
            for wear in self.wears:
                rebate[wear.devices] = wear.rebate(float(wear_price[wear.devices[0]]))
        return LinearCosts(
            constant=self.peaks.standing + self.grid_investment - float(rebate @ self.existing.totals(self.devices)),
            per_size=self.devices.outlay_per_size * yearly_share - rebate,
            per_site=self.devices.outlay_per_site * yearly_share,
        )

    def fed_mwh(self, ledger: Floats) -> Floats:
        """`(device,)`: generated or discharged in a year."""
        return self.day_weights @ ledger[:, FED].sum(axis=2)

    def dispatched_size(self, fleet: Fleet) -> Floats:
        """`(device,)`: with the existing units."""
        return fleet.totals(self.devices) + self.existing.totals(self.devices)

    def cycles(self, wear: Wear, fleet: Fleet, fed_mwh: Floats) -> float:
        return cycles_a_year(self.devices, wear.devices, fed_mwh, self.dispatched_size(fleet))

    def wear_cost(self, wear: Wear, fleet: Fleet, fed_mwh: Floats) -> float:
        """Existing batteries that are dispatched wear like new ones."""
        outlay = 0.0
        for units in (fleet, self.existing):
            outlay += units.outlays(self.devices)[np.isin(units.device, wear.devices)].sum()
        return float(outlay * wear.share(self.cycles(wear, fleet, fed_mwh)))

    @cached_property
    def _yearly_prices(self) -> tuple[list[str], Floats]:
        """The parts that the ledger decides, and for each what an entry of the flattened ledger costs a year."""
        parts = cost_prices(self.problem)
        weighted = [self.day_weights[:, None, None] * prices for prices in parts.values()]
        return list(parts), np.reshape(weighted, (len(parts), -1))
