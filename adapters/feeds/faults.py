"""A row of the run folder's `data_quality` table."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class FaultReport:
    """What was wrong with some readings of one series, between which times (UTC), and what was done about it."""

    series: str
    fault: str
    readings: int
    first: datetime
    last: datetime
    handling: str
