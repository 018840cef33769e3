"""The same planning problem in PyPSA, with its linear power flow, solved by HiGHS."""

import logging
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pypsa

from feederplan.arrays import DAYS_A_YEAR, HOURS, Ints
from feederplan.dispatch import ledger
from feederplan.dispatch.costs import Accounts
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.problem import Problem
from feederplan.errors import CheckError

Site = tuple[int, Ints]
"""A device, and the nodes that may take it."""
TANGENTS = 3  # of each branch's loss


def plan_in_pypsa(problem: Problem, clusters: Sequence[Ints], losses: bool) -> Fleet:
    """Sizes spread over all buses; then each site goes to the bus with most of its size, and is sized again."""
    logging.disable(logging.WARNING)
    warnings.filterwarnings("ignore", module="pypsa")
    sites = [(device, nodes) for device in range(len(problem.devices)) for nodes in clusters]
    spread = _sizes(problem, sites, losses)
    sites = [(device, nodes[[size.argmax()]]) for (device, nodes), size in zip(sites, spread, strict=True)]
    device, node = np.array([(device, nodes[0]) for device, nodes in sites]).T
    return Fleet(device, node, np.concatenate(_sizes(problem, sites, losses)).clip(0))


def _sizes(problem: Problem, sites: list[Site], losses: bool) -> list[np.ndarray]:
    """In kW or kWh, for each site's nodes."""
    network, case, devices = _network(problem, sites), problem.case, problem.devices
    per_mw = 1000 / devices.power_ratio
    tangents = {"mode": "tangents", "segments": TANGENTS} if losses else False
    model = network.optimize.create_model(transmission_losses=tangents, include_objective_constant=False)
    for number, (device, nodes) in enumerate(sites):
        sizes = model[f"{'StorageUnit' if devices.is_reservoir[device] else 'Generator'}-p_nom"].loc[
            _names(device, nodes)
        ]
        largest = case.technologies[devices.technology[device]].size[1] / per_mw[device]
        model.add_constraints(sizes.sum() <= largest, name=f"site-{number}")
    solve(network, case.economics.loss_price * network.snapshot_weightings.objective if losses else None)
    built = pd.concat([network.generators.p_nom_opt, network.storage_units.p_nom_opt])
    return [per_mw[device] * built[_names(device, nodes)].to_numpy() for device, nodes in sites]


def solve(network: pypsa.Network, loss_prices: pd.Series | None) -> None:
    """The model that has been made of it."""
    if loss_prices is not None:
        loss = network.model["Line-loss"]
        network.model.objective += (loss * loss.coords["snapshot"].copy(data=loss_prices.to_numpy())).sum()
    # The interior point takes less than a third of the simplex method's time here.
    status, condition = network.optimize.solve_model(solver="ipm", threads=1, output_flag=False, io_api="direct")
    if status != "ok":
        raise CheckError(f"PyPSA found no plan: {condition}.")


def _names(device: int, nodes: Ints) -> list[str]:
    return [f"unit {device} at {node}" for node in nodes]


def _network(problem: Problem, sites: list[Site]) -> pypsa.Network:
    network = grid_in_pypsa(problem, pd.RangeIndex(HOURS * len(problem.days)))
    yearly_cost = Accounts(problem).linear_costs().per_size
    for device, nodes in sites:
        add_units(network, problem, (device, nodes), _names(device, nodes), yearly_cost[device])
    return network


def _each(network: pypsa.Network, values: np.ndarray, names: Sequence[str] | np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(np.broadcast_to(values, (len(names), len(network.snapshots))).T, network.snapshots, names)


def grid_in_pypsa(problem: Problem, snapshots: pd.Index) -> pypsa.Network:
    """In per unit of 1 kV and 1 MVA, so that ohms are our per-unit values."""
    feeder, _, days = problem
    network, buses = pypsa.Network(), np.arange(len(feeder)).astype(str)
    network.set_snapshots(snapshots)
    network.snapshot_weightings["objective"] = DAYS_A_YEAR * days.probability.repeat(HOURS)
    price = ledger.by_line(ledger.planning_prices(problem))
    network.add("Bus", buses)
    lines = {"r": feeder.r_pu[1:], "x": feeder.x_pu[1:], "s_nom": feeder.limit_mva[1:]}
    network.add("Line", buses[1:], bus0=buses[feeder.parent[1:]], bus1=buses[1:], **lines)
    network.add("Load", buses, bus=buses, p_set=_each(network, feeder.demand(*days.drivers())[0], buses))
    network.add("Generator", "import", bus="0", p_nom=feeder.limit_mva[1:].sum(), marginal_cost=price[ledger.PURCHASE])
    selling = {"p_nom": feeder.export_limit_mw, "p_min_pu": -1, "p_max_pu": 0, "marginal_cost": -price[ledger.SALE]}
    network.add("Generator", "export", bus="0", **selling)
    return network


def add_units(
    network: pypsa.Network, problem: Problem, site: Site, names: list[str], yearly_cost: float, **more: int
) -> None:
    """`yearly_cost` is per kW or kWh, and `more` are further attributes of PyPSA's."""
    device, nodes = site
    devices, days = problem.devices, problem.days
    price = ledger.by_line(ledger.planning_prices(problem))
    capital_cost = 1000 * yearly_cost / devices.power_ratio[device]
    unit = {"bus": nodes.astype(str), "p_nom_extendable": True, "capital_cost": capital_cost, **more}
    fed_price, drawn_price = price[ledger.FED][device], price[ledger.DRAWN][device]
    if not devices.is_reservoir[device]:
        output = _each(network, days.output(devices.series[device]).ravel(), names)
        network.add("Generator", names, **unit, p_max_pu=output, marginal_cost=fed_price[0])
        return
    network.add(
        "StorageUnit",
        names,
        **unit,
        max_hours=devices.usable_share[device] / devices.power_ratio[device],
        efficiency_store=devices.efficiency[device],
        efficiency_dispatch=devices.efficiency[device],
        marginal_cost=_each(network, fed_price + drawn_price / devices.efficiency[device] ** 2, names),
        state_of_charge_set=_each(network, np.tile([np.nan] * (HOURS - 1) + [0], len(days)), names),
    )
