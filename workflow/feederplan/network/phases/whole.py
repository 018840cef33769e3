"""All buses of a circuit as a `Feeder`, so that limits, tables and rules treat them like any feeder's."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from feederplan.network.model.feeder import Feeder
from feederplan.network.model.flow import Flows
from feederplan.network.model.own import OwnSeries

if TYPE_CHECKING:
    from feederplan.network.phases.flow import PhaseFlows

_WITHOUT_PHYSICS = (
    *("x_pu", "head_mw", "head_mvar", "tail_mw", "tail_mvar"),
    *("shunt_mw", "shunt_mvar", "shunt_loss_mw", "load_mw", "load_mvar"),
)


def whole_of(feeder: Feeder) -> Feeder:
    """The feeder on whose nodes the limits are checked: itself, unless it stands for a circuit.

    That of a circuit has the tree and the true limits, and no power flow of its own.
    """
    circuit = feeder.circuit
    if circuit is None:
        return feeder
    assert circuit.limits is not None
    buses, limits = circuit.buses, circuit.limits
    nothing = np.zeros(len(buses.parent))
    return replace(
        feeder,
        buses=buses.numbers,
        names=buses.names,
        joined=tuple((bus, node) for bus, node in buses.joined),
        joined_names=buses.joined_names,
        parent=buses.parent,
        r_pu=limits.r_pu,
        ratio=nothing + 1,
        limit_mva=np.where(limits.rated_mva > 0, limits.rated_mva, np.inf),
        bus_limits_pu=limits.voltage_pu,
        generation_mw=np.zeros((3, len(nothing))),
        generation_mvar=np.zeros((3, len(nothing))),
        own=OwnSeries(),
        regulators=(),
        branch_ratings=None,
        derating=None,
        places=None,
        circuit=None,
        **dict.fromkeys(_WITHOUT_PHYSICS, nothing),  # type: ignore[arg-type]
    )


def as_flows(whole: Feeder, phases: "PhaseFlows") -> Flows:
    """Of all branches' powers, it has only the import."""
    return Flows(
        voltage_pu=phases.lowest_pu,
        p_mw=phases.import_mw[None],
        q_mvar=np.zeros((0, len(phases.import_mw))),
        branch_mva=np.zeros((0, len(phases.import_mw))),
        overload_mva=np.vstack(
            [-phases.import_mw - whole.export_limit_mw, (phases.loading[1:] - 1) * whole.limit_mva[1:, None]]
        ),
        loading_percent=100 * phases.loading,
        loss_mw=phases.loss_mw,
        phases=phases,
    )
