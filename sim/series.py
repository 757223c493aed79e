"""The time series that a twin runs on. A replay has them whole, and a live twin gets longer ones as it goes."""

from dataclasses import dataclass

from sim.feeds import Feeds
from sim.ratings import Ratings
from sim.switchgear import Switchgear
from sim.telemetry import Operation, Telemetry
from twin.arrays import Flags, Reals
from twin.estimate.correction import Correction


@dataclass(frozen=True)
class InputSeries:
    feeds: Feeds  # for the forecast loop
    truth: Reals  # [rows, sources], for the grid simulator alone
    doubtful: Flags  # [rows, sources]: the truth is a frozen reading, or a straight line across a gap
    masked: Reals  # [rows, sources]: the newest reading to have arrived if it is masked at its cap, else NaN
    ratings: Ratings | None  # None if they are all the grid's own
    notes: tuple[str, ...]  # what is synthetic or assumed in them
    switchgear: Switchgear
    operation: Operation
    telemetry: Telemetry | None  # None if there is none, or it is simulated
    transit: Correction | None  # a drill's, with a state for each row: for the grid simulator alone

    def row(self, step: int) -> int:
        return step - self.feeds.calendar.first_step
