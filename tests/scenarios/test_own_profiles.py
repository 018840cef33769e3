"""Technologies' own profiles on typical days."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from feederplan.scenarios.days import read_days
from feederplan.scenarios.sampling import sample_days
from feederplan.scenarios.typical import typical_days
from models import year

SEASONS = [[1, 2, 3, 10, 11, 12], [4, 5, 6, 7, 8, 9]]
FAMILIES = {"same": "pv", "wind": "wind", "west": "pv", "light": "wind", "rare": "pv", "none": "pv"}
pytestmark = pytest.mark.parametrize("coupling", ["independent", "persistent"])


@cache
def real():
    days = year().thinned(120)
    rare = np.zeros_like(days.pv)
    rare[5, 23] = 0.5
    profiles = {
        "same": days.pv,
        "wind": days.wind,
        "west": np.roll(days.pv, 2, axis=1),
        "light": np.minimum(2.5 * days.wind, 1),
        "rare": rare,
        "none": 0 * days.pv,
    }
    return replace(days, profiles=profiles)


@cache
def samples(coupling):
    return sample_days(real(), 300, 0.05, coupling, 1, SEASONS)


@cache
def typical(coupling):
    return typical_days(samples(coupling), real(), 8, 0, 1, SEASONS, families=FAMILIES)


def test_they_do_not_change_wind_pv_or_load(coupling):
    plain = replace(real(), profiles={})
    without = typical_days(sample_days(plain, 300, 0.05, coupling, 1, SEASONS), plain, 8, 0, 1, SEASONS)
    for found, expected in zip(typical(coupling).arrays(), without.arrays(), strict=True):
        assert np.array_equal(found, expected)


def test_a_copy_of_the_family_gets_the_familys_days(coupling):
    days = typical(coupling)
    assert days.output("profile_same") == pytest.approx(days.pv, abs=0.003)
    assert days.output("profile_wind") == pytest.approx(days.wind, abs=0.003)


def test_each_season_keeps_its_mean_in_every_hour_within_bounds(coupling):
    for months in SEASONS:
        days = typical(coupling).take(np.isin(typical(coupling).month, months))
        for name, output in days.profiles.items():
            mean = real().profiles[name][np.isin(real().month, months)].mean(axis=0)
            assert np.average(output, 0, days.probability) == pytest.approx(mean, abs=1e-6)
            assert output.min() >= 0 and output.max() <= 1


def test_a_west_facing_plant_shares_the_weather_and_yields_after_the_family(coupling):
    days = typical(coupling)
    west = days.profiles["west"]
    assert west.sum(axis=1) == pytest.approx(days.pv.sum(axis=1), rel=0.06)
    if coupling == "persistent":  # as in each real day; hours that are drawn apart each have their own weather
        assert west == pytest.approx(np.roll(days.pv, 2, axis=1), abs=0.02)
    assert west[:, ~real().pv.any(axis=0)].sum() > 0.01


def test_extreme_days_keep_their_real_output_after_the_samples_were_stored(coupling, tmp_path):
    samples(coupling).write(tmp_path / "samples.csv")
    days = typical_days(read_days(tmp_path / "samples.csv"), real(), 8, 2, 1, SEASONS, families=FAMILIES)
    assert days.profiles["west"][:8] == pytest.approx(typical(coupling).profiles["west"])
    assert (days.profiles["west"][8:] == np.roll(days.pv[8:], 2, axis=1)).all()
