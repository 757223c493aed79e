import pandas as pd
import pytest

from tests import coast

CUT = pd.Timestamp("2024-01-05 06:15Z")


@pytest.mark.parametrize(("model", "interval"), [("rlstm", "1h"), ("persistence", "15min"), ("persistence", "10min")])
def test_nothing_issued_up_to_a_time_depends_on_later_observations(replay, model, interval):
    net = coast.coast_net()
    net.sgen.loc[1, "type"] = "PV" if model == "rlstm" else "Wind"
    wind, load = coast.wind(interval), coast.load(interval)
    other_wind = wind.where(pd.Series(wind.index <= CUT, wind.index), coast.wind(interval, seed=1) / 2, axis=0)
    other_wind[CUT + pd.Timedelta("3h") : CUT + pd.Timedelta("5h")] = float("nan")
    other_load = load.mul((load.index > CUT) + 1, axis=0)

    def run(wind_, load_):
        feeds = {
            "generation": wind_,
            "load": load_,
            "weather": coast.weather(wind_),
            "weather_forecast": coast.weather(wind),
        }
        return replay(net=net, feeds=feeds, forecast={"model": model}, end="2024-01-05 07:30", output={"leads": "all"})

    first, second = run(wind, load), run(other_wind, other_load)
    for table in ("forecasts", "outlook", "schedule"):
        a, b = (each[table][each[table].issued <= CUT] for each in (first, second))
        assert len(a)
        pd.testing.assert_frame_equal(a, b, check_exact=True)
    assert not first.forecasts.equals(second.forecasts)
    assert first.summary["retrainings"] == (2 if model == "rlstm" else 0)
