from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from feederplan.scenarios.days import apportion, read_days
from feederplan.scenarios.sampling import sample_days
from feederplan.scenarios.typical import typical_days
from models import year


def test_typical_days_keep_the_mean_of_every_hour(tmp_path):
    samples = sample_days(year(), 300, 0.05, "persistent", seed=1)
    typical_days(samples, year(), 4, 0, seed=1).write(tmp_path / "days.csv")
    days = read_days(tmp_path / "days.csv")
    assert len(days) == 4
    assert days.probability @ days.wind == pytest.approx(samples.wind.mean(axis=0))
    assert not days.pv[:, 0].any()


def test_extreme_days_are_real_unscaled_and_weigh_one_day():
    days = typical_days(year(), year(), 3, 2, seed=1)
    net = year().load - (year().wind + year().pv) / 2
    worst = [net.max(axis=1).argmax(), net.min(axis=1).argmin()]
    assert (days.wind[3:] == year().wind[worst]).all()
    assert list(days.label[3:]) == list(year().label[worst])
    assert days.probability[3:] == pytest.approx(1 / 365)
    assert days.probability.sum() == pytest.approx(1)


def test_each_season_has_its_own_days_and_weight():
    seasons = [[1, 2, 3, 4, 5, 6, 9, 10, 11, 12], [7, 8]]
    real = replace(year(), wind=np.where(np.isin(year().month, [7, 8])[:, None], 0.9, year().wind))
    days = typical_days(sample_days(real, 200, 0.05, "independent", 1, seasons), real, 4, 0, 1, seasons)
    summer = days.take(days.month == 7)
    assert summer.probability.sum() == pytest.approx(62 / 365)
    assert (summer.wind == 0.9).all()


@pytest.mark.parametrize("coupling", ["independent", "persistent"])
@pytest.mark.parametrize("count", [1, 5])
def test_equal_days_become_one(coupling, count):
    real = replace(year().take([0] * count), probability=np.full(count, 1 / count))
    days = typical_days(sample_days(real, 50, 0.05, coupling, 1), real, 4, 0, 1)
    assert len(days) == 1
    assert (days.wind == real.wind[0]).all()


@given(st.integers(12, 500), st.lists(st.integers(1, 365), min_size=1, max_size=12))
def test_shares_are_whole_and_add_up(total, weights):
    counts = apportion(total, np.array(weights))
    assert counts.sum() == total and counts.min() >= 1
