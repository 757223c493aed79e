import numpy as np
import pandas as pd
import pytest

import gridtwin
from tests import coast
from twin.series.reconstruction import is_capped, reconstructed

DAY = {"start": "2024-01-05 00:00", "end": "2024-01-05 14:00", "curtailment": {"strategy": "none"}}
HELD = slice("2024-01-05 00:30", "2024-01-05 12:45")


def metered(wind, level_percent):
    table = wind.copy()
    table.loc[HELD, "North"] = table.loc[HELD, "North"].clip(upper=level_percent)
    changes = pd.DatetimeIndex([HELD.start, "2024-01-05 13:00"], tz="UTC", name="time")
    return {"generation": table, "set_points": pd.DataFrame({"North": [level_percent, 100]}, changes)}


def available(run):
    return run.injections.query("name == 'North'").set_index("time").available_mw


def test_a_capped_reading_is_reconstructed_from_the_wind_speed(replay):
    wind = coast.wind()[["North"]]
    run = replay(feeds=metered(wind, 30) | {"weather": coast.weather(wind)}, **DAY)
    np.testing.assert_allclose(available(run), wind.North[available(run).index], atol=3)
    (finding,) = run.data_quality.query("fault == 'curtailed'").itertuples()
    assert finding.readings == (wind.North[HELD] >= 28).sum()


def test_without_a_reference_it_is_masked_and_no_guess_takes_its_place(replay):
    wind = coast.wind()[["North"]]
    run, last = replay(feeds=metered(wind, 0), **DAY), wind.North["2024-01-05 00:15"]
    np.testing.assert_allclose(
        run.forecasts.query("name == 'North'").groupby("issued").q50_mw.first()[HELD], last, atol=1e-3
    )
    np.testing.assert_allclose(available(run)[HELD], np.linspace(last, wind.North["2024-01-05 13:00"], 52)[1:-1])


def test_a_masked_plant_has_at_least_what_its_meter_shows(replay):
    wind = pd.DataFrame({"North": 10 + np.sin(np.arange(len(coast.times())))}, coast.times())
    wind.loc[HELD] = 80.0
    np.testing.assert_allclose(available(replay(feeds=metered(wind, 60), **DAY))[HELD], 60)


def test_a_masked_reading_reaches_the_outlook_only_when_it_has_arrived(replay):
    wind = pd.DataFrame({"North": 10 + np.sin(np.arange(len(coast.times())))}, coast.times())
    wind.loc[HELD] = 80.0
    feeds = metered(wind, 60)
    steps = replay(feeds=feeds | {"generation": (feeds["generation"], {"delay": "30min"})}, **DAY).steps
    assert steps.outlook_state[:6].tolist() == ["normal"] * 4 + ["unknown"] * 2  # taken at 00:30


def test_a_level_beyond_100_percent_is_refused(replay):
    with pytest.raises(gridtwin.InputError, match="from 0 to 100 %"):
        replay(feeds=metered(coast.wind(), 160), **DAY)


def test_only_a_reading_at_its_cap_is_capped():
    levels = np.array([0.3, 0.3, 0.3, 0.0, 1.0])
    assert is_capped(np.array([0.1, 0.305, 0.8, 0.0, 1.0]), levels, levels).tolist() == [0, 1, 0, 1, 0]


def test_the_best_reference_that_is_free_is_taken_and_no_later_reading_counts():
    random, seconds = np.random.default_rng(0), 900 * np.arange(400)
    truth = random.uniform(size=400)
    shares = np.column_stack([truth, truth / 2, truth + random.normal(0, 0.05, 400), random.uniform(size=400)])
    capped = np.zeros(shares.shape, bool)
    capped[300:, 0], capped[340:, 1], capped[380:, 2] = True, True, True
    shares[capped] = 0
    result = reconstructed(seconds, shares, capped, np.empty((400, 0)))
    np.testing.assert_allclose(result[300:340, 0], truth[300:340], atol=0.04)
    np.testing.assert_allclose(result[340:380, 0], truth[340:380], atol=0.2)
    assert np.isnan(result[380:, 0]).all()
    for end in (301, 345, 390):
        np.testing.assert_array_equal(
            reconstructed(seconds[:end], shares[:end], capped[:end], np.empty((end, 0))), result[:end]
        )
