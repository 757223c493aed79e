"""From readings at their own times to one value per step, each with the moment from which it is known."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Integers, Reals
from twin.series.quality import Fault


@dataclass(frozen=True)
class Resampled:
    """[steps] each."""

    values: Reals  # NaN in a gap
    known_s: Integers  # the time of the last reading that went into the value
    fault: Integers

    def without_gaps(self) -> Reals:
        """A guess at what really happened: straight lines across the gaps. It looks ahead, so no model may see it."""
        present = np.flatnonzero(~np.isnan(self.values))
        return np.interp(np.arange(len(self.values)), present, self.values[present])


def interpolated(seconds: Integers, values: Reals, faults: Integers, interval_s: int, steps_s: Integers) -> Resampled:
    """Straight lines between momentary readings. A value between two readings is known with the later one."""
    before = np.clip(np.searchsorted(seconds, steps_s, "right") - 1, 0, len(seconds) - 1)
    after = np.minimum(np.searchsorted(seconds, steps_s), len(seconds) - 1)
    span_s = seconds[after] - seconds[before]
    covered = (seconds[before] <= steps_s) & (steps_s <= seconds[after]) & (span_s <= 1.5 * interval_s)
    line = values[before] + (values[after] - values[before]) * (steps_s - seconds[before]) / np.maximum(span_s, 1)
    due_s = np.maximum(steps_s, seconds[before] + interval_s * (seconds[before] <= steps_s))
    return Resampled(
        np.where(covered, line, np.nan),
        np.where(covered, seconds[after], np.where(steps_s < seconds[0], steps_s, due_s)),
        np.where(covered, _worse(faults[before], faults[after]), Fault.MISSING).astype(np.int8),
    )


def _worse(a: Integers, b: Integers) -> Integers:
    """A value that is lacking counts before one that is only in doubt."""
    return np.where((a == Fault.NONE) | ((a == Fault.STUCK) & (b != Fault.NONE)), b, a)


def averaged(seconds: Integers, values: Reals, faults: Integers, interval_s: int, steps_s: Integers) -> Resampled:
    """The mean over each step of readings that hold for their interval, which keeps the energy of every interval.

    A step needs readings for half of its length. The mean of an interval longer than a step is known when it ends.
    """
    step_s = int(steps_s[1] - steps_s[0])
    end_s = np.minimum(seconds + interval_s, np.append(seconds[1:], np.iinfo(np.int64).max))
    edges_s = np.union1d(np.concatenate([seconds, end_s]), np.append(steps_s, steps_s[-1] + step_s))
    edges_s = edges_s[(edges_s >= steps_s[0]) & (edges_s <= steps_s[-1] + step_s)]
    # Each piece between two edges lies in one step, and in one reading or none.
    step = (edges_s[:-1] - steps_s[0]) // step_s
    reading = np.maximum(np.searchsorted(seconds, edges_s[:-1], "right") - 1, 0)
    inside = (seconds[reading] <= edges_s[:-1]) & (edges_s[:-1] < end_s[reading])
    weight = np.diff(edges_s) / step_s * inside

    def total(of_readings: Reals) -> Reals:
        return np.bincount(step, weight * of_readings[reading], len(steps_s)).astype(float)

    coverage = total(np.isfinite(values).astype(float))
    mean = np.where(coverage >= 0.5, total(np.nan_to_num(values)) / np.maximum(coverage, 0.5), np.nan)
    known_s = steps_s.copy()
    np.maximum.at(known_s, step[inside], seconds[reading[inside]] + interval_s * (interval_s > step_s))
    impossible, stuck = (total((faults == fault).astype(float)) > 0 for fault in (Fault.IMPOSSIBLE, Fault.STUCK))
    found = [np.isnan(mean) & impossible, np.isnan(mean), stuck]
    return Resampled(mean, known_s, np.select(found, [Fault.IMPOSSIBLE, Fault.MISSING, Fault.STUCK]).astype(np.int8))
