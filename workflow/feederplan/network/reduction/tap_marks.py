"""Which tap changers regulate, and to what. All sources of that end in SimBench's columns of the trafo table."""

import json
from typing import Any

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from feederplan.config.network import NetworkConfig
from feederplan.errors import InputError, listing
from feederplan.network.formats.schema import flags
from feederplan.network.model.feeder import WARNING

TAP_STEPS = 9
TAP_STEP = 0.015
ASSUMED = {
    "tap_side": "hv",
    "tap_pos": 0.0,
    "tap_neutral": 0.0,
    "tap_min": -float(TAP_STEPS),
    "tap_max": float(TAP_STEPS),
    "tap_step_percent": 100 * TAP_STEP,
}
"""For a substation with no tap data: the tap changer of pandapower's 110/20 kV standard types."""
_NUMBERS = ("autoTapSetp", "autoTapBand", "tap_min", "tap_max")
_TAP_CONTROLLERS = ("DiscreteTapControl", "ContinuousTapControl")


def take_tap_controllers(net: pandapowerNet) -> None:
    """Mark the transformers that a pandapower controller regulates, and remove those controllers."""
    trafo = net.trafo
    marks = trafo.reindex(columns=["autoTap", "autoTapSide", *_NUMBERS])
    trafo["autoTap"] = marks.autoTap.astype(str).str.lower().isin(["1", "1.0", "true"])
    trafo["autoTapSide"] = marks.autoTapSide.astype(object).where(marks.autoTapSide.notna(), None)
    for column in _NUMBERS:  # autoTapBand is ours: half the width of the deadband
        trafo[column] = pd.to_numeric(marks[column], errors="coerce").astype(float)
    if not len(net.controller) or "object" not in net.controller:
        return
    for index, cell in net.controller.object[flags("controller", net.controller, "in_service")].items():
        try:
            if _mark(trafo, *_described(cell)):
                net["controller"] = net.controller.drop(index)
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
            raise InputError(f"controller {index} is damaged ({error!r}). Create it again, or remove it.") from error


def _described(cell: Any) -> tuple[str, dict[str, Any]]:
    """A controller's class and attributes. One from a file stays text: no object is built from it."""
    if not isinstance(cell, str):
        return type(cell).__name__, getattr(cell, "__dict__", {})
    stored = json.loads(cell)
    if stored["_class"] not in _TAP_CONTROLLERS:
        return stored["_class"], {}
    content = stored["_object"]
    content = json.loads(content) if isinstance(content, str) else content
    return stored["_class"], {key: _value(item) for key, item in content.items()}


def _value(item: Any) -> Any:
    if isinstance(item, list):
        return list(map(_value, item))
    return _value(item["_object"]) if isinstance(item, dict) and "_object" in item else item


def _mark(trafo: pd.DataFrame, kind: str, keys: dict[str, Any]) -> bool:
    if kind not in _TAP_CONTROLLERS or keys.get("element", keys.get("trafotable", "trafo")) != "trafo":
        return False
    index = np.ravel(keys["element_index"] if "element_index" in keys else keys["tid"]).astype(np.int64)
    if kind == "DiscreteTapControl":
        lower, upper = (np.asarray(keys[key], dtype=float) for key in ("vm_lower_pu", "vm_upper_pu"))
    else:
        lower = upper = np.asarray(keys["vm_set_pu"], dtype=float)
    marks = {"autoTap": True, "autoTapSide": keys["side"], "autoTapSetp": (lower + upper) / 2}
    for column, value in (marks | {"autoTapBand": np.abs(upper - lower) / 2}).items():
        trafo.loc[trafo.loc[index].index, column] = np.broadcast_to(value, index.shape).tolist()
    return True


def settle_taps(net: pandapowerNet, config: NetworkConfig) -> list[str]:
    """Lay the config over the marks, and make pandapower apply the taps that count. Returns notes for the user."""
    trafo, apply, notes = net.trafo, config.apply_taps, []
    if config.tap_control == "fixed":
        if len(automatic := trafo.index[trafo.autoTap & trafo.in_service]):
            notes.append(f"The automatic tap of trafo {listing(automatic)} stays put: network.tap_control is fixed.")
        trafo["autoTap"] = False
    elif config.tap_setpoint_pu is not None:
        notes += _regulate_substation(net, config.tap_setpoint_pu)
    if not len(trafo):
        return notes
    neutral = trafo.tap_neutral.fillna(((trafo.tap_min + trafo.tap_max) / 2).round()).fillna(0.0)
    incomplete = trafo.in_service & (trafo.tap_changer_type.isna() | trafo.tap_neutral.isna())
    moved = ((trafo.tap_pos - neutral) * trafo.tap_step_percent).abs() > 0
    ignored = incomplete & moved & trafo.tap_side.isin(["hv", "lv"]) & ~trafo.autoTap
    applied = (incomplete & trafo.autoTap) | (ignored & apply)
    trafo["tap_neutral"] = trafo.tap_neutral.mask(applied, neutral)
    trafo["tap_changer_type"] = trafo.tap_changer_type.mask(applied & trafo.tap_changer_type.isna(), "Ratio")
    trafo["tap_pos"] = trafo.tap_pos.mask(trafo.autoTap & trafo.tap_pos.isna(), neutral)
    if ignored.any() and apply:
        notes.append(f"The tap of trafo {listing(trafo.index[ignored])} is applied, which pandapower would not do.")
    elif ignored.any():
        notes.append(
            f"{WARNING}The tap position of trafo {listing(trafo.index[ignored])} has no effect, as in pandapower, for "
            "want of a tap_changer_type or a tap_neutral. Fill them in, or set network.apply_taps to true."
        )
    return notes


def _regulate_substation(net: pandapowerNet, setpoint_pu: float) -> list[str]:
    """The substation's transformers are the first on their way from the slack."""
    import networkx as nx  # slow to load, and most jobs that read a network never come here

    from feederplan.network.reduction.topology import read_wiring

    wiring, trafo = read_wiring(net), net.trafo
    graph = nx.Graph(wiring.couplers + [(b.start, b.end) for b in wiring.closed if b.table != "trafo"])
    graph.add_node(slack := int(net.ext_grid.bus.iloc[0]))
    above = nx.node_connected_component(graph, slack)
    first = pd.Index([b.index for b in wiring.closed if b.table == "trafo" and b.start in above])
    if not len(first):
        raise InputError(
            "network.tap_setpoint_pu is set, but no transformer steps down from the slack. "
            "Set network.slack_voltage_pu in its place."
        )
    trafo.loc[first, ["autoTap", "autoTapSide", "autoTapSetp", "autoTapBand"]] = [True, "lv", setpoint_pu, np.nan]
    known = trafo.loc[first, ["tap_side", "tap_min", "tap_max", "tap_step_percent"]].notna().all(axis=1)
    if known.all():
        return []
    trafo.loc[first[~known], list(ASSUMED)] = list(ASSUMED.values())
    return [f"trafo {listing(first[~known])} has no tap range, so 9 steps of 1.5% each way are assumed."]
