"""A plan as a pandapower network."""

import copy
import warnings
from collections.abc import Iterable
from typing import NamedTuple

import pandapower as pp

from feederplan.network.network import Network

_SGEN_TYPES = {"wind": "WP", "pv": "PV"}


class PlannedUnit(NamedTuple):
    technology: str
    bus: int
    size: float
    power_kw: float
    follows: str | None
    """The weather of a generator, `wind` or `pv`; None for a reservoir."""


def with_units(network: Network, units: Iterable[PlannedUnit]) -> Network:
    """A copy whose pandapower network has the units in place.

    Generators are set to their full size, and reservoirs are idle. Each tap changer that regulates gets its controller.
    """
    with warnings.catch_warnings(action="ignore", category=FutureWarning):  # of pandas, inside pandapower
        return _with_units(network, units)


def _with_units(network: Network, units: Iterable[PlannedUnit]) -> Network:
    net = copy.deepcopy(network.net)
    for technology, bus, size, power_kw, follows in units:
        network.feeder.nodes([bus], f"The planned {technology} unit")
        shared = {"name": f"planned {technology} at bus {bus}", "sn_mva": power_kw / 1000}
        if follows is None:
            limits = {"max_e_mwh": size / 1000, "min_p_mw": -power_kw / 1000, "max_p_mw": power_kw / 1000}
            pp.create_storage(net, int(bus), p_mw=0.0, type="battery", **limits, **shared)
        else:
            index = pp.create_sgen(net, int(bus), p_mw=size / 1000, type=_SGEN_TYPES[follows], **shared)
            net.sgen.loc[index, "follows"] = follows
    for regulator in network.feeder.regulators:
        from pandapower.control import DiscreteTapControl

        for index in regulator.trafos.tolist():
            side = "lv" if network.feeder.node_of[net.trafo.lv_bus[index]] == regulator.node else "hv"
            DiscreteTapControl(net, index, regulator.lower_pu, regulator.upper_pu, side=side)
    return Network(network.feeder, net)
