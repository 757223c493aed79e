from functools import reduce

import numpy as np

from twin.estimate.correction import persistence_errors
from twin.estimate.frozen import Repeats


def test_a_repeat_is_suspect_only_for_a_meter_that_never_repeats():
    noisy = np.r_[10 + np.arange(99) / 7, [30] * 3]
    coarse, idle = np.r_[np.arange(99) // 4, [30] * 3], np.r_[1 + np.arange(99), [0] * 3]
    readings = np.column_stack([noisy, coarse, idle, np.full(102, 5)])
    before = reduce(Repeats.after, readings[:-1], Repeats.initial(4))
    assert not before.suspect.any()
    assert before.after(readings[-1]).suspect.tolist() == [True, False, False, False]
    assert before.after(readings[-1]).after(np.full(4, np.nan)).suspect[0]


def test_errors_are_those_of_the_same_moments_and_others_stand_in_for_a_gap():
    course = np.arange(10.0)[:, None] ** 2
    course[5] = np.nan
    errors = persistence_errors(course, np.array([[1, 2], [2, 3]]))[..., 0]
    assert errors[:, 0].tolist() == [4 - 1, 16 - 4]
    assert errors[1, 1] in [(row + 2) ** 2 - row**2 for row in (0, 1, 2, 4, 6, 7)]
    assert persistence_errors(np.vstack([course, [[np.nan]] * 2]), np.array([[1]])).item() == 16 - 1
    assert not persistence_errors(course[:1], np.array([[-7], [-7]])).any()
