"""Memmel's procedure on small linear cases, worked by hand."""

from dataclasses import replace

import numpy as np

from tests.twin.control.linear import problem_of
from twin.control.fleet import capped_output_mw
from twin.control.strategies.sensitivity import Sensitivity


def levels(*arguments, **options):
    return Sensitivity().decide(problem_of(*arguments, **options)).level_percent.tolist()


def test_a_level_is_a_share_of_capacity_not_of_output():
    output = capped_output_mw(np.array([80.0, 50, 104]), np.full(3, 100.0), np.array([60.0, 60, 100]))
    assert output.tolist() == [60, 50, 104]


def test_the_most_sensitive_plant_goes_to_zero_before_the_next_is_touched():
    assert levels([130], [[0.5, 0.9]], [100, 100]) == [100, 60]
    assert levels([160], [[0.5, 0.9]], [100, 100]) == [100, 30]
    assert levels([200], [[0.5, 0.9]], [100, 100]) == [60, 0]


def test_a_level_that_would_cut_nothing_is_skipped():
    assert levels([105], [[1.0]], [50]) == [30]
    assert levels([105], [[1.0, 0.5]], [0, 100]) == [100, 60]


def test_a_plant_that_does_not_relieve_the_branch_is_left_alone():
    assert levels([190], [[-0.8, 0.0, 1.0]], [100, 100, 100]) == [100, 100, 0]


def test_an_overload_that_the_plants_did_not_cause_curtails_none():
    assert levels([150], [[0.05, 0.02]], [100, 100]) == [100, 100]


def test_an_overload_that_can_only_be_eased_spares_the_weak_plants():
    assert levels([210], [[1.0, 0.02]], [100, 100]) == [0, 100]


def test_the_transmission_level_comes_first_and_may_cure_the_line_on_the_way():
    case = ([110, 115], [[0.3, 0.4], [0.9, 0.5]], [100, 100])
    assert levels(*case, transmission=[True, False]) == [100, 60]
    assert levels(*case) == [60, 100]


def test_the_likelier_overload_is_taken_first():
    """Row 0 is 20 over in 2 of 10 outcomes, row 1 is 10 over in all. Either plant cures both."""
    loading = [[90] * 8 + [120] * 2, [110] * 10]
    assert levels(loading, [[0.9, 0.8], [0.8, 0.9]], np.full((2, 10), 100)) == [100, 60]


def test_the_threshold_percentile_decides_whether_to_act():
    loading, available = [[90] * 8 + [110] * 2], np.full((1, 10), 100)
    assert levels(loading, [[1.0]], available, percentile=0.9) == [60]
    assert levels(loading, [[1.0]], available, percentile=0.8) == [100]


def test_a_cap_removes_the_error_above_it():
    available = np.linspace(40, 90, 10)[None]
    assert levels(available + 35, [[1.0]], available) == [60]


def test_a_recheck_accepts_an_overload_up_to_the_lower_threshold():
    def after_a_recheck_that_finds(overloaded_outcomes):
        linear = problem_of([[130] * 10], [[1.0]], np.full((1, 10), 100))

        def check(level):
            congestion = linear.check(level)
            congestion.loading_percent[0, :overloaded_outcomes] += 15 * (level[0] < 100)
            return congestion

        return Sensitivity().decide(replace(linear, check=check)).level_percent.tolist()

    assert after_a_recheck_that_finds(3) == [60]
    assert after_a_recheck_that_finds(4) == [30]


def test_each_set_point_names_its_branch_and_outage():
    set_points = Sensitivity().decide(problem_of([120, 120], [[0, 1.0, 0], [1.0, 0, 0]], [100, 100, 100]))
    assert (set_points.branch.tolist(), set_points.contingency.tolist()) == ([1, 0, -1], [11, 10, -1])
