"""Small feeders, days and cases for the tests."""

from functools import cache

import numpy as np

from feederplan.config.load import case_of, load_config
from feederplan.home import HOME, SYNTHETIC_YEAR
from feederplan.network.model.feeder import Feeder
from feederplan.scenarios.real import read_real_days, scale_load


def case(overlay=None):
    return case_of(load_config(overlay or {}), None)


@cache
def network33():
    from feederplan.network.load import load_network

    return load_network(load_config().network)


@cache
def year():
    return scale_load(read_real_days(HOME / SYNTHETIC_YEAR), load_config().load.factors())


def some_days(*indices):
    days = year().take(list(indices))
    days.probability[:] = 1 / len(indices)
    return days


def random_feeder(seed, nodes=8, load_mw=2.0):
    """A tree with taps, shunts at both ends, existing generation and some ratings."""
    random = np.random.default_rng(seed)

    def some(low, high, share=1.0):
        values = random.uniform(low, high, nodes) * (random.random(nodes) < share)
        values[0] = 0
        return values

    load = some(0.2, 1)
    load *= load_mw / load.sum()
    shunt = some(0, 2e-3 * load_mw, 0.3)
    return Feeder(
        name="random",
        buses=10 + 3 * random.permutation(nodes),
        parent=np.array([-1] + [random.integers(max(node - 3, 0), node) for node in range(1, nodes)]),
        r_pu=some(0.02, 0.2) / nodes / load_mw,
        x_pu=some(0.02, 0.2) / nodes / load_mw,
        ratio=1 + some(-0.03, 0.03, 0.25),
        head_mw=some(0, 1e-3 * load_mw, 0.3),
        head_mvar=some(-5e-3 * load_mw, 0),
        tail_mw=some(0, 1e-3 * load_mw, 0.3),
        tail_mvar=some(-5e-3 * load_mw, 0),
        limit_mva=np.where(random.random(nodes) < 0.5, random.uniform(0.3, 1, nodes) * load_mw, np.inf),
        shunt_mw=shunt,
        shunt_mvar=some(-0.05 * load_mw, 0, 0.2),
        shunt_loss_mw=shunt / 2,
        load_mw=load,
        load_mvar=load * some(0.2, 0.6),
        generation_mw=np.stack([some(0, 0.1 * load_mw, 0.2) for _ in range(3)]),
        generation_mvar=np.stack([some(0, 0.02 * load_mw, 0.2) for _ in range(3)]),
        slack_voltage_pu=random.uniform(1.0, 1.03),
        min_voltage_pu=0.95,
        max_voltage_pu=1.05,
        export_limit_mw=0.3 * load_mw,
    )
