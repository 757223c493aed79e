import numpy as np
import pytest
from scipy.signal import lfilter

from tests.twin.forecast.history import calendar_of, feeds_of, forecast_of, task_of
from twin.forecast.forecaster import MEDIAN
from twin.forecast.models.node import NodeModel
from twin.forecast.models.separation import Flow, Node, profile_cells, profile_of
from twin.forecast.wind.node_curves import better_curve, distribution_mapping, fitted_logistic, output_of

SPEEDS = np.linspace(0, 20, 2001)


def five_parameters(speed):
    return 0.9 - 0.9 / (1 + (speed / 9) ** 5) ** 1.5


def test_the_logistic_fit_finds_the_curve_that_made_the_readings():
    curve = fitted_logistic(SPEEDS, lambda output: output - five_parameters(SPEEDS))
    assert output_of(curve, SPEEDS) == pytest.approx(five_parameters(SPEEDS), abs=0.005)


def test_distribution_mapping_pairs_equal_ranks_whatever_the_order():
    curve = distribution_mapping(SPEEDS, np.random.default_rng(0).permutation((SPEEDS / 20) ** 2))
    assert output_of(curve, np.array([5, 10, 30])) == pytest.approx([1 / 16, 1 / 4, 1], abs=0.001)


def test_the_curve_with_the_lower_error_is_chosen():
    stairs = 0.4 * (SPEEDS > 5) + 0.5 * (SPEEDS > 15)
    assert output_of(better_curve(SPEEDS, stairs), np.array([4, 6, 14, 16])) == pytest.approx([0, 0.4, 0.4, 0.9])
    noisy = five_parameters(SPEEDS) + np.random.default_rng(0).normal(0, 0.2, len(SPEEDS))
    assert output_of(better_curve(SPEEDS, noisy), np.array([19.9])) == pytest.approx(0.9, abs=0.05)  # mapped: 1


def test_each_node_is_forecast_by_its_own_curve():
    speed = 9 + 7 * np.sin(np.arange(2000) / 37)
    power = np.column_stack([five_parameters(speed), five_parameters(speed - 2) / 2])
    deciles = forecast_of(NodeModel(task_of("wind", 2)), feeds_of(power, wind_speed=speed), 1900)
    assert deciles[..., MEDIAN] == pytest.approx(power[1901:1925], abs=0.01)


def test_the_load_profile_tells_day_types_and_seasons_apart():
    calendar = calendar_of(180 * 96)
    cells, autumn = profile_cells(calendar), calendar.unix_s >= np.datetime64("2024-09-01", "s").astype(int)
    load = 30 + calendar.slot / 10 - 5 * calendar.day_type + 8 * autumn
    assert profile_of(load, cells, 96)[cells[:, -1]] == pytest.approx(load, abs=1.0)


def test_a_net_flow_falls_into_the_parts_that_made_it():
    calendar, random = calendar_of(60 * 96), np.random.default_rng(0)
    gusts, clouds, error = lfilter([0.14], [1, -0.99], random.standard_normal((3, len(calendar))))
    speed = np.abs(8 + 4 * gusts)
    light = np.maximum(-np.cos(calendar.slot / 96 * 2 * np.pi), 0) / (1 + np.exp(-2 * clouds))
    load = 30 + 8 * np.sin(calendar.slot / 96 * 2 * np.pi) - 3 * calendar.day_type + random.normal(0, 0.3, len(speed))
    wind = five_parameters(np.abs(speed + 0.5 * error))
    flow = Flow(load - 50 * wind - 20 * 0.7 * light, speed, light, profile_cells(calendar))
    node, later = Node.fitted(flow.take(slice(5000)), 50, 20, 96), slice(5000, None)
    parts = node.parts(flow.take(later))
    assert parts.load_mw - 50 * parts.wind - 20 * parts.solar == pytest.approx(flow.net_mw[later])
    assert node.solar_yield == pytest.approx(0.7, abs=0.1)
    assert np.abs(parts.wind - wind[later]).mean() < np.abs(five_parameters(speed) - wind)[later].mean() < 0.04
    assert np.abs(parts.load_mw - load[later]).mean() < 1.5
