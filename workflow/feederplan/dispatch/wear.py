"""Wear. A reservoir is renewed after its years or its cycles, whichever end first.

The investment already pays for the years, so wear is only what the shorter life adds to that annuity.
"""

from dataclasses import dataclass

import numpy as np

from feederplan.arrays import DAYS_A_YEAR, HOURS, Floats, Ints
from feederplan.config.case import Case
from feederplan.dispatch.annuity import wear_share
from feederplan.dispatch.devices import Devices, devices_of

REBATE_STEPS = 2000  # of the cycles, among which the largest rebate is sought
SMALL_STEP = 1e-4  # of the cycles, for the slope of the wear


def cycles_a_year(devices: Devices, among: Ints, discharged_mwh: Floats, size_kwh: Floats) -> float:
    """The mean full cycles of some devices' units. Both amounts are `(device,)`."""
    drawn_mwh = (discharged_mwh / devices.efficiency)[among].sum()
    usable_mwh = (size_kwh * devices.usable_share)[among].sum() / 1000
    return float(drawn_mwh / usable_mwh) if usable_mwh else 0.0


@dataclass(frozen=True, eq=False)
class Wear:
    """All units of one technology count as one, with their mean cycles a year."""

    technology: str
    devices: Ints
    """Its rows of the device table."""
    cycle_life: float
    years: float
    rate: float
    outlay: float
    """Per kWh; the least of its devices'."""
    mwh_a_cycle: float
    """Discharged, per kWh of size."""
    most_cycles: float

    @property
    def free_cycles(self) -> float:
        """A year, up to which the years end first."""
        return self.cycle_life / self.years

    def life_years(self, cycles: float) -> float:
        return self.cycle_life / cycles if cycles > self.free_cycles else self.years

    def share(self, cycles: float) -> float:
        """Of the outlay, a year. It is convex in the cycles."""
        return wear_share(self.rate, self.life_years(cycles), self.years)

    def price(self, cycles: float) -> float:
        """Of one more MWh discharged."""
        if not cycles:
            return 0.0
        rise = self.share((1 + SMALL_STEP) * cycles) - self.share(cycles)
        return self.outlay * rise / (SMALL_STEP * cycles * self.mwh_a_cycle)

    def rebate(self, price: float) -> float:
        """Per kWh and year: wear is never less than this price on all discharge, less the rebate."""
        if not price:
            return 0.0
        cycles = np.linspace(min(self.free_cycles, self.most_cycles), self.most_cycles, REBATE_STEPS)
        over = price * self.mwh_a_cycle * cycles - self.outlay * np.array([self.share(count) for count in cycles])
        # A concave curve rises between two steps by less than it bends.
        return float(over.max() + np.abs(np.diff(over, 2)).max())


def wears_of(case: Case) -> list[Wear]:
    """For each technology that has a cycle life."""
    devices = devices_of(case)
    found = []
    for name, reservoir in case.reservoirs().items():
        if reservoir.cycle_life is None:
            continue
        rows = devices.of(name)
        mwh_a_cycle = float(devices.usable_share[rows[0]]) * reservoir.efficiency / 1000
        most_mwh = DAYS_A_YEAR * HOURS * float(devices.power_ratio[rows].max()) / 1000
        wear = Wear(
            technology=name,
            devices=rows,
            cycle_life=reservoir.cycle_life,
            years=reservoir.life_years,
            rate=case.economics.discount_rate,
            outlay=float(devices.outlay_per_size[rows].min()),
            mwh_a_cycle=mwh_a_cycle,
            most_cycles=most_mwh / mwh_a_cycle,
        )
        found.append(wear)
    return found
