"""What was metered in the real grid, by row of the time grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sim.feeds import FeedHealth
from twin.arrays import Integers, Reals
from twin.control.decision import Decision


@dataclass(frozen=True)
class Telemetry:
    readings: Reals  # [rows, meters], NaN for none
    delay: int  # steps
    usual_gap: int  # the most steps without any reading, while the feed is sound

    def age(self, row: int) -> int:
        """The steps from the last row with any reading to this one."""
        return row - int(self._last_row[max(row, 0)])

    def health(self, now: int) -> FeedHealth:
        age = self.age(now - self.delay)
        return FeedHealth("measurements", age + self.delay, max(age - self.usual_gap, 0), {})

    @cached_property
    def _last_row(self) -> Integers:
        return np.maximum.accumulate(np.where(np.isnan(self.readings).all(axis=1), -1, np.arange(len(self.readings))))


@dataclass(frozen=True)
class Operation:
    """How the plants and the storage were really run, whatever the twin would have ordered."""

    cap_percent: Reals  # [rows, plants]: what a plant gave while it was held at a set-point, else 100
    level_percent: Reals | None  # [rows, plants]: the set-points, if a feed has them
    storage_mw: Reals  # [rows, dispatched units]

    def at(self, row: int) -> Decision:
        return Decision(self.cap_percent[row], self.storage_mw[row])
