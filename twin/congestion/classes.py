"""The 16 classes of Lee and Hur (2023, IV and table 3): four seasons by four times of day, in local time."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Flags, Integers

SEASONS = ("spring", "summer", "autumn", "winter")
TIMES_OF_DAY = {"overnight": (22, 6), "morning": (6, 13), "afternoon": (13, 17), "evening": (17, 22)}


@dataclass(frozen=True)
class TimeClass:
    season: str
    time_of_day: str
    first_month: int  # of three, from 1

    def __str__(self) -> str:
        return f"{self.season} {self.time_of_day}"

    @property
    def months(self) -> list[int]:
        return [(self.first_month + later - 1) % 12 + 1 for later in range(3)]

    @property
    def hours(self) -> tuple[int, int]:
        """The first, and the first that is no longer in the class."""
        return TIMES_OF_DAY[self.time_of_day]

    def holds(self, month: Integers, hour: Integers) -> Flags:
        first, end = self.hours
        return np.isin(month, self.months) & ((hour - first) % 24 < (end - first) % 24)


def time_classes(southern: bool) -> list[TimeClass]:
    """In the order of the paper's tables. Spring begins in March, or south of the equator in September."""
    return [
        TimeClass(season, time_of_day, (2 + 3 * position + 6 * southern) % 12 + 1)
        for position, season in enumerate(SEASONS)
        for time_of_day in TIMES_OF_DAY
    ]
