"""A chain of lines, and its costs by a power flow and an enumeration that share no code with the package."""

import itertools
from functools import cache

import numpy as np
import pandapower as pp
import pandas as pd

KV = 20.0
OHM_PER_KM = 0.6 + 0.35j
RATED_KA = 0.1
RATE = 0.06
PRICE = 80.0  # per MWh lost
JOB, PER_KM, LIFE = 9000.0, 50_000.0, 40
SHAPE = np.round(0.55 + 0.45 * np.exp(-(((np.arange(24) - 19) / 2.0) ** 2)), 3)
YEARS = [2026, 2030, 2035]
LAST_YEAR = 2040


def chain_study(folder, lengths_km, loads_mw, rated_ka=RATED_KA):
    """A utility that may lay parallel lines. Bus 0 is the slack."""
    net = pp.create_empty_network()
    pp.create_buses(net, len(loads_mw) + 1, KV)
    pp.create_ext_grid(net, 0)
    for bus, (km, mw) in enumerate(zip(lengths_km, loads_mw, strict=True), 1):
        pp.create_line_from_parameters(net, bus - 1, bus, km, OHM_PER_KM.real, OHM_PER_KM.imag, 0, rated_ka)
        pp.create_load(net, bus, mw)
    pp.to_json(net, str(folder / "chain.json"))
    hours = np.arange(48) % 24  # A single day would be repeated for a year.
    day = {"wind": 0.4 + 0 * hours, "pv": np.maximum(0, 1 - ((hours - 12) / 6) ** 2)}
    day_file = folder / "day.csv"
    times = pd.date_range("2021-06-01", periods=48, freq="h")
    pd.DataFrame({"time": times, "load": SHAPE[hours], **day}).to_csv(day_file, index=False)
    battery = {"size": [0, None], "optional": True, "investment": 60, "running_cost": 0, "life_years": 10}
    return {
        "network": {
            "source": str(folder / "chain.json"),
            "slack_voltage_pu": 1.0,
            "voltage_limits_pu": [0.93, 1.07],
            "export_limit_mw": None,
        },
        "profiles": {name: {"path": str(day_file)} for name in day},
        "load": {"peak": 1, "path": str(day_file)},
        "tariff": {"base_price": PRICE, "factors": [1] * 24},
        "scenarios": {"samples": 2, "days": 1},
        "clusters": {"count": 1},
        "economics": {"owner": "utility", "discount_rate": RATE, "loss_price": 0, "storage_subsidy": 0},
        "technologies": {"storage": battery},
        "operation": {"limits": "held", "objective": "cost", "reactive_support": False},
        "planning": {"method": "relaxation", "days": "all", "max_penetration": None, "build": []},
        "measures": {
            "allow": ["lines"],
            "lines": {"conductors": {}, "cost_per_km": PER_KM, "job_cost": JOB, "life_years": LIFE},
        },
        "cases": {"case1": {"measures": {"allow": []}}, "planned": {}},
        "compare": ["case1", "planned"],
    }


def yearly_loss_cost(lengths_km, loads_mw, circuits):
    """With so many new circuits on each line; infinite outside limits."""
    count = 1 + np.array(circuits)
    ohm = (OHM_PER_KM * np.array(lengths_km) / count)[:, None]
    power = np.outer(loads_mw, SHAPE)
    kv = np.full(power.shape, KV + 0j)
    for _ in range(60):
        current = np.conj(power / kv)[::-1].cumsum(axis=0)[::-1]
        kv = KV - (ohm * current).cumsum(axis=0)
    if not (abs(kv).min() >= 0.93 * KV and (abs(current) / np.sqrt(3) <= RATED_KA * count[:, None]).all()):
        return np.inf
    return 365 * PRICE * (ohm.real * abs(current) ** 2).sum()


def present_cost_of(outlay, year, life=LIFE):
    """Its annuities, as far as they fall within the horizon."""
    annuity = RATE / (1 - (1 + RATE) ** -life)
    return sum(outlay * annuity * discount(paid + 1) for paid in range(year, min(year + life, LAST_YEAR + 1)))


def discount(year):
    return (1 + RATE) ** (YEARS[0] - year)


def all_chains(lengths_km, loads_mw, growth, price_factors=(1, 1, 1), budget=np.inf, lead_years=0):
    """The present cost of each way to add circuits, by the circuits in each period."""

    @cache
    def operating(period, circuits):
        years = range(YEARS[period], [*YEARS[1:], LAST_YEAR + 1][period])
        grown = (np.array(loads_mw) * (1 + growth) ** (year - YEARS[0]) for year in years)
        costs = (yearly_loss_cost(lengths_km, loads, circuits) for loads in grown)
        return sum(cost * discount(year + 1) for cost, year in zip(costs, years, strict=True))

    found = {}
    of_a_line = itertools.combinations_with_replacement(range(3), len(YEARS))
    for by_line in itertools.product(of_a_line, repeat=len(lengths_km)):
        states = tuple(zip(*by_line, strict=True))
        added = np.diff(states, axis=0, prepend=0)
        outlays = (JOB * (added > 0) + PER_KM * added * lengths_km).sum(axis=1) * price_factors
        too_early = outlays[np.array(YEARS) - lead_years < YEARS[0]].any()
        cost = sum(map(present_cost_of, outlays, YEARS)) + sum(itertools.starmap(operating, enumerate(states)))
        if outlays.max() <= budget and not too_early and cost < np.inf:
            found[states] = cost
    return found


def best_of_all(chains, probabilities, shared_periods):
    """The least expected cost and the least worst regret, from the `all_chains` of each future."""
    best_by_start = []
    for of_future in chains:
        best = {}
        for states, cost in of_future.items():
            best[states[:shared_periods]] = min(cost, best.get(states[:shared_periods], np.inf))
        best_by_start.append(best)
    starts = set.intersection(*map(set, best_by_start))
    costs = np.array([[best[start] for best in best_by_start] for start in starts])
    least = np.array([min(of_future.values()) for of_future in chains])
    return (costs @ probabilities).min(), (costs - least).max(axis=1).min(), least
