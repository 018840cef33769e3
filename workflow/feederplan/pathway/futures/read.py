"""Read what the futures need besides the study's own inputs: later networks, weather and temperature."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from feederplan.arrays import HOURS, Floats, Ints
from feederplan.check.hosting import with_spare_output
from feederplan.config.flexible import (
    OF_THE_NETWORK,
    ExistingChargingConfig,
    ExistingHeatPumpsConfig,
    HeatPumpsConfig,
    HomesConfig,
)
from feederplan.config.model import Config
from feederplan.errors import InputError, listing
from feederplan.flexible.heat_pumps import heating_of
from feederplan.flexible.placement import buses_for, with_flexible_loads
from feederplan.flexible.series import series_of_the_networks_pool
from feederplan.network.load import load_network
from feederplan.network.model.feeder import Feeder, warnings_in
from feederplan.network.model.own import column_of
from feederplan.network.network import Network
from feederplan.pathway.futures.layers import file_column
from feederplan.profiles.pairing.feeder_series import Own, groups_of
from feederplan.profiles.pairing.matching import by_weekday, day_numbers
from feederplan.profiles.temperature import temperature_on
from feederplan.scenarios.real import real_days

SAME_BRANCH = 1e-3  # of an impedance or a rating


class FutureInputs(NamedTuple):
    facts: dict[str, Any]
    """`networks`, each with its `source`, its `feeder`, and today's node for each of its `nodes`; and `warnings`."""
    profiles: pd.DataFrame
    """`profiles.csv`, with the further series."""


def read_futures(config: Config, today: Network, profiles: pd.DataFrame) -> FutureInputs:
    dates = day_numbers(pd.DatetimeIndex(profiles.time[::HOURS]))
    today.feeder.nodes([request.bus for request in config.pathway.requests()], "pathway.futures, connections")
    needed = {series: f"its {name}" for name, series in config.plant_of_futures().items()}
    networks: list[dict[str, Any]] = []
    tables = [profiles]
    warnings = []
    for key, source in config.pathway.network_files().items():
        if any(source == earlier["source"] for earlier in networks):
            continue
        try:
            later = _load(config, source)
            nodes, said = _todays_nodes(today, later)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        series, of_dates = _series_on(dates, later, config)
        tables.append(series.rename(columns=lambda name: file_column(len(networks), name)))
        networks.append({"source": source, "feeder": later.feeder.content(), "nodes": nodes})
        needed |= dict.fromkeys(later.feeder.weather_followed(), f"the plant of {source}")
        own_warnings = [text for text in warnings_in(later.feeder.notes) if text not in warnings_in(today.feeder.notes)]
        warnings += [f"{source}: {text}" for text in (*said, *of_dates, *own_warnings)]

    table = pd.concat(tables, axis=1)
    warnings += _add_weather(table, config, needed)
    warnings += _add_temperature(table, dates, config, today.feeder)
    return FutureInputs({"networks": networks, "warnings": warnings}, table)


def _load(config: Config, source: str) -> Network:
    network = load_network(config.network.model_copy(update={"source": source}))
    recognised = {name: load for name, load in config.future_demand().items() if load.kind in OF_THE_NETWORK}
    return with_flexible_loads(network, recognised, config.profiles.time_zone)


def _todays_nodes(today: Network, later: Network) -> tuple[Ints, list[str]]:
    """`(node,)` of the later network, and warnings. Names come first: SimBench numbers one grid's buses anew."""
    feeder = later.feeder
    node_named = _nodes_by_name(today)
    matched = {node: node_named[name] for name, node in _nodes_by_name(later).items() if name in node_named}
    if len(matched) < len(today.feeder) / 2:
        node_of = today.feeder.node_of
        matched = {node: node_of[bus] for bus, node in feeder.node_of.items() if bus in node_of}
    nodes = np.zeros(len(feeder), np.int64)
    for node in range(1, len(feeder)):
        nodes[node] = matched.get(node, nodes[feeder.parent[node]])
    fed_alike = sum(today.feeder.parent[nodes[node]] == nodes[feeder.parent[node]] for node in matched if node)
    if fed_alike < (max(len(feeder), len(today.feeder)) - 1) / 2:
        raise InputError("most of its buses and branches are not today's. Name a later year of the same grid.")

    warnings = []
    new = [node for node in range(1, len(feeder)) if node not in matched]
    if new:
        warnings.append(
            f"today's grid has no bus {listing(feeder.buses[new].tolist())}, so what stands there is put at the "
            "nearest bus toward the substation."
        )
    changed = [node for node in matched if node and _branch_differs(feeder, node, today.feeder, nodes)]
    if changed:
        warnings.append(
            f"the branches into bus {listing(today.feeder.buses[nodes[changed]].tolist())} differ from today's. "
            "Only its loads and plant are used, since the pathway chooses the wires."
        )
    if feeder.batteries.kwh.sum() != today.feeder.batteries.kwh.sum():
        warnings.append("its batteries differ from today's, which stay as they are.")
    return nodes, warnings


def _nodes_by_name(network: Network) -> dict[str, int]:
    """Of the names that one bus alone has."""
    names = network.net.bus.name.reindex(list(network.feeder.node_of)).dropna().astype(str).drop_duplicates(keep=False)
    return {name: network.feeder.node_of[bus] for bus, name in zip(names.index, names, strict=True)}


def _branch_differs(later: Feeder, node: int, today: Feeder, nodes: Ints) -> bool:
    twin = nodes[node]
    ours = [today.r_pu[twin], today.x_pu[twin], today.limit_mva[twin]]
    theirs = [later.r_pu[node], later.x_pu[node], later.limit_mva[node]]
    return today.parent[twin] != nodes[later.parent[node]] or not np.allclose(ours, theirs, SAME_BRANCH)


def _series_on(dates: Ints, later: Network, config: Config) -> tuple[pd.DataFrame, list[str]]:
    """Its own series on the study's days, and warnings."""
    feeder = later.feeder
    columns: dict[str, Floats] = {}
    warnings = []
    if feeder.own.of_files():
        assert later.series is not None
        for group in groups_of(Own(later.series, {}, feeder.own.of_files().kinds)):
            values = group.daily.values[by_weekday(dates, group.daily)]
            columns |= {name: values[:, index].ravel() for index, name in enumerate(group.names)}
            if not np.isin(dates, group.daily.days).all():
                warnings = ["it lacks some of the study's dates, and has days of their season and weekday instead."]
    table = pd.DataFrame(columns, pd.RangeIndex(HOURS * len(dates)))
    for pool in feeder.pools:
        load = config.future_demand()[pool.name]
        assert isinstance(load, ExistingChargingConfig | ExistingHeatPumpsConfig)
        of_pool = series_of_the_networks_pool(load, pool, feeder, table)
        columns |= {column_of(pool.series + part): values for part, values in enumerate(of_pool)}
    return pd.DataFrame(columns, table.index), warnings


def _add_weather(table: pd.DataFrame, config: Config, needed: dict[str, str]) -> list[str]:
    """`needed` says what follows each series. Returns warnings."""
    days, warnings = with_spare_output(real_days(table), config.profiles, set(needed))
    for series, what in needed.items():
        if not days.output(series).any():
            key = f"profiles.{series}.path" if series in ("wind", "pv") else "its profile"
            raise InputError(f"pathway.futures: {what} has no output on any day of the study. Name a file in {key}.")
    for family in warnings:
        table[family] = days.output(family).ravel()
    return [f"The futures' {family}: {text}" for family, text in warnings.items() if text]


def _add_temperature(table: pd.DataFrame, dates: Ints, config: Config, today: Feeder) -> list[str]:
    """Also refuses devices that have no bus, or too little power. Returns warnings."""
    warnings = []
    for name in config.loads_taken_up().values():
        load = config.future_demand()[name]
        assert isinstance(load, HomesConfig)
        buses_for(today, load, f"flexible_loads.{name}")
        if isinstance(load, HeatPumpsConfig):
            if "temperature" not in table:
                found = temperature_on(dates, config.profiles)
                table["temperature"] = found.celsius.ravel()
                warnings += found.warnings
            heating_of(name, load, table.temperature.to_numpy().reshape(-1, HOURS))
    return warnings
