"""What the benchmarks run on: the default study, and synthetic feeders made from its own."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from feederplan.clustering.clusters import Clusters
from feederplan.clustering.partition import find_clusters
from feederplan.config.load import load_config
from feederplan.config.model import Config
from feederplan.home import HOME, SYNTHETIC_YEAR
from feederplan.network.load import load_network
from feederplan.network.model.feeder import Feeder
from feederplan.scenarios.days import Days
from feederplan.scenarios.real import read_real_days, scale_load
from feederplan.scenarios.sampling import sample_days
from feederplan.scenarios.typical import typical_days

BASE_KV = 12.66


@cache
def default_feeder() -> Feeder:
    return load_network(load_config().network).feeder


@cache
def default_clusters() -> Clusters:
    return find_clusters(default_feeder(), load_config().clusters)[0]


@cache
def default_year() -> Days:
    return scale_load(read_real_days(HOME / SYNTHETIC_YEAR), load_config().load.factors())


def default_days(count: int = 4) -> Days:
    config = load_config()
    samples = sample_days(
        default_year(), config.scenarios.samples, config.scenarios.bandwidth, "independent", config.seed
    )
    return typical_days(samples, default_year(), count, 0, config.seed)


def write_finer_feeder(folder: Path, pieces: int) -> Config:
    """The 33-bus feeder with each branch, and its load, cut into equal pieces: 1 + 32 x pieces buses."""
    feeder = default_feeder()
    node, bus = np.repeat(np.arange(1, len(feeder)), pieces), np.arange(1, (len(feeder) - 1) * pieces + 1)
    above = np.where((bus - 1) % pieces == 0, feeder.parent[node] * pieces, bus - 1)
    loads = {"p_mw": np.r_[0, feeder.load_mw[node] / pieces], "q_mvar": np.r_[0, feeder.load_mvar[node] / pieces]}
    ohms = {"r_ohm": feeder.r_pu[node] * BASE_KV**2 / pieces, "x_ohm": feeder.x_pu[node] * BASE_KV**2 / pieces}
    pd.DataFrame({"bus": np.r_[0, bus], "kv": BASE_KV, **loads}).to_csv(folder / "buses.csv", index=False)
    pd.DataFrame({"from": above, "to": bus, **ohms}).to_csv(folder / "branches.csv", index=False)
    return load_config(
        {"network": {"source": str(folder / "buses.csv"), "branches": str(folder / "branches.csv"), "slack_bus": 0}}
    )
