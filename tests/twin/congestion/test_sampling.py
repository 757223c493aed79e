import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from twin.congestion.classes import time_classes
from twin.congestion.kernels import Kernels, silverman_bandwidth
from twin.congestion.metropolis import accepted_path, metropolis_hastings
from twin.congestion.sampling import Sampler
from twin.congestion.statistics import amount_interval, effective_size, nmae, probability_interval
from twin.congestion.totals import Totals

# Two farms of 100 and 60 MW, a solar plant, two loads, and the reactive power of one.
TOTALS = Totals(
    wind_mw=np.array([100.0, 60, 0, 0, 0, 0]),
    load_mw=np.array([0, 0, 0, 1.0, 1, 0]),
    is_load=np.array([0, 0, 0, 1, 1, 1], bool),
    is_plant=np.array([1, 1, 1, 0, 0, 0], bool),
    fixed_load_mw=5.0,
)


def random(seed=0):
    return np.random.default_rng(seed)


def history(steps=400):
    """Windy steps have little sun and much demand. A sixth are calm, and some at full power."""
    weather, noise = random().normal(size=steps), random(1).normal(size=(steps, 4))
    farms = np.clip(0.3 + 0.35 * weather[:, None] + 0.08 * noise[:, :2], 0, 1)
    loads = 50 + 8 * weather[:, None] + 4 * noise[:, 2:]
    return np.column_stack([farms, np.clip(0.4 - 0.2 * weather, 0, 1), loads, 0.3 * loads[:, 0]])


@pytest.mark.parametrize(
    ("southern", "month", "hour", "expected"),
    [
        (False, 3, 5, "spring overnight"),
        (False, 5, 6, "spring morning"),
        (False, 6, 12, "summer morning"),
        (False, 11, 13, "autumn afternoon"),
        (False, 12, 17, "winter evening"),
        (False, 2, 22, "winter overnight"),
        (True, 1, 16, "summer afternoon"),
        (True, 9, 21, "spring evening"),
    ],
)
def test_each_hour_is_in_the_one_class_that_the_paper_gives_it(southern, month, hour, expected):
    assert [str(each) for each in time_classes(southern) if each.holds(np.array(month), np.array(hour))] == [expected]


def test_the_bandwidth_follows_silvermans_rule():
    assert silverman_bandwidth(np.array([1.0, 2, 3, 4, 100])) == pytest.approx(0.9 * 2 / 1.34 * 5**-0.2)
    assert silverman_bandwidth(np.array([0.0, 0, 2, 2])) == pytest.approx(0.9 * (4 / 3) ** 0.5 * 4**-0.2)
    assert silverman_bandwidth(np.array([1.0, 1, 1, 1, 6])) == pytest.approx(0.9 * 5**0.5 * 5**-0.2)


def test_far_from_bounds_the_density_is_scipys():
    readings, at = random().gamma(9, 10, 300) + 700, np.linspace(720, 880, 30)
    kernels = Kernels.fitted(readings, 0, np.inf)
    reference = stats.gaussian_kde(readings, kernels.bandwidth / readings.std(ddof=1))
    np.testing.assert_allclose(kernels.at(at).mean(axis=1), reference(at), rtol=1e-4, atol=1e-9)


def test_the_bounds_lose_no_mass_and_shift_no_mean():
    readings, edges = random().beta(0.4, 0.8, 500), np.linspace(0, 1, 2001)
    kernels, middles = Kernels.fitted(readings, 0, 1), (edges[1:] + edges[:-1]) / 2
    assert kernels.shares(edges).sum() == pytest.approx(1, abs=1e-4)
    assert kernels.shares(edges) @ middles == pytest.approx(readings.mean(), abs=0.001)
    np.testing.assert_allclose(kernels.at(middles).mean(axis=1) / 2000, kernels.shares(edges), rtol=0.01)


def test_equation_10_corrects_a_poor_proposal():
    candidates = random().random(40_001)  # uniform, for the target 2x
    draws = candidates[accepted_path(2 * candidates, random(1).random(40_000))]
    assert [draws.mean(), (draws < 0.5).mean()] == pytest.approx([2 / 3, 0.25], abs=0.01)


def test_calm_and_full_power_keep_their_probability_and_the_rest_follows_the_density():
    readings = np.concatenate([np.zeros(60), np.ones(20), random().beta(0.7, 2, 120)])
    kernels, edges = Kernels.fitted(readings, 0, 1), np.linspace(0, 1, 21)
    chain = metropolis_hastings([kernels], 41_000, 1_000, random())
    (draws,) = chain.values
    assert (len(draws), draws.min(), draws.max()) == (40_000, 0, 1)
    assert [(draws == 0).mean(), (draws == 1).mean()] == pytest.approx([0.3, 0.1], abs=0.008)
    np.testing.assert_allclose(np.histogram(draws, edges)[0] / len(draws), kernels.shares(edges), atol=0.008)
    assert stats.chisquare(np.bincount(chain.reading)).pvalue > 0.001
    assert chain.acceptance_rate > 0.97
    assert effective_size(draws) > 0.9 * len(draws)


def test_an_outlier_does_not_stall_the_chain():
    readings = np.append(random().normal(800, 30, 200), 800_000)
    chain = metropolis_hastings([Kernels.fitted(readings, 0, np.inf)], 2000, 1000, random())
    assert chain.acceptance_rate > 0.8
    assert np.median(chain.values) == pytest.approx(np.median(readings), abs=5)


@pytest.mark.parametrize("joint", [False, True])
def test_only_joint_samples_keep_the_dependence_of_wind_and_demand(joint):
    past = history()
    samples = Sampler(TOTALS, joint, 4000, 1000).sample(past, random())
    measured = np.corrcoef(past[:, :2] @ [100, 60], past[:, 3:5].sum(axis=1))[0, 1]
    assert measured > 0.85
    assert np.corrcoef(samples.wind.values, samples.demand.values)[0, 1] == pytest.approx(measured * joint, abs=0.08)
    assert np.corrcoef(samples.wind.values, samples.sources[:, 2])[0, 1] < -0.85


@pytest.mark.parametrize("joint", [False, True])
def test_the_sources_add_up_to_the_sample_and_keep_bounds_spread_and_power_factor(joint):
    past = history()
    samples = Sampler(TOTALS, joint, 3000, 0).sample(past, random())
    sources = samples.sources
    np.testing.assert_allclose(sources[:, :2] @ [100, 60] / 160, samples.wind.values, atol=1e-12)
    np.testing.assert_allclose(sources[:, 3:5].sum(axis=1) + 5, samples.demand.values)
    np.testing.assert_allclose(sources[:, 5], 0.3 * sources[:, 3])
    assert sources[:, :3].min() >= 0
    assert sources[:, :3].max() <= 1
    assert np.std(sources[:, 0] - sources[:, 1]) == pytest.approx(np.std(past[:, 0] - past[:, 1]), rel=0.06)


@pytest.mark.parametrize("row", [[0, 0, 0, 0, 0, 0], [1, 1, 1, 30, 20, 9], [0.2, 0.7, 0.1, -30, 20, 9]])
def test_a_constant_history_gives_itself(row):
    samples = Sampler(TOTALS, True, 50, 10).sample(np.tile(np.array(row, float), (12, 1)), random())
    np.testing.assert_allclose(samples.sources, np.tile(row, (40, 1)), atol=1e-9)
    assert samples.effective_size == 40


@pytest.mark.parametrize("memory", [0.0, 0.5, 0.9])
def test_the_effective_size_is_that_of_an_autoregression(memory):
    draws = lfilter([1], [1, -memory], random().normal(size=50_000))
    assert effective_size(draws) == pytest.approx(50_000 * (1 - memory) / (1 + memory), rel=0.12)


def test_nmae_pairs_by_rank():
    assert nmae(np.array([30.0, 0, 12]), np.array([3.0, 24, 12]), capacity=60) == pytest.approx((3 + 0 + 6) / 3 / 60)


@pytest.mark.parametrize("count", [0, 1, 37, 200])
def test_the_interval_of_a_probability_is_the_exact_binomial_one(count):
    share = np.array(count / 200)
    assert probability_interval(share, share, 200) == pytest.approx(stats.binomtest(count, 200).proportion_ci())


def test_the_interval_of_equal_amounts_is_poissons():
    """Four events have the 95 % limits 1.090 and 10.242, and none has 3.689."""
    assert amount_interval(4 * 7, 4 * 7**2, 7) == pytest.approx((7 * 1.090, 7 * 10.242), rel=1e-3)
    assert amount_interval(0, 0, 7) == pytest.approx((0, 7 * 3.689), rel=1e-3)
    assert np.isnan(amount_interval(0, 0, 0)[1])


def test_intervals_cover_the_fitted_probability_95_times_in_100():
    kernels = Kernels.fitted(random().beta(0.7, 2, 40), 0, 1)
    truth, covered = kernels.shares(np.array([0, 0.5, 1]))[1], 0
    for seed in range(200):
        (draws,) = metropolis_hastings([kernels], 400, 100, random(seed)).values
        low, high = probability_interval(*[np.mean(draws > 0.5)] * 2, effective_size(draws))
        covered += low <= truth <= high
    assert 186 <= covered <= 199
