"""The generators of an export, and the slack among them."""

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from feederplan.errors import listing
from feederplan.network.formats.assemble import add_elements
from feederplan.network.formats.pypsa_folder.buses import ELSEWHERE, Buses
from feederplan.network.formats.pypsa_folder.files import PypsaFolder
from feederplan.network.formats.pypsa_folder.injections import in_feeder
from feederplan.network.formats.pypsa_folder.set_points import Attribute, SeriesCollector, attribute, no_power
from feederplan.network.model.feeder import WARNING
from feederplan.network.model.names import BusNames
from feederplan.network.wanting import UNKNOWN, IncompleteError, Wanting
from feederplan.tabular import fold


def add_generators(
    net: pandapowerNet, export: PypsaFolder, buses: Buses, profiles: SeriesCollector, slack_bus: int | None
) -> list[str]:
    gen = export["generators"]
    labels = [carrier or kind for carrier, kind in zip(gen.texts("carrier"), gen.texts("type"), strict=True)]
    rows = in_feeder(gen, buses, type=labels, control=[fold(text) for text in gen.texts("control")])
    slack_buses, notes = _find_slacks(export, buses, rows, slack_bus)
    marked = rows.control == "slack"
    is_slack = marked if marked.any() else rows.bus.isin(slack_buses)
    if not marked.any() and is_slack.any():
        notes.append(f"No generator is marked as the slack, so {listing(rows['name'][is_slack])} stands for the grid.")
    rows = rows[~is_slack]
    holds_voltage = rows.pop("control") == "pv"
    voltage_pu, said = _set_voltages(export, buses, {*slack_buses, *rows.bus[holds_voltage]})
    notes += said
    add_elements(net, "ext_grid", pd.DataFrame({"bus": slack_buses, "vm_pu": [voltage_pu[at] for at in slack_buses]}))

    sign = gen.numbers("sign", 1)
    p_mw, said = _active_power(export, rows)
    p_mw = p_mw.scaled(sign)
    q_mvar = attribute(export, "generators", "q_set").scaled(sign)
    holding = profiles.follow("renewables", rows[holds_voltage], p_mw, no_power(len(gen)))
    add_elements(net, "gen", holding.drop(columns="q_mvar").assign(vm_pu=holding.bus.map(voltage_pu)))
    add_elements(net, "sgen", profiles.follow("renewables", rows[~holds_voltage], p_mw, q_mvar))
    return notes + said


def _find_slacks(
    export: PypsaFolder, buses: Buses, rows: pd.DataFrame, given: int | None
) -> tuple[list[int], list[str]]:
    if marked := sorted(set(rows.bus[rows.control == "slack"])):
        return marked, []
    if given is None and len(rows) == 1 and export["generators"].active().sum() == 1:
        return rows.bus.tolist(), []
    names = BusNames(list(buses.number_of.values()), list(buses.number_of))
    given = None if given is None else names.number_of(given, "network.slack_bus")
    if given is not None and given != ELSEWHERE and given in buses.number_of.values():
        return [given], []
    first = listing((f"{number} is {name}" for name, number in buses.number_of.items() if number != ELSEWHERE), 4)
    wanting = Wanting()
    reason = f"{export.folder}: no generator on the feeder is marked as the slack."
    wanting.add(reason, "slack_bus", UNKNOWN, f"the substation; {first}")
    raise IncompleteError(wanting)


def _set_voltages(export: PypsaFolder, buses: Buses, held: set[int]) -> tuple[dict[int, float], list[str]]:
    """The set point of each of the `held` buses. The feeder has one for all hours, so of a series it is the mean."""
    set_pu = attribute(export, "buses", "v_mag_pu_set", 1)
    voltage_pu = {}
    varying = []
    for row, (name, bus) in enumerate(buses.number_of.items()):
        if bus in held:
            values = np.atleast_1d(set_pu.of(row))
            voltage_pu[bus] = float(np.nanmean(values))
            if np.nanmin(values) < np.nanmax(values):
                span = f"{np.nanmin(values):g} to {np.nanmax(values):g}"
                varying.append(f"{voltage_pu[bus]:.4f} p.u. at {name}, for {span}")
    if not varying:
        return voltage_pu, []
    return voltage_pu, [
        f"{WARNING}buses-v_mag_pu_set.csv: a set voltage cannot vary, so its mean is taken: {listing(varying)}. "
        "network.slack_voltage_pu sets another for the slack."
    ]


def _active_power(export: PypsaFolder, rows: pd.DataFrame) -> tuple[Attribute, list[str]]:
    """`p_set`; or, where there is none, all that a series of `p_max_pu` makes available."""
    size_mw = export["generators"].numbers("p_nom")
    p_set = attribute(export, "generators", "p_set")
    unset = [row for row in rows.index if row not in p_set.series and not p_set.fixed[row]]
    available = export.series("generators", "p_max_pu")
    series = dict(p_set.series.items())
    series |= {row: available[row] * size_mw[row] for row in unset if row in available}
    notes = []
    if weather := [row for row in unset if row in available and size_mw[row]]:
        notes.append(f"Generators with no p_set give p_max_pu times p_nom: {listing(rows['name'][weather])}.")
    if idle := [row for row in unset if row not in weather]:
        notes.append(
            f"{WARNING}Generators with no p_set, and no p_nom with a series of p_max_pu, give no active power: "
            f"{listing(rows['name'][idle])}."
        )
    return Attribute(p_set.fixed, pd.DataFrame(series)), notes
