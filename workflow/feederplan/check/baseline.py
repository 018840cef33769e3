"""What a feeder does over its real days with nothing built."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from feederplan.arrays import Floats
from feederplan.check.violations import violations_of
from feederplan.dispatch.costs import yearly
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.flow import Flows, regulated_flow
from feederplan.network.phases.whole import whole_of
from feederplan.scenarios.days import Days, blocks_of_days


class Extreme(NamedTuple):
    value: float
    bus: int


class Baseline(NamedTuple):
    energy_mwh: dict[str, float]
    """Scaled to 365 days."""
    peak_mw: dict[str, float]
    lowest: Extreme
    highest: Extreme
    loading: Extreme
    violation_hours: int


def _flows(feeder: Feeder, year: Days, buses: int) -> Iterator[Flows]:
    blocks = (year.take(block) for block in blocks_of_days(year, buses))
    if feeder.circuit is None:
        return (regulated_flow(feeder, *feeder.demand(*days.drivers())) for days in blocks)
    from feederplan.dispatch.three_phase import ThreePhase  # A balanced feeder is checked without Numba.

    three_phase = ThreePhase(feeder)
    return (three_phase.flows(days, np.zeros((2, len(feeder), days.load.size))) for days in blocks)


def baseline(feeder: Feeder, year: Days) -> Baseline:
    hourly = []
    by_node = []
    outside = 0
    whole = whole_of(feeder)
    for flows in _flows(feeder, year, len(whole)):
        hourly.append([flows.import_mw, flows.loss_mw])
        by_node.append([-flows.voltage_pu.min(axis=1), flows.highest_pu.max(axis=1), flows.loading_percent.max(axis=1)])
        outside += int(violations_of(whole, flows).hours.sum())
    bought, loss = np.concatenate(hourly, axis=1)
    load, generation = feeder.totals_mw(*year.drivers())
    powers = {
        "load": load,
        "generation": generation,
        "import": bought.clip(0),
        "export": (-bought).clip(0),
        "loss": loss,
    }

    def extreme(values: Floats) -> Extreme:
        return Extreme(float(abs(values.max())), int(whole.buses[values.argmax()]))

    lowest, highest, loading = map(extreme, np.max(by_node, axis=0))
    energies = {name: yearly(year, mw) for name, mw in powers.items()}
    return Baseline(energies, {name: float(mw.max()) for name, mw in powers.items()}, lowest, highest, loading, outside)
