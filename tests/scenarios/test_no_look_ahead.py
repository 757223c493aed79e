import numpy as np
import pandas as pd
import pytest

from tests import coast

CUT, STEP = pd.Timestamp("2024-01-05 01:45Z"), pd.Timedelta("15min")
LEVERS = {"notice": "30min", "min_hold": "30min", "equal_within_percent": 50, "storage": True}
IGNORING = {"type": "ignore_set_point", "plants": "South", "at": "2024-01-05 01:15"}


@pytest.mark.parametrize(
    ("model", "interval", "keys"),
    [
        ("rlstm", "1h", {}),
        ("persistence", "15min", {}),
        ("persistence", "10min", {}),
        ("persistence", "1h", {"curtailment": LEVERS, "events": [IGNORING]}),
    ],
)
def test_no_forecast_and_no_decision_depends_on_later_observations(replay, model, interval, keys):
    """The run ends with the step at `CUT`, so its checkpoint holds all that later decisions would build on."""
    net = coast.coast_net(battery_mwh=10)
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
        end = (CUT + STEP).isoformat()
        return replay(net=net, feeds=feeds, forecast={"model": model}, end=end, output={"leads": "all"}, **keys)

    first, second = run(wind, load), run(other_wind, other_load)
    for table in ("forecasts", "outlook", "schedule", "orders"):
        assert len(first[table])
        pd.testing.assert_frame_equal(first[table], second[table], check_exact=True)
    for column in ("level_percent", "stored_mwh"):
        pd.testing.assert_series_equal(first.injections[column], second.injections[column], check_exact=True)
    decided = "kind in ('set_point', 'ignored_set_point', 'unresolved', 'no_outlook')"
    pd.testing.assert_frame_equal(*(each.events.query(decided).reset_index(drop=True) for each in (first, second)))

    checkpoints = [dict(np.load(next(each.path.glob("checkpoint/*.npz")))) for each in (first, second)]
    for checkpoint in checkpoints:
        del checkpoint["published/alarms"]  # the overloads of the simulated grid, for the log alone
    np.testing.assert_equal(*checkpoints)
    assert checkpoints[0]["dispatch/lost_h"].any()
    assert first.injections.equals(second.injections) == (interval == "15min")  # only the simulator interpolates
    assert first.summary["retrainings"] == (model == "rlstm")
