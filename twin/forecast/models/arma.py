"""The ARMA baseline of Devi et al. (2021): one model for each plant, from its own power alone, by statsmodels."""

import warnings

import numpy as np

from twin.arrays import Integers, Reals, State
from twin.forecast.fitting.point import PointModel
from twin.forecast.forecaster import Task
from twin.forecast.known import Known

ORDER = (2, 1)
FIT_STEPS = 2000
FEWEST_READINGS = 30
RUN_IN_STEPS = 48  # before an origin, in which the recursion forgets its start


class Arma(PointModel):
    def __init__(self, task: Task, order: tuple[int, int] = ORDER) -> None:
        super().__init__(task)
        self._order = order

    def learn(self, known: Known, origins: Integers, held_out: Integers) -> State:
        """So few coefficients cannot overfit, so no day is left out."""
        recent = known.sources.values[-FIT_STEPS:, self.task.columns]
        each = np.column_stack([self._estimated(series) for series in recent.T])
        return {"mean": each[0], "ar": each[1 : 1 + self._order[0]], "ma": each[1 + self._order[0] :]}

    def medians(self, known: Known, origins: Integers, fitted: State) -> Reals:
        """A step without a reading, in a gap or in the future, takes its own prediction."""
        rows = origins + np.arange(-RUN_IN_STEPS, 1)[:, None]
        seen = known.sources.as_seen_at(origins[:, None], rows[..., None], self.task.columns) - fitted["mean"]
        values = np.pad(seen, ((0, self.task.horizon), (0, 0), (0, 0)), constant_values=np.nan)
        first, shocks = max(self._order), np.zeros_like(values)
        values[:first], gaps = np.nan_to_num(values[:first]), np.isnan(values)
        ar, ma = fitted["ar"][::-1, None], fitted["ma"][::-1, None]
        for step in range(first, len(values)):
            expected = (ar * values[step - len(ar) : step]).sum(0) + (ma * shocks[step - len(ma) : step]).sum(0)
            values[step] = np.where(gaps[step], expected, values[step])
            shocks[step] = values[step] - expected
        return values[len(seen) :].swapaxes(0, 1) + fitted["mean"]

    def _estimated(self, series: Reals) -> Reals:
        """The mean, then the AR and the MA coefficients. A series that shows too little is a random walk."""
        from statsmodels.tsa.arima.model import ARIMA

        (p, q), readings = self._order, series[~np.isnan(series)]
        if len(readings) < FEWEST_READINGS or np.ptp(readings) == 0:
            return np.eye(1 + p + q)[1]
        with warnings.catch_warnings(action="ignore"):  # about start values, and a last digit that does not settle
            model = ARIMA(series - readings.mean(), order=(p, 0, q), trend="n", concentrate_scale=True)
            return np.append(readings.mean(), model.fit(return_params=True))
