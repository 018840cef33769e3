"""The numbers that the model of one day takes as given."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from feederplan.arrays import HOURS, Bools, Floats, Ints
from feederplan.dispatch import ledger
from feederplan.dispatch.bounds import bounds_of
from feederplan.dispatch.devices import Devices
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.held import discounts_of
from feederplan.dispatch.problem import Problem
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.reach import Reach, below

# Held limits are drawn in by a little more than the solver's tolerance, so that it cannot show as a violation.
CLEAR_MVA_PER_KW = 2e-9
CLEAR_PU = 5e-7
OUT_OF_REACH = 4.0  # times a branch's usual flow: a higher rating would only add cones
UNSETTLED_TAPS = 0.9  # of a rating: the flow from which a branch may be overloaded once the taps have settled


@dataclass(frozen=True, eq=False)
class GivenUnits:
    """Each unit's row of the device table: `(unit,)`, or `(unit, hour)` where `Hourly` has it."""

    device: Ints
    is_reservoir: Bools
    is_control: Bools
    rating_mw: Floats
    at_nodes: sparse.csr_array
    """`(node, unit)`: each unit's rating, at its node."""
    power_ratio: Floats
    efficiency: Floats
    retention: Floats
    initial_level: Floats
    most_fed: Floats
    most_drawn: Floats
    lowest_level: Floats
    highest_level: Floats
    inflow: Floats
    most_q: Floats
    """`(unit, hour)`: at full output."""
    q_follows_output: Bools

    @property
    def reservoirs(self) -> Ints:
        return np.flatnonzero(self.is_reservoir)

    def directed(self, discharging: Bools) -> "GivenUnits":
        """With one direction in each hour. Only a battery's row of `discharging (unit, hour)` counts."""
        is_other = (~self.is_reservoir | self.is_control)[:, None]
        most_fed = self.most_fed * (discharging | is_other)
        return replace(self, most_fed=most_fed, most_drawn=self.most_drawn * (~discharging | is_other))


@dataclass(frozen=True, eq=False)
class GivenBranches:
    leaving: sparse.csr_array
    """`(node, branch)`: 1 where the branch starts."""
    usual_mva: Floats
    """`(branch,)`: only a scale."""
    tap_before: Floats
    """`(branch, hour)`: the squared ratio of a tap at the head."""
    tap_after: Floats
    rated: Ints
    """Those that may be overloaded."""


@dataclass(frozen=True, eq=False)
class Given:
    feeder: Feeder
    terms: Floats
    """`(line, hour)`"""
    demand_mw: Floats
    """`(node, hour)`: without the units."""
    demand_mvar: Floats
    voltage_limits_pu: Floats
    """`(2, node, hour)`"""
    excused_margin: Floats
    """`(KINDS, node, hour)`: as in `Discounts`, like the next."""
    excused_share: Floats
    units: GivenUnits
    branches: GivenBranches
    band: Floats | None
    """`(2, regulator, hour)`: squared voltages between which the dispatch must keep each regulator."""

    @property
    def usual_cost(self) -> float:
        """About what an hour costs."""
        price = np.abs(self.terms).mean(axis=1)
        load_mw = np.abs(self.feeder.load_mw).sum()
        usual = 0.02  # of the load that is lost, and of a bus's deviation in p.u.
        energy = load_mw * (price[ledger.PURCHASE] + usual * price[ledger.LOSS])
        return float(energy + usual * len(self.feeder) * price[ledger.DEVIATION]) or 1.0


def given_of(
    day: Problem, terms: Floats, fleet: Fleet, taps: Ints | None, band: Floats | None, reach: Reach | None
) -> Given:
    """`day` has one day, `terms` is `(line, hour)`, and `taps` `(regulator, hour)`."""
    devices = day.devices
    feeder = _clear_of_limits(day.feeder, devices, fleet) if day.case.operation.limits == "held" else day.feeder
    mw, mvar = feeder.demand(*day.days.drivers())
    units = _units(day, devices, fleet)
    most_mva = np.hypot(mw, mvar).max(axis=1) + units.at_nodes.sum(axis=1)
    limits = feeder.voltage_limits_pu[..., None].repeat(HOURS, axis=2)
    margin, share = discounts_of(day).by_node(len(feeder))
    return Given(feeder, terms, mw, mvar, limits, margin, share, units, _branches(feeder, most_mva, taps, reach), band)


def _units(day: Problem, devices: Devices, fleet: Fleet) -> GivenUnits:
    device = fleet.device
    count = len(fleet.size)
    hourly = {name: values[0] for name, values in bounds_of(day).of(device, fleet.node)._asdict().items()}
    rating_mw = fleet.rating_kw(devices) / 1000
    return GivenUnits(
        device=device,
        is_reservoir=devices.is_reservoir[device],
        is_control=devices.is_control[device],
        rating_mw=rating_mw,
        at_nodes=sparse.csr_array((rating_mw, (fleet.node, np.arange(count))), (len(day.feeder), count)),
        power_ratio=devices.power_ratio[device],
        efficiency=devices.efficiency[device],
        retention=devices.retention[device],
        initial_level=devices.initial_level[device],
        most_q=devices.reactive_limit(device[:, None], hourly["most_fed"]),
        q_follows_output=devices.q_per_output[device] > 0,
        **hourly,
    )


def _branches(feeder: Feeder, most_mva: Floats, taps: Ints | None, reach: Reach | None) -> GivenBranches:
    """`most_mva (node,)` is about what each node can draw or inject."""
    count = len(feeder) - 1
    behind_mva = below(feeder.parent, most_mva + np.hypot(feeder.drawn_mw, feeder.drawn_mvar))
    usual_mva = np.maximum(behind_mva[1:], 0.01 * behind_mva[0] + 1e-9) / 2
    rated = feeder.limit_mva[1:] < OUT_OF_REACH * usual_mva
    if reach is not None:
        least_allowed = np.minimum(*feeder.allowed_mva(np.sqrt(reach.v[0])))
        reached = (reach.most_mva(feeder) > UNSETTLED_TAPS * least_allowed).any(axis=1)
        rated &= (reached | (feeder.ratings.head == 0))[1:]
    before, after = feeder.tap_factors(taps)[:, 1:]
    leaving = sparse.csr_array((np.ones(count), (feeder.parent[1:], np.arange(count))), (len(feeder), count))
    return GivenBranches(leaving, usual_mva, before, after, np.flatnonzero(rated))


def _clear_of_limits(feeder: Feeder, devices: Devices, fleet: Fleet) -> Feeder:
    clear_mva = CLEAR_MVA_PER_KW * float(fleet.rating_kw(devices).sum())
    return replace(
        feeder,
        limit_mva=np.maximum(feeder.limit_mva - clear_mva, 0.999 * feeder.limit_mva),
        export_limit_mw=feeder.export_limit_mw - clear_mva,
        bus_limits_pu=feeder.voltage_limits_pu + [[CLEAR_PU], [-CLEAR_PU]],
    )
