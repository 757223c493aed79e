"""What the papers' point forecasters share: a costly fit that is rarely repeated, and deciles from held-out errors."""

from abc import abstractmethod

import numpy as np

from twin.arrays import Integers, Reals, State
from twin.forecast.fitting.binned_errors import (
    at_every_lead,
    deciles_by_bin,
    error_deciles,
    fitted_leads,
    sample_deciles,
)
from twin.forecast.fitting.fitted import Fitted
from twin.forecast.forecaster import MEDIAN
from twin.forecast.known import Known

HELD_OUT_EVERY = 6  # days; yesterday is one of them
ERROR_WINDOWS = 6000  # origins times plants
REFIT_DAYS = 56
REFIT_GROWTH = 1.25  # of the history; a short one is worth refitting sooner


class PointModel(Fitted):
    """For wind plants. The median is the model's own forecast."""

    @abstractmethod
    def learn(self, known: Known, origins: Integers, held_out: Integers) -> State:
        """Fit on the forecasts from `origins`."""

    @abstractmethod
    def medians(self, known: Known, origins: Integers, fitted: State) -> Reals:
        """[origins, leads, plants], each from what was known at its origin."""

    def fit(self, known: Known) -> State:
        read = ~np.isnan(known.sources.values[:, self.task.columns]).all(axis=1)
        rows = np.flatnonzero(read) if read.any() else np.array([known.now])
        apart = (known.calendar.day[known.now] - known.calendar.day[rows]) % HELD_OUT_EVERY == 1
        origins, held_out = (rows[~apart], rows[apart]) if apart.any() and not apart.all() else (rows, rows)
        fitted = self.learn(known, origins, held_out)
        tried = held_out[:: 1 + len(held_out) * len(self.task.columns) // ERROR_WINDOWS]
        predicted, leads = np.clip(self.medians(known, tried, fitted), 0, 1), fitted_leads(self.task.horizon)
        outcomes = self.later(known.sources.values[:, self.task.columns], tried)
        tables = [deciles_by_bin(predicted[:, n - 1], outcomes[:, n - 1], sample_deciles) for n in leads]
        return fitted | {"errors": at_every_lead(tables, leads)[..., None], "rows": np.array(known.now)}

    def retrain(self, known: Known) -> None:
        days = known.calendar.day[known.now] - self.fitted["day"]
        if days >= REFIT_DAYS or (days and known.now > REFIT_GROWTH * self.fitted["rows"]):
            self.train(known)

    def deciles(self, known: Known) -> Reals:
        median = np.clip(self.medians(known, np.array([known.now]), self.fitted)[0], 0, 1)
        errors = error_deciles(self.fitted["errors"], median)
        return median + errors - errors[MEDIAN]
