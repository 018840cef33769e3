"""What a pandapower network may hold that the feeder model does not."""

from collections.abc import Collection, Iterator

import pandas as pd
from pandapower import pandapowerNet

from feederplan.errors import InputError, listing
from feederplan.network.formats.schema import MODELLED, flags

_BUS_COLUMNS = ("bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus")
# Each table's meaning, and what may stand in for it.
_ELEMENTS = {
    "trafo3w": ("three-winding transformers", "Replace each with two-winding transformers"),
    "dcline": ("DC lines", "Replace each with a load and an sgen"),
    "ward": ("ward equivalents", "Replace each with a load and a shunt"),
    "xward": ("extended ward equivalents", "Replace each with a load and a shunt"),
    "controller": (
        "controllers other than those of two-winding transformers' taps",
        "Fix the set points that they control, and remove them",
    ),
    "svc": ("static var compensators", "Replace each with a shunt"),
    "ssc": ("static synchronous compensators", "Replace each with an sgen"),
    "tcsc": ("controlled series capacitors", "Replace each with an impedance"),
}
_OPTIONS = {
    "trafo_model": "t",
    "switch_rx_ratio": 2,
    **dict.fromkeys(("consider_line_temperature", "tdpf", "neglect_open_switch_branches"), False),
    **dict.fromkeys(("enforce_p_lims", "enforce_q_lims", "distributed_slack"), False),
}


def other_tables(net: pandapowerNet) -> list[str]:
    """The tables of elements that are not modelled, whichever this version of pandapower has."""
    return [
        name
        for name, table in net.items()
        if isinstance(table, pd.DataFrame)
        and name not in MODELLED
        and not name.startswith(("_", "res_"))
        and (name in _ELEMENTS or "in_service" in table)
    ]


def _in_service(net: pandapowerNet) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each such table's name, and the buses of its elements that are in service."""
    for name in other_tables(net):
        if len(table := net[name]):
            rows = table[flags(name, table, "in_service")]
            yield name, rows[rows.columns.intersection(_BUS_COLUMNS)]


def buses_of_other_branches(net: pandapowerNet) -> set[int]:
    return {bus for _, buses in _in_service(net) if buses.shape[1] > 1 for bus in buses.to_numpy().flat}


def refuse_unsupported(net: pandapowerNet, buses: Collection[int]) -> None:
    """Refuse whatever is not modelled and acts on `buses`."""
    for name, at in _in_service(net):
        index = at.index[at.isin(buses).any(axis=1)] if at.shape[1] else at.index
        _refuse(name, index, *_ELEMENTS.get(name, (f"{name} elements", "Replace them with loads or sgens")))

    def rows(name: str, column: str = "bus") -> pd.DataFrame:
        return net[name][net[name].in_service & net[name][column].isin(buses)]

    def marked(table: pd.DataFrame, *columns: str) -> pd.Index:
        return table.index[table[table.columns.intersection(columns)].any(axis=1)]

    for side in ("hv_bus", "lv_bus"):
        tabled = marked(rows("trafo", side), "tap_dependency_table", "tap_dependent_impedance")
        fix = "Enter the present tap's values, and set tap_dependency_table to False"
        _refuse("trafo", tabled, "tap characteristic tables", fix)
    fix = "Enter the present step's power, and set step_dependency_table to False"
    _refuse("shunt", marked(rows("shunt"), "step_dependency_table"), "step characteristic tables", fix)
    for side in ("from_bus", "to_bus"):
        z = rows("impedance", side)
        uneven = z.index[(z.rft_pu != z.rtf_pu) | (z.xft_pu != z.xtf_pu)]
        _refuse("impedance", uneven, "impedances that differ by direction", "Give both directions the same values")
    for option, default in _OPTIONS.items():
        if (value := net.user_pf_options.get(option, default)) != default:
            raise InputError(f"user_pf_options sets {option} to {value}, which is not modelled. Remove that option.")


def _refuse(name: str, index: pd.Index, what: str, way_out: str) -> None:
    if len(index):
        raise InputError(f"{name} {listing(index)}: {what} are not modelled. {way_out}, or set them out of service.")
