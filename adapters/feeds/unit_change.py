"""Finds where a series turns a thousand times larger or smaller, as when it goes from kW to MW.

Wind also spans three orders of magnitude, and so does a plant or load that goes on standby. So a jump proves nothing:
the readings after it must behave like those before it. Zeros and gaps say nothing about a unit, and are skipped.
"""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd

_LEAST_BEFORE, _LEAST_AFTER = 4, 3
_LEAST_ALIKE = 12
_LEAST_JUMP = 30
_MOST_CHANGES = 50
_CALM_MW = 0.5
"""A series that has never been above this may be a large farm in a calm."""
_IDLE_MW = 0.2
"""The same for a series of four days or more, which a calm hardly lasts."""


@dataclass(frozen=True, eq=False)
class Jump:
    """A stretch of readings that a power of 1000 would bring back to the size of the first."""

    rows: np.ndarray
    thousands: int
    goes_on_alike: bool
    """Whether they then behave like the others, as those of most outages do not."""
    is_evident: bool
    """Whether no outage explains them, as one does a dip that ends, or a steady series at another level."""

    def description(self, times: pd.Index) -> str:
        first, last = (f"{time:%Y-%m-%d %H:%M}" for time in times[self.rows[[0, -1]]])
        size = "smaller" if self.thousands > 0 else "larger"
        return f"is about {1000 ** abs(self.thousands):,} times {size} from {first} to {last} UTC"


def find_jumps(values: np.ndarray, interval: timedelta) -> list[Jump]:
    rows = np.flatnonzero(np.abs(values) > 0)
    sizes = np.abs(values[rows])
    per_day = max(1, round(timedelta(days=1) / interval))
    thousands = np.zeros(len(rows), int)
    start = 0
    for _ in range(_MOST_CHANGES):
        change = _next_change(sizes * 1000.0**thousands, start, per_day, int(thousands[-1]) if len(rows) else 0)
        if change is None:
            break
        start, step = change
        thousands[start:] += step
    stretches = np.split(np.arange(len(rows)), np.flatnonzero(np.diff(thousands)) + 1)
    first = values[rows[thousands == 0]]
    jumps = []
    for each in (each for each in stretches if len(each) and thousands[each[0]]):
        power = int(thousands[each[0]])
        rescaled, is_dip = values[rows[each]] * 1000.0**power, power > 0 and each[-1] < len(rows) - 1
        alike = _behave_alike(first, rescaled)
        jumps.append(Jump(rows[each], power, alike, alike and not is_dip and _keeps_its_level(first, rescaled)))
    return jumps


def _keeps_its_level(one: np.ndarray, other: np.ndarray) -> bool:
    """Only a steady series has one."""
    low, high = np.quantile(np.abs(one), [0.1, 0.9])
    return bool(low < high / 5 or 2 / 3 < np.median(one) / np.median(other) < 3 / 2)


def _behave_alike(one: np.ndarray, other: np.ndarray) -> bool:
    """Sign, level and spread agree, and both run smoothly. On standby a meter shows a constant or noise."""
    if min(len(one), len(other)) < _LEAST_ALIKE or not all(map(_runs_smoothly, (one, other))):
        return False
    ratios = [measure(one) / measure(other) for measure in (lambda each: np.abs(each).max(), np.std)]
    return bool(np.median(one) * np.median(other) > 0 and all(1 / 4 < ratio < 4 for ratio in ratios))


def _runs_smoothly(values: np.ndarray) -> bool:
    """The mean step of white noise is 1.13 standard deviations. A few distinct values are a meter's last digit."""
    return bool(len(np.unique(values)) >= _LEAST_ALIKE and np.abs(np.diff(values)).mean() < 0.6 * values.std())


def _next_change(sizes: np.ndarray, start: int, per_day: int, scaled: int) -> tuple[int, int] | None:
    """The first reading after `start` in another unit, and the power of 1000 that undoes it."""
    ratios, peaks = sizes[1:] / sizes[:-1], np.maximum.accumulate(sizes)
    rows = np.flatnonzero((ratios < 1 / _LEAST_JUMP) | (sizes[1:] > 1.5 * peaks[:-1])) + 1
    for row in rows[(rows > start) & (rows >= _LEAST_BEFORE) & (rows <= len(sizes) - _LEAST_AFTER)]:
        before, peak = sizes[max(0, row - 14 * per_day) : row], peaks[row - 1]
        day, week = (sizes[row : row + max(days * per_day, _LEAST_AFTER)] for days in (1, 7))
        if ratios[row - 1] < 1:
            if day.max() < before.max() / 100 and (
                scaled < 0 or _continues(before, day * 1000) or _stays_down(before, week, per_day)
            ):
                last_large = row - 1 - int(np.argmax(before[::-1] > before.max() / 300))
                return _best_jump(ratios * 1000, max(last_large, start) + 1, row + per_day // 8), 1
        elif row >= 4 * per_day or scaled > 0:
            if peak >= _IDLE_MW and (_stays_up(peak, day) or _stays_up(peak, week)):
                leaves_range = row + int(np.argmax(week > 3 * peak))
                first = leaves_range if ratios[leaves_range - 1] > _LEAST_JUMP else leaves_range - per_day // 4
                jump = _best_jump(ratios / 1000, max(first, start + 1), leaves_range)
                if ratios[jump - 1] > 10 or row >= 8 * per_day:
                    return jump, -1
        elif peak >= _CALM_MW and ratios[row - 1] > _LEAST_JUMP:
            # Sunrise follows a night of small readings, so less than a day proves little.
            lasts = row >= per_day and _stays_up(peak, day)
            if lasts or _continues(before, day / 1000):
                return int(row), -1
    return None


def _best_jump(rescaled_ratios: np.ndarray, first: int, last: int) -> int:
    """Near a calm the wind makes steep jumps of its own. The change is the one that rescaling smooths best."""
    return first + int(np.argmin(np.abs(np.log(rescaled_ratios[first - 1 : last]))))


def _continues(before: np.ndarray, rescaled: np.ndarray) -> bool:
    """Whether a steady series, such as a load, goes on without a step and within its range."""
    low, high = np.quantile(before, [0.1, 0.9])
    new_low, new_high = np.quantile(rescaled, [0.1, 0.9])
    return bool(low > high / 5 and 0.6 < rescaled[0] / before[-1] < 1.7 and new_low > low / 2 and new_high < high * 2)


def _stays_up(peak: float, after: np.ndarray) -> bool:
    """Far above all that came before, for longer than a spike."""
    lasting = np.median(after) > 3 * peak or after[:_LEAST_AFTER].min() > 100 * peak
    return bool(lasting and 250 < np.quantile(after, 0.9) / peak < 5000)


def _stays_down(before: np.ndarray, week: np.ndarray, per_day: int) -> bool:
    """Down for longer than a calm, and livelier than a plant on standby."""
    low, high = np.quantile(week, [0.1, 0.9])
    ratio = np.quantile(before, 0.98) / week.max()
    return bool(len(week) >= 2 * per_day and high > 1.5 * low and 200 < ratio < 5000)
