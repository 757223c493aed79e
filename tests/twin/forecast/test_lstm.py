import numpy as np
import pytest
from scipy.signal import lfilter

from tests.twin.forecast.history import HORIZON, feeds_of, task_of
from twin.forecast.forecaster import MEDIAN
from twin.forecast.models.lstm import Lstm
from twin.forecast.wind.power_curve import usual_output

TRAINED, CHANGED, ROWS = 3000, 3300, 4400


@pytest.fixture(scope="module")
def farm():
    """Two farms that follow the forecast wind, until they lose four turbines in ten."""
    random = np.random.default_rng(0)
    speed = 8.5 + lfilter([0.5], [1, -0.98], random.standard_normal(ROWS))
    power = usual_output(speed[:, None] + 0.2 * random.standard_normal((ROWS, 2)))
    power[CHANGED:] *= 0.6
    model = Lstm(task_of("wind", 2), rolling=True)
    model.train(feeds_of(power, wind_speed=speed).known_at(TRAINED), lambda done: None)
    return model, model.state(), power, speed


@pytest.fixture
def trained(farm):
    model, state, power, speed = farm
    model.restore(state)
    return model, feeds_of(power, wind_speed=speed), power


def last_lead_error(model, feeds, power, rows):
    return np.mean([abs(model.predict(feeds.known_at(row))[-1, :, MEDIAN] - power[row + HORIZON]) for row in rows])


def test_it_learns_the_power_curve_and_beats_persistence(trained):
    model, feeds, power = trained
    rows = np.arange(TRAINED, CHANGED - HORIZON, 5)
    assert last_lead_error(model, feeds, power, rows) < 0.3 * np.abs(power[rows + HORIZON] - power[rows]).mean()


def test_deciles_rise_and_stay_within_capacity(trained):
    model, feeds, _ = trained
    deciles = np.array([model.predict(feeds.known_at(row)) for row in range(TRAINED, TRAINED + 200, 10)])
    assert deciles.shape[1:] == (HORIZON, 2, 9)
    assert (np.diff(deciles) >= 0).all()
    assert 0 <= deciles.min() <= deciles.max() <= 1


def test_retraining_follows_a_changed_power_curve(farm, trained):
    model, feeds, power = trained
    rows = range(4100, ROWS - HORIZON, 5)
    once = last_lead_error(model, feeds_of(power, wind_speed=farm[3]), power, rows)
    for row in range(CHANGED, rows.start, HORIZON):
        model.retrain(feeds.known_at(row))
    assert last_lead_error(model, feeds, power, rows) < 0.8 * once


def test_one_retraining_continues_from_the_current_weights(trained):
    model, feeds, _ = trained
    known = feeds.known_at(TRAINED + 24)
    before = model.predict(known)
    model.retrain(known)
    assert 0 < np.abs(model.predict(known) - before).max() < 0.05


def test_the_plain_lstm_is_never_retrained(farm, trained):
    model = Lstm(task_of("wind", 2), rolling=False)
    model.restore(farm[1])
    assert model.retrain(trained[1].known_at(TRAINED + 24)) is None
    assert all(np.array_equal(value, farm[1][key]) for key, value in model.state().items())
