"""A pathway of units for one future in PyPSA, with its investment periods, on the days of our own samples."""

import logging
import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd

from benchmarks.peer import TANGENTS, add_units, grid_in_pypsa, solve
from feederplan.arrays import HOURS
from feederplan.dispatch.costs import Accounts
from feederplan.dispatch.plan import Unit
from feederplan.dispatch.problem import Problem
from feederplan.pathway.assets import PlanState, state_of
from feederplan.pathway.blocks import Blocks
from feederplan.pathway.sample import stacked
from feederplan.pathway.tree import Block

SMALLEST = 0.01  # kW or kWh: less is the interior point's tolerance


def pathway_in_pypsa(blocks: Blocks, places: Iterable[tuple[str, int]]) -> dict[Block, PlanState]:
    """It sizes and stages a unit at each place, a technology and a bus. Every unit must outlive the horizon."""
    logging.disable(logging.WARNING)
    warnings.filterwarnings("ignore", module="pypsa")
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
    names = {(name, bus): [f"{name} at {bus} of {year}" for year in tree.keys.years] for name, bus in places}
    for (name, bus), by_year in names.items():
        site = devices.of(name)[0], problem.feeder.nodes([bus], "The pathway")
        for year, of_year in zip(tree.keys.years, by_year, strict=True):
            cost = trends.price(name, year) * yearly_cost[site[0]]
            add_units(network, problem, site, [of_year], cost, build_year=year, lifetime=100)

    losses = {"mode": "tangents", "segments": TANGENTS}
    model = network.optimize.create_model(
        multi_investment_periods=True, transmission_losses=losses, include_objective_constant=False
    )
    per_mw = dict(zip(devices.technology, 1000 / devices.power_ratio, strict=True))
    for (name, bus), by_year in names.items():
        sizes = model[f"{'StorageUnit' if name in setting.case.reservoirs() else 'Generator'}-p_nom"].loc[by_year]
        largest = setting.case.technologies[name].size[1] / per_mw[name]
        model.add_constraints(sizes.sum() <= largest, name=f"{name}-{bus}")
    of_period = network.investment_period_weightings.objective[period].to_numpy()
    solve(network, setting.case.economics.loss_price * network.snapshot_weightings.objective * of_period)

    built_mw = pd.concat([network.generators.p_nom_opt, network.storage_units.p_nom_opt])
    units: list[list[Unit]] = [[] for _ in tree.periods]
    for (name, bus), by_year in names.items():
        added = per_mw[name] * built_mw[by_year].to_numpy()
        in_service = (added * (added > SMALLEST)).cumsum().round(3)
        for number in np.flatnonzero(in_service):
            units[number].append(Unit(name, bus, float(in_service[number])))
    return {block: state_of((), units[block.period]) for block in tree.blocks}
