from datetime import timedelta

import numpy as np
import pytest
from scipy.signal import lfilter

from tests.twin.forecast.history import feeds_of, forecast_of, task_of
from twin.forecast.fitting.dynamic_factors import common_covariance, yule_walker
from twin.forecast.forecaster import MEDIAN
from twin.forecast.models.factor import FactorModel

ROWS, NOW = 60 * 96, 59 * 96
DAILY = 0.1 * np.sin(np.arange(ROWS + 96) / 96 * 2 * np.pi)


@pytest.fixture(scope="module")
def farms():
    """Two pairs of neighbours. Each pair shares a wind of which 90 % is left after a step."""
    random = np.random.default_rng(0)
    wind = lfilter([0.04], [1, -0.9], random.standard_normal((ROWS, 2)), axis=0)
    return 0.5 + DAILY[:ROWS, None] + wind[:, [0, 0, 1, 1]] + random.normal(0, 0.015, (ROWS, 4))


@pytest.fixture(scope="module")
def trained(farms):
    model, known = FactorModel(task_of("wind", 4)), feeds_of(farms).known_at(NOW)
    model.train(known)
    return model, known


def test_yule_walker_finds_the_matrices_of_a_var():
    first, second = np.array([[0.5, 0.3], [0, 0.2]]), np.array([[0, 0], [-0.4, 0.1]])
    series = np.random.default_rng(0).standard_normal((8000, 2))
    for time in range(2, len(series)):
        series[time] += first @ series[time - 1] + second @ series[time - 2]
    assert yule_walker(series, 2) == pytest.approx(np.array([first, second]), abs=0.04)


def test_one_wind_that_reaches_the_farms_in_turn_is_one_dynamic_factor():
    wind = np.random.default_rng(0).standard_normal(5000)
    common, count = common_covariance(np.column_stack([np.roll(wind, lag) for lag in range(3)]), 48)
    assert count == 1  # static components would need three
    assert common == pytest.approx(np.eye(3), abs=0.08)


def test_the_forecast_fades_from_the_present_to_the_daily_pattern(farms):
    farms = farms.copy()
    farms[NOW - 20 : NOW + 1] = 0.5 + DAILY[NOW - 20 : NOW + 1, None] + [0.2, 0.2, -0.2, -0.2]
    median = forecast_of(FactorModel(task_of("wind", 4)), feeds_of(farms), NOW)[..., MEDIAN]
    expected = 0.5 + DAILY[NOW + 1 : NOW + 25, None] + np.outer(0.9 ** np.arange(1, 25), [0.2, 0.2, -0.2, -0.2])
    assert median == pytest.approx(expected, abs=0.05)


def test_late_readings_give_the_forecast_of_their_own_time_further_on(farms, trained):
    model, _ = trained
    late, earlier = feeds_of(farms, delay=3).known_at(NOW), feeds_of(farms).known_at(NOW - 3)
    assert model.predict(late)[:-3, :, MEDIAN] == pytest.approx(model.predict(earlier)[3:, :, MEDIAN], abs=0.01)


def test_scenarios_keep_the_correlations_in_space_and_time_and_the_daily_pattern(farms, trained):
    model, known = trained
    scenarios = model.scenarios(known, 200, seed=1)
    assert scenarios.shape == (200, 96, 4)
    assert np.corrcoef(scenarios.reshape(-1, 4).T) == pytest.approx(np.corrcoef(farms.T), abs=0.1)
    assert scenarios.mean(axis=(0, 2))[40:] == pytest.approx(0.5 + DAILY[NOW + 41 : NOW + 97], abs=0.03)
    assert np.corrcoef(scenarios[:, 60, 0], scenarios[:, 64, 1])[0, 1] == pytest.approx(0.9**4, abs=0.12)


def test_a_seed_gives_the_same_scenarios_whatever_their_number_and_after_a_restore(trained):
    model, known = trained
    restored = FactorModel(task_of("wind", 4))
    restored.restore(model.state())
    assert restored.scenarios(known, 2, seed=7) == pytest.approx(model.scenarios(known, 5, seed=7)[:2])
    assert not np.allclose(model.scenarios(known, 2, seed=8), model.scenarios(known, 2, seed=7))
    assert model.scenarios(known, 1, seed=7, span=timedelta(hours=2)).shape == (1, 8, 4)


def test_farms_that_are_alike_still_or_silent_get_finite_rising_deciles(farms):
    odd = np.column_stack([farms[:400, 0], farms[:400, 0], np.zeros(400), np.full(400, np.nan)])
    deciles = forecast_of(FactorModel(task_of("wind", 4)), feeds_of(odd), 399)
    assert np.isfinite(deciles).all()
    assert (np.diff(deciles) >= 0).all()
