"""The limits that a connection to a circuit is excused for, since its own power is not what moves them.

The least connection can tip a control into its next step, and loads follow the voltage. On a grid that is outside a
limit already, either would make that limit worse, and no bus could take anything.
"""

import numpy as np

from feederplan.arrays import Bools, Floats
from feederplan.dispatch.elsewhere import (
    BRANCH,
    HIGH_VOLTAGE,
    LOW_VOLTAGE,
    REACHED,
    SHARED_RESISTANCE,
    Excused,
    lies_outside,
    tolerances_of,
)
from feederplan.dispatch.three_phase import ThreePhase
from feederplan.network.model.feeder import Feeder
from feederplan.network.phases.circuit import Circuit

STEP_PU = 2 / 120
"""A regulator's usual band, within which it may come to rest anywhere. A capacitor's step is about as large."""
BY_VOLTAGE = 0.1
"""Of its rating: what the current of a branch may change by, with the voltage of its loads alone."""


def excused_by_steps(three_phase: ThreePhase, present: Floats, node: int, shape: Floats) -> Excused:
    """For a connection that draws `shape (hour,)`. Only a kind of limit that the `present` excess reaches has any."""
    whole = three_phase.whole
    circuit = three_phase.feeder.circuit
    assert circuit is not None
    is_off_its_path = lies_outside(whole, node)
    leeway = np.zeros(present.shape[:2])
    leeway[BRANCH] = tolerances_of(whole, BY_VOLTAGE)[BRANCH] * is_off_its_path
    if circuit.controls():
        is_held = _held_against(whole, circuit, is_off_its_path)
        leeway[LOW_VOLTAGE] = STEP_PU * (is_held | (shape <= 0).all())
        leeway[HIGH_VOLTAGE] = STEP_PU * (is_held | (shape >= 0).all())
    worst = present.max(axis=2)
    is_reached = (worst > -REACHED).any(axis=1)[:, None]
    kind, limited = np.nonzero(is_reached & (leeway > 0) & (worst > -leeway))
    standing = present[kind, limited]
    return Excused(kind, limited, limited, standing, (standing + leeway[kind, limited, None]).clip(0))


def _held_against(whole: Feeder, circuit: Circuit, is_off_its_path: Bools) -> Bools:
    """`(node,)`: the buses behind a regulator that share next to no line with the connection after it."""
    is_regulated = np.zeros(len(whole), bool)
    for regulator in circuit.regulators:
        is_regulated[circuit.buses_of(circuit.elements[regulator.element])[1:]] = True
    if not is_regulated.any():
        return is_regulated
    is_behind = is_regulated.copy()
    path_pu = np.zeros(len(whole))
    shared_pu = np.zeros(len(whole))
    for bus, parent in enumerate(whole.parent.tolist()[1:], 1):
        is_behind[bus] |= is_behind[parent]
        path_pu[bus] = path_pu[parent] + whole.r_pu[bus]
        if not is_regulated[bus]:
            shared_pu[bus] = shared_pu[parent] + whole.r_pu[bus] * (not is_off_its_path[bus])
    return is_behind & (shared_pu <= SHARED_RESISTANCE * path_pu)
