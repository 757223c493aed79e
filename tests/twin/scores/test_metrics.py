import numpy as np
import pytest

from twin.scores.metrics import dice, pinball


def test_dice_gives_memmels_table_1():
    """TP 0.21, FP 0.06 and FN 0.01 of the steps give 0.85 there, from unrounded shares."""
    forecast = np.repeat([True, True, False, False], [21, 6, 1, 72])
    realised = np.repeat([True, False, True, False], [21, 6, 1, 72])
    assert dice(forecast, realised) == pytest.approx(42 / 49)


def test_dice_is_undefined_without_any_congestion():
    assert dice(np.zeros(3, bool), np.zeros(3, bool)) is None


def test_pinball_weighs_a_miss_by_its_side():
    loss = pinball(np.array([[1.0, 2.0]]), np.array([0.1, 0.9]), np.array([4.0]))
    assert loss == pytest.approx([(0.1 * 3 + 0.9 * 2) / 2])
    assert pinball(np.array([[1.0, 2.0]]), np.array([0.1, 0.9]), np.array([0.0])) == pytest.approx([(0.9 + 0.2) / 2])
