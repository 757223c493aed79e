from datetime import UTC, datetime

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from tests.twin.forecast.history import HORIZON, calendar_of, feeds_of, forecast_of, task_of
from twin.forecast.forecaster import DECILES, MEDIAN
from twin.forecast.models.persistence import Persistence
from twin.forecast.models.profile import Profile
from twin.forecast.models.solar import Solar, clear_sky
from twin.forecast.wind.power_curve import usual_output

DAY = 96


def noise(rows, memory=0.0, seed=0):
    return lfilter([1], [1, -memory], np.random.default_rng(seed).standard_normal((rows, 1)), axis=0)


def test_persistence_repeats_the_latest_reading_across_a_gap():
    values = np.array([[0.2], [0.4], [0.7], [np.nan], [np.nan]])
    assert (forecast_of(Persistence(task_of("wind")), feeds_of(values), 4)[:, 0, MEDIAN] == 0.7).all()


def test_persistence_has_the_deciles_of_past_changes():
    values = 0.5 + 0.01 * noise(3000)
    deciles = forecast_of(Persistence(task_of("wind")), feeds_of(values), 2999)[0, 0]
    np.testing.assert_allclose(deciles - values[-1], 0.01 * np.sqrt(2) * stats.norm.ppf(DECILES), atol=0.002)


def test_a_late_reading_widens_persistence():
    values = 0.5 + 0.003 * noise(3000, 0.99)
    prompt, late = (forecast_of(Persistence(task_of("wind")), feeds_of(values, delay), 2999)[0, 0] for delay in (0, 8))
    assert np.ptp(late) == pytest.approx(3 * np.ptp(prompt), rel=0.25)  # √9 for a random walk


def test_the_profile_knows_a_sunday_from_a_saturday():
    calendar, row = calendar_of(42 * DAY), 41 * DAY - 4  # Saturday, 23:00
    values = (np.array([30, 20, 10])[calendar.day_type] + np.sin(calendar.slot / 15))[:, None]
    median = forecast_of(Profile(task_of("load")), feeds_of(values), row)[:, 0, MEDIAN]
    np.testing.assert_allclose(median[8:], values[row + 9 : row + 1 + HORIZON, 0], atol=2.5)


def test_the_profile_is_that_of_the_season():
    calendar = calendar_of(380 * DAY)
    summer = np.abs((np.arange(len(calendar)) / DAY + 182) % 365 - 182) < 90
    values = (np.where(summer, 1, -1) * np.sin(calendar.slot * np.pi / 48))[:, None]
    median = forecast_of(Profile(task_of("load")), feeds_of(values), 370 * DAY)[:, 0, MEDIAN]
    assert median[-1] == pytest.approx(1, abs=0.05)  # 06:00; over the whole year the mean is 0


def test_a_deviation_from_the_profile_fades_as_it_did_in_the_past():
    values = 50 + noise(60 * DAY, 0.9)
    values[-1] = 60
    median = forecast_of(Profile(task_of("load")), feeds_of(values), len(values) - 1)[:, 0, MEDIAN]
    np.testing.assert_allclose(median[[0, 5]], 50 + 10 * 0.9 ** np.array([1, 6]), atol=1.0)


def test_a_net_load_falls_with_the_forecast_wind():
    speed = 8 + 0.3 * noise(30 * DAY, 0.99)[:, 0]
    speed[-HORIZON - 1 :] = np.linspace(5, 13, HORIZON + 1)
    values = (50 - 20 * usual_output(speed))[:, None]
    median = forecast_of(Profile(task_of("load")), feeds_of(values, wind_speed=speed), len(values) - HORIZON - 1)
    assert median[-1, 0, MEDIAN] == pytest.approx(values[-1, 0], abs=2)


def test_the_sun_stands_as_high_as_the_almanac_says():
    """At noon on the June solstice the elevation is 90° - latitude + 23.44°."""
    noon, midnight = (datetime(2024, 6, 20, hour, 2, tzinfo=UTC).timestamp() for hour in (11, 23))
    elevation = np.degrees(np.arcsin(clear_sky(np.array([noon, midnight]), np.array(15.0), np.array(52.0))))
    np.testing.assert_allclose(elevation, [61.44, 0], atol=0.2)


@pytest.mark.parametrize("position", [(9.0, 54.0), (np.nan, np.nan)])
def test_solar_rises_with_the_sun_with_or_without_coordinates(position):
    values = 0.8 * clear_sky(calendar_of(10 * DAY).unix_s, np.array(9.0), np.array(54.0))[:, None]
    row = 9 * DAY + 4
    median = forecast_of(Solar(task_of("solar", position=position)), feeds_of(values), row)[:, 0, MEDIAN]
    assert median[0] == 0
    np.testing.assert_allclose(median, values[row + 1 : row + 1 + HORIZON, 0], atol=0.01)


def test_solar_follows_the_irradiance_forecast_into_a_cloud():
    irradiance = 1000 * clear_sky(calendar_of(10 * DAY).unix_s, np.array(9.0), np.array(54.0))
    row = 9 * DAY + 36
    irradiance[row + 8 :] *= 0.2
    values = 0.0009 * irradiance[:, None]
    solar = Solar(task_of("solar", position=(9.0, 54.0)))
    median = forecast_of(solar, feeds_of(values, irradiance=irradiance), row)[:, 0, MEDIAN]
    np.testing.assert_allclose(median, values[row + 1 : row + 1 + HORIZON, 0], atol=0.01)
