"""A pathway of units for one future in PyPSA, with its investment periods, on the days of our own samples."""

import logging
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from benchmarks.peer import TANGENTS, Site, add_units, grid_in_pypsa, solve
from feederplan.arrays import HOURS, Floats, Ints
from feederplan.dispatch.costs import Accounts
from feederplan.dispatch.plan import Unit
from feederplan.dispatch.problem import Problem
from feederplan.pathway.assets import State, state_of
from feederplan.pathway.blocks import Blocks
from feederplan.pathway.sample import stacked
from feederplan.pathway.tree import Block

SMALLEST = 0.01  # kW or kWh: less is the interior point's tolerance


def pathway_in_pypsa(blocks: Blocks, clusters: Sequence[Ints]) -> dict[Block, State]:
    """Sited as in `plan_in_pypsa`. Every unit must outlive the horizon."""
    logging.disable(logging.WARNING)
    warnings.filterwarnings("ignore", module="pypsa")
    setting = blocks.setting
    devices = setting.assets.devices
    sites = [(device, nodes) for device in range(len(devices)) for nodes in clusters]
    spread = _sizes(blocks, sites)
    sites = [(device, nodes[[size.sum(axis=0).argmax()]]) for (device, nodes), size in zip(sites, spread, strict=True)]
    units: list[list[Unit]] = [[] for _ in setting.tree.periods]
    for (device, nodes), added in zip(sites, _sizes(blocks, sites), strict=True):
        in_service = (added * (added > SMALLEST)).cumsum().round(3)
        for period in np.flatnonzero(in_service):
            bus = int(setting.futures.feeder.buses[nodes[0]])
            units[period].append(Unit(devices.technology[device], bus, float(in_service[period])))
    return {block: state_of((), units[block.period]) for block in setting.tree.blocks}


def _sizes(blocks: Blocks, sites: list[Site]) -> list[Floats]:
    """For each site, the kW or kWh `(period, node)` that are added."""
    setting = blocks.setting
    tree = setting.tree
    (trends,) = setting.futures.trends.values()
    samples = [blocks.sample(block).weights() for block in tree.blocks]
    days = [day for sample in samples for day in sample]
    weights = [weight for sample in samples for weight in sample.values()]
    problem = Problem(setting.futures.feeder, setting.case, stacked(setting.futures, days, weights))
    period = np.repeat(tree.keys.years, [HOURS * len(sample) for sample in samples])
    network = grid_in_pypsa(problem, pd.MultiIndex.from_arrays([period, np.arange(len(period))]))
    network.investment_period_weightings["objective"] = list(map(tree.weight, tree.blocks))

    devices = problem.devices
    yearly_cost = Accounts(problem).linear_costs().per_size
    names = [
        [[f"unit {device} at {node} of {year}" for node in nodes] for year in tree.keys.years]
        for device, nodes in sites
    ]
    for (device, nodes), by_year in zip(sites, names, strict=True):
        for year, of_year in zip(tree.keys.years, by_year, strict=True):
            cost = trends.price(devices.technology[device], year) * yearly_cost[device]
            add_units(network, problem, (device, nodes), of_year, cost, build_year=year, lifetime=100)

    losses = {"mode": "tangents", "segments": TANGENTS}
    model = network.optimize.create_model(
        multi_investment_periods=True, transmission_losses=losses, include_objective_constant=False
    )
    per_mw = 1000 / devices.power_ratio
    for number, ((device, _), by_year) in enumerate(zip(sites, names, strict=True)):
        sizes = model[f"{'StorageUnit' if devices.is_reservoir[device] else 'Generator'}-p_nom"].loc[np.ravel(by_year)]
        largest = setting.case.technologies[devices.technology[device]].size[1] / per_mw[device]
        model.add_constraints(sizes.sum() <= largest, name=f"site-{number}")
    of_period = network.investment_period_weightings.objective[period].to_numpy()
    solve(network, setting.case.economics.loss_price * network.snapshot_weightings.objective * of_period)
    built = pd.concat([network.generators.p_nom_opt, network.storage_units.p_nom_opt])
    return [
        per_mw[device] * np.array([built[of_year].to_numpy() for of_year in by_year])
        for (device, _), by_year in zip(sites, names, strict=True)
    ]
