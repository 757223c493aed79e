"""A user's forecaster behind the twin's protocol.

Its objects cannot go into a checkpoint without pickling them. So the state is the time of the last fit, and where the
object is missing, as after a resume, a new one is fitted on what was known at that time.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from adapters.errors import InputError
from twin.arrays import Reals, State, nested, part_of
from twin.forecast.forecaster import DECILES, MEDIAN, Progress, Task
from twin.forecast.known import Known, Past
from twin.forecast.models.persistence import Persistence


class Registered:
    """`view` makes what the user's code gets to see."""

    def __init__(self, task: Task, name: str, factory: Callable[[], Any], view: Callable[[Known, Task], Any]) -> None:
        self._task, self._name, self._factory, self._view = task, name, factory, view
        self._spread = Persistence(task)
        self._fitted_s = 0
        self._model: tuple[int | None, Any] = (None, None)  # when the object at hand was fitted, and that object

    def train(self, known: Known, progress: Progress) -> None:
        self._spread.train(known)
        self._fit(known)

    def retrain(self, known: Known) -> None:
        self._spread.retrain(known)
        self._fit(known)

    def predict(self, known: Known) -> Reals:
        if self._model[0] != self._fitted_s:
            self._fit(_as_it_was(known, int(known.calendar.first_row_from(np.int64(self._fitted_s)))))
        forecast = self._checked(self._model[1].predict(self._view(known, self._task)))
        if forecast.ndim == 2:
            spread = np.moveaxis(self._spread.deciles(known), 0, -1)
            forecast = forecast[..., None] + spread - spread[..., MEDIAN, None]
        return np.clip(np.sort(forecast), 0, 1)

    def state(self) -> State:
        return {"fitted_s": np.array(self._fitted_s)} | nested("spread", self._spread.state())

    def restore(self, state: State) -> None:
        self._fitted_s = int(state["fitted_s"])
        self._spread.restore(part_of(state, "spread"))

    def _fit(self, known: Known) -> None:
        model = self._factory()
        model.fit(self._view(known, self._task))
        self._fitted_s = int(known.calendar.unix_s[known.now])
        self._model = self._fitted_s, model

    def _checked(self, result: Any) -> Reals:
        place, shape = f"the forecaster {self._name}", (self._task.horizon, len(self._task.columns))
        remedy = f"Return shares of capacity as [times, plants], here {shape}, or with nine deciles on a third axis."
        try:
            forecast = np.asarray(result, float)
        except (TypeError, ValueError):
            raise InputError(place, f"predict returned a {type(result).__name__}, not numbers.", remedy) from None
        if forecast.shape not in (shape, (*shape, len(DECILES))):
            raise InputError(place, f"predict returned the shape {forecast.shape}.", remedy)
        if not np.isfinite(forecast).all():
            cause = "predict returned a value that is not finite."
            raise InputError(place, cause, "Fill the gaps: a reading that is missing or late is NaN in the history.")
        return forecast


def _as_it_was(known: Known, row: int) -> Known:
    def without_later_arrivals(past: Past) -> Past:
        return replace(past, values=np.where(past.known_from <= row, past.values, np.nan))

    then = known.back_at(row)
    return replace(then, sources=without_later_arrivals(then.sources), weather=without_later_arrivals(then.weather))
