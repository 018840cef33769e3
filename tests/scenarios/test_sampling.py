from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from feederplan.files import read_csv
from feederplan.home import HOME, SYNTHETIC_YEAR
from feederplan.profiles.synthetic import synthetic_year
from feederplan.scenarios.copula import fit_frank, frank_cdf, frank_chance, frank_partner, frank_tau
from feederplan.scenarios.margins import fit_margin
from feederplan.scenarios.real import real_days
from feederplan.scenarios.sampling import sample_days
from models import year

EVEN = (np.arange(20_000) + 0.5) / 20_000


@pytest.fixture(params=["synthetic", "InnerMongolia", "Hebei", "fts213"])
def data(request):
    if request.param == "synthetic":
        return year()
    folder = request.getfixturevalue("real_data")
    if request.param == "fts213":
        table = pd.read_csv(folder / "fts213_area1.csv")
        return real_days(table.assign(time=pd.date_range("2001", periods=len(table), freq="h")))
    wind, pv = (pd.read_csv(folder / f"{name}_cf_2020.csv") for name in ("onwind", "solar"))
    return real_days(pd.DataFrame({"time": wind.time, "wind": wind[request.param], "pv": pv[request.param]}))


def taus(days):
    return np.nan_to_num([stats.kendalltau(days.wind[:, hour], days.pv[:, hour]).statistic for hour in range(24)])


def autocorrelation(days):
    return np.corrcoef(days.wind[:, 1:].ravel(), days.wind[:, :-1].ravel())[0, 1]


def frank_by_rejection(theta, count, random):
    """Independent of the sampler under test: accept uniform points in proportion to the copula's density."""
    u, v, height = random.random((3, 12 * count))
    rest = -np.expm1(-theta)
    density = theta * rest * np.exp(-theta * (u + v)) / (rest - np.expm1(-theta * u) * np.expm1(-theta * v)) ** 2
    keep = height * density.max() < density
    return u[keep][:count], v[keep][:count]


@pytest.mark.parametrize("coupling", ["independent", "persistent"])
def test_samples_keep_each_hours_mean_and_dependence(data, coupling):
    samples = sample_days(data, 10_000, 0.05, coupling, seed=1)
    assert np.abs(samples.wind.mean(axis=0) - data.wind.mean(axis=0)).max() < 0.002
    assert np.abs(samples.pv.mean(axis=0) - data.pv.mean(axis=0)).max() < 0.002
    assert np.abs(taus(samples) - taus(data)).max() < 0.04
    night = data.pv.max(axis=0) == 0
    assert night.any() and not samples.pv[:, night].any()


def test_only_persistent_sampling_keeps_calm_and_windy_days(data):
    persistent, independent = (sample_days(data, 1000, 0.05, name, seed=2) for name in ("persistent", "independent"))
    spread = data.wind.mean(axis=1).std()
    assert persistent.wind.mean(axis=1).std() == pytest.approx(spread, rel=0.1)
    assert autocorrelation(persistent) == pytest.approx(autocorrelation(data), abs=0.05)
    assert independent.wind.mean(axis=1).std() < spread / 3


@pytest.mark.parametrize("theta", [-8, -2, 1.5, 6])
@pytest.mark.parametrize("floor", [0, 0.3])
def test_a_known_parameter_is_recovered_with_and_without_ties(theta, floor):
    u, v = frank_by_rejection(theta, 8000, np.random.default_rng(0))
    assert fit_frank(np.maximum(u - floor, 0), v**2) == pytest.approx(theta, abs=0.25)


@given(st.floats(-15, 15), st.floats(0.01, 0.99), st.floats(0.01, 0.99))
def test_the_sampler_inverts_the_slope_of_equation_4(theta, u, chance):
    v = frank_partner(u, chance, theta)
    slope = (frank_cdf(u + 1e-4, v, theta) - frank_cdf(u - 1e-4, v, theta)) / 2e-4
    assert slope == pytest.approx(chance, abs=1e-4)
    assert frank_chance(u, v, theta) == pytest.approx(chance, abs=1e-6)


def test_tau_is_odd_and_smooth_through_zero():
    assert frank_tau(0.0101) == pytest.approx(0.0101 / 9, rel=1e-4)
    assert frank_tau(-5.736) == pytest.approx(-0.5, abs=1e-4)


def test_away_from_the_bounds_the_margin_is_scipys_kde():
    values = np.random.default_rng(3).uniform(0.3, 0.7, 200)
    kde = stats.gaussian_kde(values, 0.05 / values.std(ddof=1))
    for chance in (0.05, 0.3, 0.8):
        assert kde.integrate_box_1d(-1, fit_margin(values, 0.05).quantile(chance)) == pytest.approx(chance, abs=2e-3)


@given(st.lists(st.sampled_from([0.0, 1.0]) | st.floats(1e-6, 1), min_size=1, max_size=40), st.floats(0.005, 1))
def test_a_margin_stays_within_bounds_and_keeps_its_mean(values, bandwidth):
    drawn = fit_margin(np.array(values), bandwidth).quantile(EVEN)
    assert drawn.min() >= 0 and drawn.max() <= 1
    assert drawn.mean() == pytest.approx(np.mean(values), abs=1e-3)
    assert np.mean(drawn == 0) == pytest.approx(values.count(0) / len(values), abs=1e-3)


def test_load_follows_the_weather_that_it_came_with():
    real = replace(year(), load=np.repeat(0.5 + year().wind.mean(axis=1, keepdims=True), 24, axis=1))
    samples = sample_days(real, 1000, 0.05, "persistent", seed=4)
    assert np.corrcoef(samples.load.mean(axis=1), samples.wind.mean(axis=1))[0, 1] > 0.9
    assert samples.load.mean() == pytest.approx(real.load.mean())


def test_the_embedded_year_is_the_generators_and_has_its_stated_statistics():
    table = read_csv(HOME / SYNTHETIC_YEAR)
    pd.testing.assert_frame_equal(table, synthetic_year(), atol=1.1e-4)
    found = (
        table.wind.mean(),
        table.pv.mean(),
        year().wind.mean(axis=1).std(),
        table.wind.autocorr(),
        table.wind.autocorr(24),
    )
    assert found == pytest.approx((0.299, 0.169, 0.161, 0.987, 0.48), abs=0.01)
