"""The marked transformers as the feeder's regulators."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from feederplan.errors import InputError, listing
from feederplan.network.model.regulator import Regulator
from feederplan.network.reduction.branches import Branch, transformer
from feederplan.network.reduction.topology import RadialPart

MAX_POSITIONS = 101
NARROWEST = 1.05
"""The deadband, in steps. In a narrower one a regulator could find no position, and hunt."""
_ALIKE = ("tap_side", "tap_pos", "tap_neutral", "tap_min", "tap_max", "tap_step_percent", "tap_changer_type")
_WAY_OUT = "Correct that, or set network.tap_control to fixed."


def find_regulators(net: pandapowerNet, tree: RadialPart) -> tuple[tuple[Regulator, ...], list[str]]:
    regulators, notes = [], []
    for node, parallel in enumerate(tree.feeding):
        trafos = [branch.index for branch in parallel if branch.table == "trafo"]
        if trafos and (rows := net.trafo.loc[trafos]).autoTap.any():
            if len(trafos) < len(parallel) or len(rows[list(_ALIKE)].drop_duplicates()) > 1:
                raise InputError(f"{listing(parallel)} are parallel and regulate, but their taps differ. {_WAY_OUT}")
            regulators.append(regulator := regulator_of(net, node, parallel[0], rows))
            notes.append(
                f"The tap of trafo {listing(trafos)} holds bus {tree.buses[node]} at {regulator.lower_pu:.4f} to "
                f"{regulator.upper_pu:.4f} p.u. in every hour, within its {len(regulator.positions)} positions."
            )
    return tuple(regulators), notes


def regulator_of(net: pandapowerNet, node: int, branch: Branch, rows: pd.DataFrame) -> Regulator:
    row = rows[rows.autoTap].iloc[0]
    steps_down = branch.start == net.trafo.hv_bus[branch.index]
    side = "lv" if steps_down else "hv"
    faults = {
        "lacks a tap_side, a tap_step_percent or a range from tap_min to tap_max": not (
            row.tap_side in ("hv", "lv")
            and abs(row.tap_step_percent) > 0
            and 1 <= row.tap_max - row.tap_min < MAX_POSITIONS
        ),
        "shifts only the phase": row.tap_changer_type not in ("Ratio", "Symmetrical"),
        "has no set point near 1 p.u.": not 0.8 < row.autoTapSetp < 1.2,
        "controls the bus on the side of the slack": str(row.autoTapSide or side).lower() != side,
    }
    for fault, found in faults.items():
        if found:
            raise InputError(f"trafo {row.name} is marked as automatic, but its tap changer {fault}. {_WAY_OUT}")
    positions, kv = np.arange(row.tap_min, row.tap_max + 0.5), net.bus.vn_kv.to_dict()
    at = (SimpleNamespace(Index=row.name, **{**row, "tap_pos": tap_pos}) for tap_pos in (row.tap_pos, *positions))
    own, *turns = (transformer(tapped, kv).turns for tapped in at)
    factors = (np.array(turns) / own) ** (2 if steps_down else -2)
    order = np.argsort(factors)
    step = np.sqrt(factors[order][1:] / factors[order][:-1]).max() - 1
    half = float(np.nanmax([row.autoTapBand, NARROWEST * step * row.autoTapSetp / 2]))
    upstream = (row.tap_side == "hv") == steps_down
    band = float(row.autoTapSetp - half), float(row.autoTapSetp + half)
    return Regulator(node, rows.index.to_numpy(np.int64), bool(upstream), positions[order], factors[order], *band)
