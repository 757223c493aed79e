import numpy as np
import pytest

from twin.dispatch.wind import independent, synthetic_wind


def test_independent_scenarios_keep_each_farms_courses_and_lose_the_correlation():
    random = np.random.default_rng(0)
    together = np.repeat(random.random((400, 5, 1)).cumsum(axis=1), 2, axis=2)
    apart = independent(together, random)
    assert np.corrcoef(apart[:, -1].T)[0, 1] == pytest.approx(0, abs=0.15)
    for farm in range(2):
        assert sorted(apart[..., farm].tolist()) == sorted(together[..., farm].tolist())


def test_synthetic_farms_are_the_more_alike_the_nearer_they_are():
    position = np.array([[0, 0], [0.1, 0], [10, 0]])
    shares = synthetic_wind(position, np.arange(20_000) % 24.0, np.random.default_rng(0))
    assert 0 < shares.min() < shares.max() < 1
    assert np.corrcoef(shares.T)[0, 1:] == pytest.approx([0.95 * np.exp(-0.02), 0.95 * np.exp(-2)], abs=0.08)
