"""Dispatch under negative prices, demand charges and wear, against a mixed-integer model and the other solver."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, sparse

from benchmarks.prices import market_prices
from feederplan.dispatch import ledger
from feederplan.dispatch.annuity import annuity
from feederplan.dispatch.convex.day import solve_day
from feederplan.dispatch.costs import Accounts
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.operate import Operator
from feederplan.dispatch.problem import Problem
from feederplan.dispatch.wear import wears_of
from feederplan.search.cuts.search import Effort, search_by_cuts
from feederplan.search.objective import Objective
from feederplan.search.sites import space_of
from models import TWO, case, random_feeder, random_fleet, some_days, year

COST = {"operation.objective": "cost", "economics.storage_subsidy": 0}
SLOW = pytest.mark.slow
STORAGE = 2
BATTERY = Fleet(np.array([STORAGE]), np.array([1]), np.array([2000.0]))


def lossless():
    feeder, none = random_feeder(0, nodes=2), np.zeros(2)
    parts = ("head_mw", "head_mvar", "tail_mw", "tail_mvar", "shunt_mw", "shunt_mvar", "shunt_loss_mw")
    plain = {"ratio": none + 1, "limit_mva": none + np.inf, "export_limit_mw": np.inf, "slack_voltage_pu": 1.0}
    plain |= {"generation_mw": np.zeros((3, 2)), "generation_mvar": np.zeros((3, 2))}
    return replace(feeder, r_pu=none + 1e-9, x_pu=none + 1e-9, **dict.fromkeys(parts, none), **plain)


def market_days(days, seed=1):
    load = days.load * np.random.default_rng(seed).uniform(0.25, 1, days.load.shape)
    return replace(days, load=load, market={"price": market_prices(days, seed) - 100})


def operated(problem, fleet):
    return Accounts(problem).costs(fleet, Operator(problem, 2).operate(fleet.as_batch()).ledgers[0])


def mixed_integer_bill(load, price, month, charge, running):
    """Hourly columns: charge, discharge, level, import, export, charging?, importing? Then each month's peak."""
    hours, power, big = len(load), 0.6, 3.0
    one, peaks = sparse.eye_array(hours), sparse.csr_array(month[:, None] == np.unique(month), dtype=float)
    first = np.arange(hours) % 24 == 0
    change = one - sparse.diags_array(1.0 * ~first[1:], offsets=-1)
    rows = [
        ([-0.95 * one, one / 0.95, change, None, None, None, None, None], 0.2 * first, 0.2 * first),
        ([-one, one, None, one, -one, None, None, None], load, load),
        ([one, None, None, None, None, -power * one, None, None], -np.inf, 0),
        ([None, one, None, None, None, power * one, None, None], -np.inf, power),
        ([None, None, None, one, None, None, -big * one, None], -np.inf, 0),
        ([None, None, None, None, one, None, big * one, None], -np.inf, big),
        ([None, None, None, one, None, None, None, -peaks], -np.inf, 0),
    ]
    sides = (np.concatenate([np.broadcast_to(row[side], hours) for row in rows]) for side in (1, 2))
    level, ones, zeros = np.where(np.roll(first, -1), 0.2, 2.0), np.ones(hours), np.zeros(hours)
    found = optimize.milp(
        np.r_[running * ones, running * ones, zeros, price, -0.7 * price, zeros, zeros, charge],
        constraints=optimize.LinearConstraint(sparse.block_array([row[0] for row in rows]), *sides),
        # At a positive price neither doing both nor buying to sell can pay.
        integrality=np.r_[np.zeros(5 * hours), price < 0, price < 0, 0 * charge],
        bounds=(
            np.r_[zeros, zeros, 0.2 * ones, np.zeros(4 * hours), 0 * charge],
            np.r_[ones, ones, level, big * ones, big * ones, ones, ones, big + 0 * charge],
        ),
        options={"mip_rel_gap": 1e-5},
    )
    assert found.success
    return found.fun


@pytest.mark.parametrize(
    ("running", "months"),
    [(0.015, 2), pytest.param(0.015, 12, marks=SLOW), pytest.param(0, 12, marks=SLOW)],
)
def test_months_of_a_battery_match_a_mixed_integer_model(running, months):
    keys = case(COST | {"tariff.demand_charge": 33, "technologies.storage.running_cost": running})
    days = market_days(year()).take(year().month <= months)  # each still weighs one day
    problem = Problem(lossless(), keys, days)
    price, month = days.market["price"], days.month.repeat(24)
    assert 0.03 < (price < 0).mean() < 0.2
    best = sum(
        mixed_integer_bill(2 * days.load.ravel()[own], price.ravel()[own], month[own], np.full(1, 33e3), 1000 * running)
        for own in month == np.unique(month)[:, None]
    )
    costs, without = operated(problem, BATTERY), operated(problem, BATTERY.take(slice(0))).annual
    assert without - (costs.annual - costs.investment) == pytest.approx(without - best, rel=1e-3)


@pytest.mark.parametrize("cycle_life", [1500, 7300, 1e6])
def test_wear_is_priced_so_that_no_other_price_does_better(cycle_life):
    days, keys = some_days(*range(0, 360, 6)), case(COST | {"technologies.storage.cycle_life": cycle_life})
    problem, totals = Problem(lossless(), keys, days), []
    for price in np.linspace(0, 1.2, 25):
        dearer = case(COST | {"technologies.storage.running_cost": 0.015 + price / 2})
        book = Operator(problem._replace(case=dearer)).operate(BATTERY.as_batch()).ledgers[0]
        totals.append(Accounts(problem).costs(BATTERY, book).annual)
    costs = operated(problem, BATTERY)
    cycles = (
        365
        * Operator(problem).operate(BATTERY.as_batch()).ledgers[0][:, ledger.FED][:, STORAGE].mean()
        * 24
        / 0.95
        / 1.8
    )
    life = min(16, cycle_life / cycles)
    assert costs.annual <= min(totals) + 100
    assert costs.investment + costs.wear == pytest.approx(3e6 * 0.06 / (1 - 1.06**-life))
    assert cycles == pytest.approx({1500: 1500 / 16, 7300: 7300 / 16, 1e6: 730}[cycle_life], rel=0.05)


@given(st.floats(100, 20_000), st.floats(0, 3000), st.floats(0, 2000))
def test_wear_is_never_below_a_price_less_its_rebate(cycle_life, price, cycles):
    (wear,) = wears_of(case({"technologies.storage.cycle_life": cycle_life}))
    true = 1500 * (annuity(0.06, min(16, cycle_life / max(cycles, 1e-9))) - annuity(0.06, 16))
    assert true >= price * cycles * 0.9 * 0.95 / 1000 - wear.rebate(price) - 1e-9


def hard_problem(seed, **more):
    """Prices far below the loss price, hours that sell for more than they buy, and two demand periods."""
    random, days = np.random.default_rng(seed), some_days(seed % 300, seed % 300 + 1, seed % 300 + 40)
    price = random.uniform(-400, 1000, days.load.shape)
    period = np.broadcast_to(1.0 + (np.arange(24) > 15), price.shape)
    market = {"price": price, "sell_price": price + random.uniform(-300, 60, price.shape)}
    market |= {"demand_period": period, "period_charge": 5 * period, "standing_charge": 0 * price + 3}
    keys = COST | {"tariff.demand_charge": 20, "operation.reactive_support": bool(seed % 2)} | more
    problem = Problem(random_feeder(seed, nodes=7), case(keys), replace(days, market=market))
    return problem, space_of(problem.feeder, TWO, problem.case), random


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=SLOW) for seed in range(2, 8))])
def test_the_solvers_agree_and_the_dispatch_is_physical(seed):
    problem, space, random = hard_problem(seed)
    operator, fleet = Operator(problem), random_fleet(space, random)
    found, terms = operator.operate(fleet.as_batch(), True), operator.terms_finder.find(fleet).by_day
    dispatch, (feeder, _, days) = found.dispatch_of(0), problem
    assert not found.fallbacks.any() and not np.minimum(dispatch.charge_kw, dispatch.discharge_kw).any()
    book = ledger.ledger_of(problem, fleet, dispatch, ledger.flows_of(feeder, days, fleet, dispatch))
    assert book == pytest.approx(found.ledgers[0], abs=1e-6)
    for day in ([0], [1], [2]):
        other = solve_day(problem.on(days.take(day)), terms[day], fleet, dispatch.take(day))
        own = ledger.priced(book[day], terms[day])
        assert ledger.priced(other.ledger, terms[day]).sum() == pytest.approx(own.sum(), abs=2e-3 * abs(own).sum())


def test_cvxpy_alone_finds_as_cheap_a_dispatch():
    fast, space, random = hard_problem(1)
    fast = fast.on(fast.days.take([0]))
    cvxpy = fast._replace(case=fast.case.with_solver("cvxpy"))
    fleet = random_fleet(space, random)
    assert operated(cvxpy, fleet).objective == pytest.approx(operated(fast, fleet).objective, rel=2e-3)


@pytest.mark.parametrize(
    ("seed", "cycle_life", "site_cost"),
    [
        (0, None, 0),
        (1, 2000, 50_000),
        *(pytest.param(seed, [None, 2000, 6000][seed % 3], 50_000 * (seed % 2), marks=SLOW) for seed in range(2, 14)),
    ],
)
def test_no_plan_is_below_the_bound(seed, cycle_life, site_cost):
    storage = {"cycle_life": cycle_life, "site_cost": site_cost, "upkeep": 0.02, "optional": bool(seed % 3)}
    problem, space, random = hard_problem(seed, **{"technologies.storage": storage})
    relaxed = search_by_cuts(problem, space, Effort(20, 1e-3)).relaxed
    fleets = [relaxed.fleet(space), *(random_fleet(space, random) for _ in range(5))]
    values = Objective(problem)(fleets)
    assert relaxed.lower_bound <= values.min() and values[0] == values.min()
    assert values[0] == pytest.approx(operated(problem, fleets[0]).objective, rel=1e-9)
