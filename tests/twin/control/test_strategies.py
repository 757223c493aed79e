"""The strategies and the plants' own settings, by hand and against brute force."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from tests.twin.control.linear import continuous, problem_of
from twin.control.strategies.lifo import Lifo
from twin.control.strategies.optimal import Optimal
from twin.control.strategies.pro_rata import ProRata
from twin.control.strategies.sensitivity import Sensitivity
from twin.control.strategy import OutOfTime

OPTIMAL = Optimal(time_limit_s=60)
every_strategy = pytest.mark.parametrize(
    "strategy", [Sensitivity(), Lifo(), ProRata(), OPTIMAL], ids=lambda each: type(each).__name__
)


def levels(strategy, *arguments, **options):
    return strategy.decide(problem_of(*arguments, **options)).level_percent.tolist()


def random_problem(seed, plants=5, samples=1, least_sensitivity=-0.3):
    random = np.random.default_rng(seed)
    capacity, sensitivity = random.uniform(10, 100, plants), random.uniform(least_sensitivity, 1, (3, plants))
    share = random.uniform(0.4, 1, (plants, 1)) + random.normal(0, 0.05, (plants, samples))
    available = capacity[:, None] * np.clip(share, 0, 1)
    loading = random.uniform(100, 135, (3, 1)) + sensitivity @ (available - available.mean(axis=1, keepdims=True))
    return problem_of(loading, sensitivity, available, capacity, cost_per_mwh=random.uniform(1, 2, plants))


def cost(problem, level):
    return problem.fleet.cost_per_mwh @ (problem.available_mw - problem.output_mw(level)).mean(axis=1)


def holds(problem, level):
    return (problem.check(level).excess_percent <= 0.01).all()


def test_lifo_takes_the_youngest_plant_that_helps():
    assert levels(Lifo(), [115], [[0.9, 0.5, -0.2]], [100] * 3) == [100, 60, 100]
    assert levels(Lifo(), [115], [[0.5, 0.9]], [100] * 2, connected=[1, 0]) == [60, 100]


def test_pro_rata_takes_the_same_share_from_all_that_help():
    """30 points over, and the two give 0.5 * 80 + 0.5 * 40 = 60: each keeps half."""
    level = levels(ProRata(), [130], [[0.5, 0.5, -0.2]], [80, 40, 50], **continuous(3))
    assert level == pytest.approx([40, 20, 100], abs=0.11)
    assert levels(ProRata(), [110], [[0.9, 0.5]], [100, 100]) == [60, 60]


@every_strategy
def test_a_continuous_plant_gives_just_enough(strategy):
    assert levels(strategy, [113], [[0.5]], [90], **continuous(1)) == pytest.approx([64], abs=0.11)


def test_a_continuous_level_meets_the_threshold_percentile():
    available = np.arange(10, 101, 10.0)[None]
    assert levels(Sensitivity(), available + 25, [[1.0]], available, **continuous(1)) == [75]


@every_strategy
def test_each_plant_has_its_own_levels_or_none(strategy):
    own = [[np.nan, np.nan], [75, 20]]
    assert levels(strategy, [110], [[0.9, 0.5]], [100, 100], levels_percent=own) == [100, 75]


@every_strategy
def test_a_plant_with_priority_waits_until_the_others_are_spent(strategy):
    assert levels(strategy, [130], [[0.5, 0.9]], [100, 100], priority=[0, 1]) == [30, 100]
    assert levels(strategy, [180], [[0.5, 0.9]], [100, 100], priority=[0, 1]) == [0, 60]


@every_strategy
def test_an_overload_that_cannot_be_cured_spares_the_weak_and_does_not_hide_another(strategy):
    assert levels(strategy, [210, 110], [[1, 0.02, 0], [0, 0, 1]], [100] * 3) == [0, 100, 60]


@pytest.mark.parametrize("strategy", [Sensitivity(), OPTIMAL])
def test_of_equally_effective_plants_the_less_burdened_gives_way(strategy):
    problem = problem_of([110], [[0.8, 0.8]], [100, 100])
    for accumulated_h, expected in (([3.0, 1.0], [100, 60]), ([1.0, 3.0], [60, 100])):
        assert (
            strategy.decide(replace(problem, accumulated_h=np.array(accumulated_h))).level_percent.tolist() == expected
        )


def test_the_tolerance_says_who_counts_as_equally_effective():
    problem = replace(problem_of([110], [[0.8, 0.75]], [100, 100]), accumulated_h=np.array([3.0, 1.0]))
    assert Sensitivity().decide(problem).level_percent.tolist() == [60, 100]
    assert Sensitivity().decide(replace(problem, equal_within=0.1)).level_percent.tolist() == [100, 60]


@pytest.mark.parametrize("seed", range(20))
def test_optimal_equals_brute_force(seed):
    problem = random_problem(seed)
    every = map(np.array, itertools.product([100.0, 60, 30, 0], repeat=5))
    least = next((each for each in sorted(every, key=lambda each: cost(problem, each)) if holds(problem, each)), None)
    level = OPTIMAL.decide(problem).level_percent
    assert holds(problem, level) == (least is not None)
    assert least is None or cost(problem, level) == pytest.approx(cost(problem, least))


@pytest.mark.parametrize("plants", [5, 30])
def test_under_uncertainty_optimal_holds_the_quantile_for_less_than_sensitivity(plants):
    costs = []
    for seed in range(4):
        problem = random_problem(seed, plants, samples=100, least_sensitivity=0.3)
        best, greedy = (each.decide(problem).level_percent for each in (OPTIMAL, Sensitivity()))
        assert holds(problem, best)
        costs.append((cost(problem, best), cost(problem, greedy)))
    assert all(best <= greedy for best, greedy in costs)
    assert any(best < greedy for best, greedy in costs)


def test_optimal_minimises_cost_and_names_its_reason():
    set_points = OPTIMAL.decide(problem_of([90, 115], [[1, 1], [0.5, 0.9]], [100, 100], cost_per_mwh=[1, 5]))
    assert (set_points.level_percent.tolist(), set_points.branch.tolist()) == ([60, 100], [1, -1])


def test_optimal_corrects_what_the_recheck_finds():
    """In truth, the second plant relieves half as much as its sensitivity says."""
    linear = problem_of([118], [[1.0, 0.9]], [100, 82])

    def check(level):
        congestion = linear.check(level)
        return replace(congestion, loading_percent=congestion.loading_percent + 0.45 * (82 - congestion.output_mw[1]))

    assert OPTIMAL.decide(linear).level_percent.tolist() == [100, 60]
    assert OPTIMAL.decide(replace(linear, check=check)).level_percent.tolist() == [60, 100]


def test_optimal_gives_up_when_out_of_time():
    with pytest.raises(OutOfTime):
        Optimal(time_limit_s=0).decide(random_problem(0, plants=30))
