"""The most that a unit of each device could earn at each bus, at given nodal prices."""

from dataclasses import MISSING, fields, replace
from typing import Any

import numpy as np

from feederplan.arrays import HOURS, Bools, Floats, Ints
from feederplan.dispatch import ledger
from feederplan.dispatch.devices import Devices
from feederplan.dispatch.fast.reservoir import Prices, most_earned
from feederplan.dispatch.fast.solver import FastSolver
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.problem import Problem
from feederplan.dispatch.solved import RELAX
from feederplan.network.model.feeder import Feeder

UNSOLVED = 1e-5  # of a day's prices: more than the interior point leaves


class Earnings:
    """One thread's own. `wanted (device, node)` says which are needed."""

    def __init__(self, problem: Problem, wanted: Bools) -> None:
        self.devices, self.wanted = problem.devices, wanted
        self.hourly = self.devices.hourly(problem.days)
        days = replace(problem.days, own=np.zeros((len(problem.days), 0, HOURS)))
        self.alone = FastSolver(Problem(_lone_bus(), problem.case, days))

    def __call__(self, days: Ints, prices: Floats, mw: Floats, mvar: Floats) -> Floats:
        """`(day, device, node)`, per kW or kWh and net of running costs. The nodal prices are `(node, hour)`."""
        mw, mvar = (part.reshape(len(part), len(days), HOURS) for part in (mw, mvar))
        earned = np.zeros((len(self.devices), len(mw), len(days)))
        for device in np.flatnonzero(self.wanted.any(axis=1)):
            at = self.wanted[device]
            if self.devices.is_reservoir[device]:
                earned[device, at] = self.devices.power_ratio[device] * self._reservoir(
                    device, days, prices, mw[at], mvar[at]
                )
            else:
                margin = mw[at] - prices[:, ledger.FED][:, device]
                available = self.hourly.most_fed[days, device]
                earned[device, at] = _generator(self.devices, device, available, margin, np.abs(mvar[at]))
        return earned.transpose(2, 0, 1) / 1000

    def _reservoir(self, device: int, days: Ints, prices: Floats, mw: Floats, mvar: Floats) -> Floats:
        """`(node, day)`, per MW of rating. Where cycling pays, a day of the reservoir alone gives a tighter figure."""
        row_day = np.tile(np.arange(len(days)), len(mw))
        mw, mvar = mw.reshape(-1, HOURS), mvar.reshape(-1, HOURS)
        feeding = mw - prices[:, ledger.FED][row_day, device]
        drawing = mw + prices[:, ledger.DRAWN][row_day, device]
        earned = most_earned(self.devices, device, self.hourly, days[row_day], Prices(feeding, drawing, mvar))
        cycles = (feeding * self.devices.efficiency[device] ** 2 > drawing).any(axis=1)
        if cycles.any():
            own = np.zeros((cycles.sum(), *prices.shape[1:]))
            for lines in (ledger.FED, ledger.DRAWN):
                own[:, lines][:, device] = prices[:, lines][row_day[cycles], device]
            own[:, ledger.PURCHASE] = mw[cycles]
            own[:, ledger.SALE] = -mw[cycles]
            own[:, ledger.REACTIVE_PRICE] = mvar[cycles]
            one_mw = Fleet(np.array([device]), np.array([0]), np.array([1000 / self.devices.power_ratio[device]]))
            solved = self.alone.solve(one_mw.as_batch(), days[row_day[cycles]], own, task=RELAX)
            tight = solved.earned[0, :, 0] + UNSOLVED * np.abs(own).sum(axis=(1, 2))
            earned[cycles] = np.minimum(earned[cycles], np.where(solved.iterations[0] < 0, np.inf, tight))
        return earned.reshape(-1, len(days))


def _generator(devices: Devices, device: int, available: Floats, mw: Floats, mvar: Floats) -> Floats:
    """Per MW. An hour's earnings are concave in the output, so the best is at an end, a corner or the circle's top."""
    best = np.maximum(
        mw * available + mvar * devices.reactive_range(device, available),
        mvar * devices.reactive_range(device, 0 * available),
    )
    corner = np.sqrt(1 - devices.q_per_rating[device] ** 2)  # the power factor
    if (high := available > corner).any():
        mw, mvar = mw[:, high], mvar[:, high]
        p = (mw / (np.hypot(mw, mvar) + 1e-300)).clip(corner, available[high])
        best[:, high] = np.maximum(best[:, high], mw * p + mvar * devices.reactive_range(device, p))
    return best.sum(axis=2)


def _lone_bus() -> Feeder:
    """Its constant load gives the solver a scale, also where the battery stays idle."""
    required = (item.name for item in fields(Feeder) if item.default is MISSING and item.default_factory is MISSING)
    nothing: dict[str, Any] = {name: np.zeros(1) for name in required}
    return replace(
        Feeder(**nothing),
        parent=np.full(1, -1),
        ratio=np.ones(1),
        limit_mva=np.full(1, np.inf),
        generation_mw=np.array([[-1.0], [0], [0]]),
        generation_mvar=np.zeros((3, 1)),
        export_limit_mw=np.inf,
        slack_voltage_pu=1.0,
        min_voltage_pu=0.0,
        max_voltage_pu=2.0,
    )
