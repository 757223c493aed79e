from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

from tests.twin.forecast.history import HORIZON, feeds_of, forecast_of, task_of
from twin.forecast.fitting.binned_errors import best_distribution, deciles_by_bin, sample_deciles
from twin.forecast.forecaster import DECILES, MEDIAN, Task
from twin.forecast.models.physical import Physical
from twin.forecast.sources import Sources
from twin.forecast.wind.gumbel_curves import age_group, correction_factors, group_output, hellmann
from twin.series.neighbours import filled_from_neighbours

ROWS = 40 * 96


def middle_curve(speed):
    return stats.gumbel_r.pdf(np.minimum(speed, 13.5), 13.5, 5.2) / stats.gumbel_r.pdf(13.5, 13.5, 5.2) * (speed >= 2)


def wind_speed():
    return 9 + 6 * np.sin(np.arange(ROWS) / 37)


def beside_a_metered_farm(**second):
    sources = replace(task_of("wind", 2).sources, **{key: np.array([True, value]) for key, value in second.items()})
    return Physical(Task(np.array([1]), sources.take(np.array([1])), HORIZON, 0))


def test_the_curves_give_60_75_and_90_percent_at_10_m_s():
    assert group_output(np.full(3, 10.0)) == pytest.approx([0.6, 0.75, 0.9], abs=0.005)


def test_a_curve_rests_rises_holds_and_falls_as_a_gumbel_density():
    speeds = np.array([1.9, 7, 13.5, 19, 24])
    falling = stats.gumbel_r.pdf(24 - 5.5, 13.5, 5.2) * 5.2 * np.e
    assert group_output(speeds[:, None])[:, 1] == pytest.approx([0, middle_curve(7), 1, 1, falling])


def test_age_groups_change_in_2005_and_2015():
    assert [age_group(year) for year in (2004, 2005, 2014, 2015)] == [0, 1, 1, 2]


def test_hellmanns_law_nearly_doubles_the_wind_from_10_to_100_m():
    assert hellmann(np.array(5.0), 10, 100, 0.28) == pytest.approx(9.527, abs=1e-3)


def test_a_months_factor_is_the_ratio_of_its_mean_peaks_over_the_years():
    days = pd.date_range("2020-01-01", "2021-03-05", freq="D", unit="s")
    measured, modelled = pd.Series(0.1, days), pd.Series(0.2, days)
    measured[["2020-01-09", "2021-01-20", "2021-03-02"]] = 0.6, 0.8, 1.0
    modelled[["2020-01-10", "2021-01-20"]] = 1.0, 0.75
    factors = correction_factors(days.asi8, measured.to_numpy()[:, None], modelled.to_numpy()[:, None])[:, 0]
    assert factors[:3] == pytest.approx([0.7 / 0.875, 0.5, 0.5])  # five days of March do not count
    only_january = correction_factors(days.asi8[:31], measured.to_numpy()[:31, None], modelled.to_numpy()[:31, None])
    assert only_january == pytest.approx(0.6)


def test_a_stations_gap_is_filled_from_the_neighbours_that_have_a_reading():
    speed = np.random.default_rng(0).uniform(2, 10, (200, 3))
    speed[:, 0] = 1 + 0.5 * speed[:, 1] + 0.4 * speed[:, 2]
    true = speed[:, 0].copy()
    speed[150:153, 0] = speed[151:153, 2] = speed[152, 1] = np.nan
    speed[160:, 0] = 30  # after the readings that may be learnt from
    filled = filled_from_neighbours(speed, 0, np.arange(200) < 150)
    assert filled[150] == pytest.approx(true[150])
    assert filled[151] == pytest.approx(1 + 0.5 * speed[151, 1] + 0.4 * 6, abs=0.3)
    assert np.isnan(filled[152])


@pytest.mark.parametrize("family", ["laplace", "logistic", "gumbel_l"])
def test_kolmogorov_smirnov_finds_the_family_that_made_the_errors(family):
    made = getattr(stats, family)(0.02, 0.1)
    name, deciles = best_distribution(made.ppf((np.arange(2000) + 0.5) / 2000))
    assert name == family
    assert deciles == pytest.approx(made.ppf(DECILES), abs=0.002)


def test_errors_are_as_wide_as_in_their_own_bin():
    random = np.random.default_rng(0)
    predicted = random.choice([0.05, 0.55], 8000)
    table = deciles_by_bin(predicted, predicted + random.normal(0, predicted / 5), sample_deciles)
    assert table[-1, [0, 5, 9]] == pytest.approx(1.2816 * np.array([0.01, 0.11, 0.11]), rel=0.08)


def test_a_new_farm_takes_the_factor_and_the_errors_of_the_metered_one():
    speed, noise = wind_speed(), np.random.default_rng(0).uniform(-0.05, 0.05, ROWS)
    power = np.column_stack([0.7 * middle_curve(speed) + noise, np.full(ROWS, np.nan)])
    deciles = forecast_of(beside_a_metered_farm(has_history=False), feeds_of(power, wind_speed=speed), 3700)[:, 0]
    assert deciles[:, MEDIAN] == pytest.approx(0.7 * middle_curve(speed[3701:3725]), abs=0.015)
    assert deciles[:, -1] - deciles[:, 0] == pytest.approx(0.08, abs=0.015)


def test_a_new_farm_starts_from_its_first_reading_as_far_as_errors_last():
    speed, noise = wind_speed(), lfilter([0.02], [1, -0.9], np.random.default_rng(0).standard_normal(ROWS))
    power = np.column_stack([0.7 * middle_curve(speed) + noise, np.full(ROWS, np.nan)])
    without = forecast_of(beside_a_metered_farm(has_history=False), feeds_of(power, wind_speed=speed), 3700)
    power[3700, 1] = 0.7 * middle_curve(speed[3700]) + 0.2
    read = forecast_of(beside_a_metered_farm(has_history=False), feeds_of(power, wind_speed=speed), 3700)
    assert (read - without)[[0, 6, 23], 0, MEDIAN] == pytest.approx(0.2 * 0.9 ** np.array([1, 7, 24]), abs=0.035)


def test_derived_power_is_forecast_by_the_bare_curve_with_the_metered_farms_spread():
    speed, noise = wind_speed(), np.random.default_rng(0).uniform(-0.05, 0.05, ROWS)
    power = np.column_stack([0.7 * middle_curve(speed) + noise, middle_curve(speed)])
    model = beside_a_metered_farm(has_history=False, metered=False)
    deciles = forecast_of(model, feeds_of(power, wind_speed=speed), 3700)[:, 0]
    assert deciles[:, MEDIAN] == pytest.approx(middle_curve(speed[3701:3725]))
    assert deciles[:, MEDIAN] - deciles[:, 0] == pytest.approx(0.04, abs=0.012)


def test_a_farm_without_readings_borrows_the_error_of_the_nearest_with_a_history():
    sources = Sources(
        name=np.array(["far", "near", "new", "derived"], object),
        kind=np.full(4, "wind", object),
        site=np.arange(4),
        position=np.array([[8, 54], [9, 54], [9.1, 54], [7.9, 54]]),
        has_history=np.array([True, True, False, False]),
        metered=np.array([True, True, True, False]),
    )
    assert sources.with_borrowed(np.array([[1, 2, np.nan, 4], [1, 2, 3, 4]])).tolist() == [[1, 2, 2, 1], [1, 2, 3, 1]]
