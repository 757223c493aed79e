"""What the statistical forecasters share: a few arrays, fitted anew once a day, and deciles from past errors."""

from abc import ABC, abstractmethod

import numpy as np

from twin.arrays import Integers, Reals, State
from twin.forecast.forecaster import DECILES, MEDIAN, Progress, Task
from twin.forecast.known import Known

FIT_DAYS = 60
FIT_ORIGINS = 1200


class Fitted(ABC):
    """A `ForecastModel` whose whole state is the result of `fit`."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.fitted: State = {}

    @abstractmethod
    def fit(self, known: Known) -> State: ...

    @abstractmethod
    def deciles(self, known: Known) -> Reals:
        """[deciles, leads, sources], not yet within physical bounds."""

    def train(self, known: Known, progress: Progress | None = None) -> None:
        self.fitted = self.fit(known) | {"day": np.asarray(known.calendar.day[known.now])}

    def retrain(self, known: Known) -> None:
        if known.calendar.day[known.now] != self.fitted["day"]:
            self.train(known)

    def predict(self, known: Known) -> Reals:
        return np.moveaxis(self.task.sources.clipped(self.deciles(known)), 0, -1)

    def state(self) -> State:
        return self.fitted

    def restore(self, state: State) -> None:
        self.fitted = state

    @property
    def distances(self) -> Integers:
        """The steps from a reading to a target that are fitted: twice the horizon, for readings that are late."""
        return np.arange(1, 2 * self.task.horizon + 1)

    def distance_now(self, known: Known) -> Integers:
        """[leads, sources]: the position in `distances` of each lead, counted from the latest reading."""
        return np.minimum(self.task.leads[:, None] + known.sources.age[self.task.columns], len(self.distances)) - 1

    def origins(self, known: Known) -> Integers:
        """Recent rows to fit on, spread over all times of day."""
        first = max(known.now - FIT_DAYS * known.calendar.steps_per_day, 0)
        return np.unique(np.linspace(first, known.now, FIT_ORIGINS).astype(int))

    def later(self, series: Reals, origins: Integers) -> Reals:
        """[origins, distances, sources]: the series after each origin, NaN beyond its end."""
        rows = origins[:, None] + self.distances
        return np.where((rows < len(series))[..., None], series[np.minimum(rows, len(series) - 1)], np.nan)


def decile_offsets(errors: Reals) -> Reals:
    """[deciles, ...] of the errors along the first axis, less their median. Gaps are skipped; without errors, 0."""
    ordered = np.sort(errors.astype(np.float32), axis=0)
    last = np.maximum((~np.isnan(errors)).sum(axis=0) - 1, 0)
    deciles = np.nan_to_num(np.take_along_axis(ordered, np.multiply.outer(DECILES, last).round().astype(int), axis=0))
    return deciles - deciles[MEDIAN]
