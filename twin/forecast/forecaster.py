"""What every forecaster does."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from twin.arrays import Integers, Reals, State
from twin.forecast.known import Known
from twin.forecast.sources import Sources

DECILES = np.arange(1, 10) / 10
MEDIAN = 4  # its position among the deciles

Progress = Callable[[float], None]  # takes the share of the work that is done


@dataclass(frozen=True)
class Task:
    """What one forecaster is responsible for."""

    columns: Integers  # of `Known.sources`
    sources: Sources  # those columns
    horizon: int  # in steps
    seed: int

    @property
    def name(self) -> str:
        """Unique within a `Portfolio`."""
        return f"{self.sources.kind[0]}{'' if self.sources.has_history[0] else ' without history'}"

    @property
    def leads(self) -> Integers:
        return np.arange(1, self.horizon + 1)


class ForecastModel(Protocol):
    def train(self, known: Known, progress: Progress) -> None:
        """Learn from the history, once."""

    def retrain(self, known: Known) -> float | None:
        """Catch up with what has happened since. Returns the training loss, or None if no network was trained."""

    def predict(self, known: Known) -> Reals:
        """[leads, sources, deciles], rising and finite."""

    def state(self) -> State: ...

    def restore(self, state: State) -> None: ...
