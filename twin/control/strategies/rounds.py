"""The rounds of Memmel et al. (2021, II-B and II-D): relieve what is overloaded, recheck, and repeat."""

from collections.abc import Callable

import numpy as np

from twin.arrays import Reals
from twin.control.congestion import Congestion
from twin.control.fleet import SetPoints
from twin.control.strategy import CurtailmentProblem

MOST_RECHECKS = 12

# From the overloads that are due and the set-points so far, to lower set-points.
Relief = Callable[[CurtailmentProblem, Congestion, SetPoints], SetPoints]


def in_rounds(problem: CurtailmentProblem, relieve: Relief) -> SetPoints:
    """The transmission level first, then the whole grid with that curtailment in force."""
    set_points = problem.fleet.released()
    congestion = problem.check(set_points.level_percent)
    for transmission_only in (True, False):
        for recheck in range(MOST_RECHECKS):
            due = congestion.excess_percent > 0
            if transmission_only:
                due &= congestion.transmission
            if recheck:
                due &= congestion.probability > problem.lower_threshold
            if not due.any():
                break
            before, set_points = set_points, relieve(problem, congestion[due], set_points)
            if (set_points.level_percent == before.level_percent).all():
                break
            congestion = problem.check(set_points.level_percent)
    return set_points


def tiers(problem: CurtailmentProblem, congestion: Congestion) -> Reals:
    """[rows, plants]: a plant's turn comes once all of a lower tier are spent, and never if its tier is infinite.

    The effective plants go by priority, and then the weak ones do.
    """
    priority = problem.fleet.priority - problem.fleet.priority.min(initial=0)
    tier = priority + ~congestion.effective(problem.fleet.free) * (priority.max(initial=0) + 1.0)
    return np.where(congestion.useful(problem.lowest_output_mw, problem.fleet.free), tier, np.inf)
