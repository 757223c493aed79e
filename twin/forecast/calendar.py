"""What is known of any step in advance: its time, and where it falls in the local day, week and year."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd

from twin.arrays import Integers, Reals

DAY_S = 86400
DAY_TYPES = 3  # working day, Saturday, Sunday


@dataclass(frozen=True)
class Calendar:
    """The time grid. A *row* counts steps from the start of the history."""

    step_s: int
    unix_s: Integers  # [rows]
    slot: Integers  # [rows]: steps since local midnight
    day_type: Integers  # [rows]
    day: Integers  # [rows]: local days since 1970

    @classmethod
    def of(cls, first: datetime, rows: int, step: timedelta, timezone: str) -> "Calendar":
        times = pd.date_range(first.astimezone(UTC), periods=rows, freq=step, unit="s")
        local = times.tz_convert(timezone).tz_localize(None)
        day, second = np.divmod(local.asi8, DAY_S)
        step_s = round(step.total_seconds())
        return cls(step_s, times.asi8, second // step_s, np.maximum(local.dayofweek.to_numpy() - 4, 0), day)

    def __len__(self) -> int:
        return len(self.unix_s)

    @property
    def first_step(self) -> int:
        """That of row 0, counted from 1970."""
        return int(self.unix_s[0]) // self.step_s

    @property
    def steps_per_day(self) -> int:
        return DAY_S // self.step_s

    def steps(self, duration: timedelta) -> int:
        return round(duration.total_seconds() / self.step_s)

    def time(self, row: int) -> datetime:
        return datetime.fromtimestamp(int(self.unix_s[0]) + row * self.step_s, UTC)

    def row(self, time: datetime) -> int:
        return int(self.first_row_from(np.int64(time.timestamp())))

    def first_row_from(self, unix_s: Integers | np.int64) -> Integers:
        return np.asarray(-((self.unix_s[0] - unix_s) // self.step_s))

    def hour_angle(self, rows: Integers) -> Reals:
        """[..., 2]: sine and cosine of the local time of day."""
        angle = 2 * np.pi * self.slot[rows] / self.steps_per_day
        return np.stack([np.sin(angle), np.cos(angle)], axis=-1)
