"""All that learns as the twin goes: the forecaster, the archive of its errors, and the state estimation."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from sim.estimation import Estimation
from sim.feeds import Feeds
from twin.arrays import Reals, State, nested, part_of
from twin.forecast.calibration import Calibration
from twin.forecast.forecaster import MEDIAN, ForecastModel, Progress
from twin.forecast.known import Known
from twin.risk.archive import ErrorArchive
from twin.risk.ensemble import ForecastEnsemble

LONGEST_TRIAL = timedelta(days=56)
TRIAL_SHARE = 0.25  # of the history
TRAINING_SHARE = 0.8  # of the preparation, for the progress bar


def trial_steps(history_steps: int, steps_per_day: int) -> int:
    return min(int(history_steps * TRIAL_SHARE), LONGEST_TRIAL.days * steps_per_day)


def archive_stride(trial: int) -> int:
    """Errors an hour apart are nearly the same, so few are needed. An odd stride meets every quarter of the hour."""
    return 5 if trial >= 600 else 3 if trial >= 200 else 1


@dataclass(frozen=True)
class Forecasting:
    forecaster: ForecastModel
    archive: ErrorArchive | None  # None where uncertainty is ignored
    calibration: Calibration | None = None
    estimation: Estimation | None = None  # with telemetry

    def prepare(
        self, feeds: Feeds, trial: range, progress: Progress, visit: Callable[[Known], object] | None = None
    ) -> None:
        """Train on the history before the `trial` rows, then forecast through them, retraining daily.

        That way the first step already has errors that are out of sample. `visit` is called at each of those rows.
        """
        calendar, stride = feeds.calendar, archive_stride(len(trial))
        self.forecaster.train(feeds.known_at(trial.start), lambda done: progress(TRAINING_SHARE * done))
        for row in trial:
            if (trial.stop - 1 - row) % calendar.steps_per_day == 0:
                self.forecaster.retrain(feeds.known_at(row))
            if visit:
                visit(feeds.known_at(row))
            if (self.archive or self.calibration) and calendar.unix_s[row] // calendar.step_s % stride == 0:
                self._issue(feeds.known_at(row))
                progress(TRAINING_SHARE + (1 - TRAINING_SHARE) * (row - trial.start) / len(trial))
        progress(1.0)

    def forecast(self, known: Known) -> tuple[Reals, ForecastEnsemble]:
        """The archive works with the model's own deciles: its errors are measured, and need no calibration."""
        own, calibrated = self._issue(known)
        median = own[..., MEDIAN]
        errors, made_s = self.archive.draw(own) if self.archive else (np.zeros_like(median, np.float32)[:, None], None)
        return calibrated, ForecastEnsemble(median, errors, errors_made_s=made_s)

    def state(self) -> State:
        return {key: value for name, part in self._parts() for key, value in nested(name, part.state()).items()}

    def restore(self, state: State) -> None:
        for name, part in self._parts():
            part.restore(part_of(state, name))

    def _issue(self, known: Known) -> tuple[Reals, Reals]:
        own = self.forecaster.predict(known)
        if self.archive:
            self.archive.update(known, own)
        return own, self.calibration.calibrated(known, own) if self.calibration else own

    def _parts(self) -> list[tuple[str, ForecastModel | ErrorArchive | Calibration | Estimation]]:
        return [(name, part) for name, part in vars(self).items() if part]
