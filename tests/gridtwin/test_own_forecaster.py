import numpy as np
import pandas as pd
import pytest

from adapters.errors import InputError
from gridtwin.forecasting import History, backtest, register_forecaster
from scenarios.config.schema.models import REGISTERED
from tests.coast import START, weather, wind
from tests.scenarios.backtest.cases import write_gridless
from tests.twin.forecast.history import HORIZON, feeds_of, task_of


class Climate:
    def fit(self, history):
        self.deciles = history.power.quantile(np.arange(1, 10) / 10).to_numpy().T

    def predict(self, history):
        return np.tile(self.deciles, (len(history.times), 1, 1))


def returning(result):
    return type("Fixed", (Climate,), {"predict": lambda self, history: result})


@pytest.fixture(autouse=True)
def own_registry():
    yield
    REGISTERED.clear()


def test_a_registered_forecaster_drives_a_replay(replay):
    register_forecaster("climate", Climate)
    first = replay(forecast={"model": "climate"}, end=f"{START} 01:00").forecasts.query("name == 'North'").iloc[0]
    assert first["q90_mw"] == pytest.approx(wind()["North"][: f"{START} 00:00"].quantile(0.9), abs=1e-3)


def test_it_sees_the_past_and_nothing_later(tmp_path):
    seen = []
    register_forecaster("spy", type("Spy", (returning(np.full((6, 2), 0.5)),), {"fit": lambda _, h: seen.append(h)}))
    result = backtest(write_gridless(tmp_path, weather=weather(wind("1h"))), tmp_path / "out", models="spy")
    history, now = seen[-1], pd.Timestamp(f"{START} 18:00", tz="UTC")
    assert (history.now, history.times[0], history.plants) == (now, now + pd.Timedelta("1h"), ["North", "South"])
    np.testing.assert_allclose(history.power, wind("1h")[:now] / [100, 60])
    np.testing.assert_allclose(history.weather["wind_speed"]["South"], 3 + wind("1h")["North"][:now] / 10, rtol=1e-6)
    north = result.forecasts.query("name == 'North'")
    assert (north["q50_mw"] == 50).all()
    assert (north["q90_mw"] > north["q10_mw"]).all()  # a median alone gets a spread


def test_the_weather_forecast_reaches_to_the_horizon():
    known = feeds_of(np.zeros((100, 1)), wind_speed=np.arange(100.0)).known_at(40)
    history = History(known, task_of("wind"))
    assert history.weather_forecast["wind_speed"]["series 0"].tolist() == list(range(41 + HORIZON))
    assert history.weather_forecast["wind_speed"].index[-1] == history.times[-1]


def test_a_restored_forecaster_is_fitted_on_what_had_arrived_then():
    register_forecaster("climate", Climate)
    first, second = (REGISTERED["climate"](task_of("wind")) for _ in range(2))
    feeds = feeds_of(np.linspace(0, 1, 200)[:, None], delay=8)
    first.train(feeds.known_at(100), lambda done: None)
    second.restore(first.state())
    np.testing.assert_array_equal(second.predict(feeds.known_at(150)), first.predict(feeds.known_at(150)))


@pytest.mark.parametrize(
    ("result", "cause"),
    [(np.zeros((2, 6)), r"shape \(2, 6\)"), (np.full((6, 2), np.nan), "not finite"), ("x", "a str")],
)
def test_an_unusable_forecast_is_refused_and_the_folder_left_free(tmp_path, result, cause):
    register_forecaster("bad", returning(result))
    scenario = write_gridless(tmp_path)
    with pytest.raises(InputError, match=cause):
        backtest(scenario, tmp_path / "out", models=["persistence", "bad"])
    assert [entry.name for entry in (tmp_path / "out").glob("[!.]*")] == []


@pytest.mark.parametrize(("name", "factory"), [("rlstm", Climate), ("two words", Climate), ("mine", Climate())])
def test_a_bad_registration_is_refused(name, factory):
    with pytest.raises(InputError):
        register_forecaster(name, factory)
