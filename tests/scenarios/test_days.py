from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from feederplan.scenarios.days import join_days, profile_column, read_days
from feederplan.scenarios.real import real_days

TECHNOLOGIES = ("pv", "west-2", "own_0", "price", "profile_x", "屋顶")


@pytest.fixture
def table():
    """Four days of a `profiles.csv` in which no two values are alike."""
    columns = ["wind", "pv", "load", "own_0", "own_1", "price", *(f"profile_{name}" for name in TECHNOLOGIES)]
    values = pd.DataFrame(np.random.default_rng(0).random((96, len(columns))), columns=columns)
    return values.assign(time=pd.date_range("2021-03-01", periods=96, freq="h"))


def test_a_technology_may_be_named_like_any_other_column(table, tmp_path):
    real_days(table).write(tmp_path / "days.csv")
    days = read_days(tmp_path / "days.csv")
    written = pd.read_csv(tmp_path / "days.csv", float_precision="round_trip")
    assert tuple(days.profiles) == TECHNOLOGIES
    for series in ("wind", "pv", *map(profile_column, TECHNOLOGIES)):
        assert days.output(series).ravel().tolist() == table[series].tolist() == written[series].tolist()
    assert days.market["price"].ravel().tolist() == table.price.tolist()
    assert days.drivers()[3].T.tolist() == table[["own_0", "own_1"]].to_numpy().tolist()


def test_own_profiles_stay_with_their_days(table):
    days = real_days(table)
    days = replace(days, profiles={"west": days.pv / 2})
    for some in (days.take([3, 1]), days.thinned(2), join_days([days.take([2]), days])):
        assert (some.output("profile_west") == some.pv / 2).all()
