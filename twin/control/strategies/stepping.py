"""Stepping plants down one at a time, in an order of merit, on the linear model."""

import numpy as np

from twin.arrays import Flags, Integers, Reals
from twin.compiled import inner_kernel, kernel
from twin.control.congestion import Congestion
from twin.control.fleet import FULL, STEPS_PER_PERCENT, SetPoints
from twin.control.strategies.rounds import tiers
from twin.control.strategy import CurtailmentProblem
from twin.grid.network import NONE


def stepped_down(
    problem: CurtailmentProblem, congestion: Congestion, set_points: SetPoints, merit: Reals, equal_within: float
) -> SetPoints:
    """Within a tier, the highest positive `merit` [rows, plants] goes first, and of equals the least burdened."""
    fleet, level = problem.fleet, set_points.level_percent.copy()
    cause = _step_down(
        congestion.loading_percent - congestion.limit_percent[:, None],
        np.ascontiguousarray(congestion.sensitivity, float),
        np.array(congestion.output_mw, float, order="C"),
        congestion.rank,
        (np.ascontiguousarray(tiers(problem, congestion)), np.array(merit, float, order="C"), problem.accumulated_h),
        1 - equal_within,
        FULL * congestion.quantile(problem.available_mw) / fleet.capacity_mw,
        (fleet.capacity_mw, fleet.levels_percent, fleet.continuous),
        level,
    )
    return set_points.changed_to(level, congestion.branch[cause], congestion.contingency[cause])


@kernel
def _step_down(
    excess: Reals,
    sensitivity: Reals,
    output_mw: Reals,
    rank: int,
    order: tuple[Reals, Reals, Reals],
    equal_from: float,
    expected_percent: Reals,
    fleet: tuple[Reals, Reals, Flags],
    level: Reals,
) -> Integers:
    """Lower `level` a step at a time, and return for each plant the row that last lowered it.

    Each step is for the most urgent row. Levels that would cut nothing from `expected_percent` are skipped.
    """
    (tier, merit, accumulated_h), (capacity_mw, levels, continuous) = order, fleet
    cause, open_rows = np.full(len(level), NONE), np.ones(len(excess), np.bool_)
    below = np.array(
        [_next_level(levels[each], min(level[each], expected_percent[each])) for each in range(len(level))]
    )
    while True:
        row = _most_urgent(excess, open_rows, rank)
        if row == NONE:
            return cause
        plant = _whose_turn(tier[row], merit[row], accumulated_h, equal_from, below)
        if plant == NONE:
            open_rows[row] = False
            continue
        step, mw_per_percent = below[plant], capacity_mw[plant] / FULL
        if continuous[plant]:
            step = _just_enough(
                excess[row], sensitivity[row, plant], output_mw[plant], mw_per_percent, level[plant], rank
            )
        level[plant], cause[plant], below[plant] = step, row, _next_level(levels[plant], step)
        cut_mw = np.maximum(output_mw[plant] - mw_per_percent * step, 0.0)
        output_mw[plant] -= cut_mw
        for other in range(len(excess)):
            for sample in range(len(cut_mw)):
                excess[other, sample] -= sensitivity[other, plant] * cut_mw[sample]


@kernel
def _next_level(levels: Reals, ceiling: float) -> float:
    for step in levels:
        if step < ceiling - 1e-9:
            return float(step)
    return np.nan


@kernel
def _whose_turn(tier: Reals, merit: Reals, accumulated_h: Reals, equal_from: float, below: Reals) -> int:
    best = NONE
    for plant in range(len(tier)):
        able = tier[plant] < np.inf and not np.isnan(below[plant])
        if able and (best == NONE or (tier[plant], -merit[plant]) < (tier[best], -merit[best])):
            best = plant
    if best == NONE:
        return NONE
    chosen = best
    for plant in range(len(tier)):
        equal = tier[plant] == tier[best] and merit[plant] >= equal_from * merit[best] and not np.isnan(below[plant])
        if equal and accumulated_h[plant] < accumulated_h[chosen]:
            chosen = plant
    return chosen


@kernel
def _just_enough(
    excess: Reals, sensitivity: float, output_mw: Reals, mw_per_percent: float, level: float, rank: int
) -> float:
    """The highest continuous level below `level` that cures the row, else 0."""
    enough = np.where(excess > 0, (output_mw - excess / sensitivity) / mw_per_percent, np.inf)
    highest = -_at_rank(-enough, rank)
    return max(np.floor(min(highest * STEPS_PER_PERCENT, level * STEPS_PER_PERCENT - 0.5)), 0.0) / STEPS_PER_PERCENT


@kernel
def _most_urgent(excess: Reals, open_rows: Flags, rank: int) -> int:
    """The row with the highest probability-weighted excess at the threshold percentile, or NONE."""
    urgent, highest, samples = NONE, 0.0, excess.shape[1]
    for row in range(len(excess)):
        over = _count_over(excess[row], 1, 0.0) if open_rows[row] else 0
        if over >= samples - rank and _count_over(excess[row], over, highest) >= samples - rank:
            urgent, highest = row, _at_rank(excess[row], rank) * over
    return urgent


@inner_kernel
def _count_over(values: Reals, weight: int, threshold: float) -> int:
    count = 0
    for position in range(len(values)):
        count += values[position] * weight > threshold
    return count


@inner_kernel
def _at_rank(values: Reals, rank: int) -> float:
    """`sorted(values)[rank]`, by counting, which for a few hundred values is quicker than moving them."""
    low, high = -np.inf, np.inf  # it is above the one, and at most the other
    for value in values:
        if low < value < high:
            if _count_over(values, 1, value) >= len(values) - rank:
                low = value
            else:
                high = value
    return high
