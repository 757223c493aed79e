import io
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter
from sklearn.ensemble import RandomForestRegressor
from statsmodels.tsa.arima.model import ARIMA

from tests.twin.forecast.history import HORIZON, feeds_of, forecast_of, task_of
from twin.forecast.forecaster import MEDIAN
from twin.forecast.models.arma import Arma
from twin.forecast.models.stations import Stations
from twin.forecast.models.trees import Boosted, Forest, forest_arrays
from twin.forecast.wind.power_curve import usual_output

SPEED = 8.5 + lfilter([0.5], [1, -0.98], np.random.default_rng(0).standard_normal(2400))
POWER = usual_output(SPEED)[:, None]


def through_a_checkpoint(state):
    file = io.BytesIO()
    np.savez(file, **state)
    return dict(np.load(io.BytesIO(file.getvalue()), allow_pickle=False))


@pytest.mark.parametrize("delay", [0, 3])
def test_arma_forecasts_what_statsmodels_does(delay):
    series = 0.5 + lfilter([0.02, 0.008], [1, -1.2, 0.3], np.random.default_rng(1).standard_normal(600))
    forecast = forecast_of(Arma(task_of("wind")), feeds_of(series[:, None], delay), 499 + delay)
    expected = ARIMA(series[:500] - series[:500].mean(), order=(2, 0, 1), trend="n").fit().forecast(HORIZON + delay)
    np.testing.assert_allclose(forecast[:, 0, MEDIAN], expected[delay:] + series[:500].mean(), atol=1e-3)


def test_the_forest_as_arrays_predicts_what_scikit_learn_does():
    features = np.random.default_rng(2).random((400, 5), np.float32)
    forest = RandomForestRegressor(5, random_state=0).fit(features[:300], np.sin(9 * features[:300, 0]))
    np.testing.assert_allclose(
        Forest(task_of("wind")).changes(features, forest_arrays(forest)), forest.predict(features)
    )


@pytest.mark.parametrize("kind", [Arma, Boosted, Forest])
def test_a_baseline_is_restored_without_pickle(kind):
    first, second, feeds = kind(task_of("wind")), kind(task_of("wind")), feeds_of(POWER, wind_speed=SPEED)
    forecast = forecast_of(first, feeds, 400)
    second.restore(through_a_checkpoint(first.state()))
    np.testing.assert_array_equal(second.predict(feeds.known_at(400)), forecast)


@pytest.mark.parametrize("kind", [Arma, Boosted, Forest])
@pytest.mark.parametrize("reading", [0.0, np.nan])
def test_a_baseline_copes_with_a_plant_that_never_ran(kind, reading):
    forecast = forecast_of(kind(task_of("wind")), feeds_of(np.full((400, 1), reading)), 300)
    assert (forecast[..., MEDIAN] == 0).all()


def test_a_baseline_is_refitted_once_its_history_has_grown_by_a_quarter():
    model, feeds, fitted_at = Arma(task_of("wind")), feeds_of(POWER), []
    model.train(feeds.known_at(800))
    for row in (900, 1000, 1001):
        model.retrain(feeds.known_at(row))
        fitted_at.append(model.state()["rows"])
    assert fitted_at == [800, 800, 1001]


@pytest.mark.parametrize("architecture", ["lstm", "stacked", "cnn"])
def test_a_station_network_estimates_the_present_power_from_the_wind(architecture):
    model, feeds = Stations(replace(task_of("wind"), horizon=1), architecture, 12), feeds_of(POWER, wind_speed=SPEED)
    forecast = forecast_of(model, feeds, 2000)
    model.restore(through_a_checkpoint(model.state()))
    np.testing.assert_array_equal(model.predict(feeds.known_at(2000)), forecast)
    rows = np.arange(2000, 2300)
    estimate = model.course(feeds.known_at(2300), rows, model.state())[:, 0]
    assert np.abs(estimate - POWER[rows]).mean() < 0.6 * np.abs(POWER[rows] - np.median(POWER[rows])).mean()
