"""Retraining as a job with a result, so that the old model can serve until the new one is ready and has been tried."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor, Future
from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from twin.arrays import Flags, State, nested, part_of
from twin.forecast.forecaster import DECILES, ForecastModel
from twin.forecast.known import Known
from twin.scores.metrics import pinball

TRIALS = 3  # forecasts of the recent past, a horizon apart
CLEARLY_WORSE = 1.5  # times the old model's loss
LEAST_LOSS = 0.005  # below this, as in a calm, a ratio of losses means nothing


@dataclass(frozen=True)
class Retrained:
    begun_s: int  # unix time
    state: State  # empty if the old model stays
    loss: float | None  # None unless a network was trained
    refusal: str = ""  # why the old model stays


def retrained(forecaster: ForecastModel, state: State, known: Known, plants: Flags) -> Retrained:
    """Retrain from `state`, and leave `forecaster` in that state again. `plants` marks the sources it is tried on."""
    begun_s = int(known.calendar.unix_s[known.now])
    try:
        forecaster.restore(state)
        loss = forecaster.retrain(known)
        new_state = forecaster.state()
        if loss is None:
            return Retrained(begun_s, new_state, None)
        horizon = len(forecaster.predict(known))
        new_loss = _recent_loss(forecaster, known, plants, horizon)
    except Exception as error:  # noqa: BLE001 (whatever went wrong is reported, and the twin goes on forecasting)
        return Retrained(begun_s, {}, None, f"it failed with {error!r}")
    finally:
        forecaster.restore(state)
    if not np.isfinite(loss + new_loss):
        return Retrained(begun_s, {}, None, "the new one has no finite loss")
    old_loss = _recent_loss(forecaster, known, plants, horizon) if new_loss > LEAST_LOSS else np.inf
    if new_loss > CLEARLY_WORSE * old_loss:
        return Retrained(begun_s, {}, None, f"the new one's recent loss is {new_loss:.4f}, against {old_loss:.4f}")
    return Retrained(begun_s, new_state, loss)


def _recent_loss(forecaster: ForecastModel, known: Known, plants: Flags, horizon: int) -> float:
    losses = []
    for origin in range(known.now - horizon, 0, -horizon)[:TRIALS]:
        outcome = known.sources.values[origin + 1 : origin + 1 + horizon]
        loss = pinball(forecaster.predict(known.back_at(origin)), DECILES, outcome)
        losses += loss[~np.isnan(outcome) & plants].tolist()
    return float(np.mean(losses)) if losses else 0.0


class Retrainer:
    """Retrains on the clock's own thread. The new model serves at once or, given `adoptions`, when those say.

    `adoptions` maps the time at which a retraining began to the time from which its model served. It reproduces a run
    that retrained in the background.
    """

    def __init__(self, serving: ForecastModel, plants: Flags, adoptions: Mapping[int, int] | None = None) -> None:
        self._serving, self._plants, self._adoptions = serving, plants, adoptions
        self._job: Future[Retrained] | None = None

    @property
    def under_way(self) -> bool:
        return self._job is not None

    def begin(self, known: Known) -> None:
        """Nothing begins while the last retraining is still under way."""
        now_s = int(known.calendar.unix_s[known.now])
        if self._job is None and (self._adoptions is None or now_s in self._adoptions):
            self._job = self._submit(known)

    def adopt(self, now_s: int) -> Retrained | None:
        """Put the new model into service if it is ready and good. Returns the result that was waiting, if any."""
        if self._job is None or not self._job.done():
            return None
        result = self._job.result()
        if self._adoptions is not None and now_s < self._adoptions.get(result.begun_s, now_s):
            return None
        self._job = None
        if not result.refusal:
            self._serving.restore(result.state)
        return result

    def state(self) -> State:
        """A retraining that is still computing is not kept. The next one makes up for it."""
        if self._job is None or not self._job.done():
            return {}
        result = self._job.result()
        return {
            "begun_s": np.array(result.begun_s),
            "loss": np.array([] if result.loss is None else [result.loss], float),
            "refusal": np.array(result.refusal),
            **nested("model", result.state),
        }

    def restore(self, state: State) -> None:
        """An empty state leaves a retraining that is under way alone."""
        if state:
            loss = next(iter(state["loss"].tolist()), None)
            self._job = _done(Retrained(int(state["begun_s"]), part_of(state, "model"), loss, str(state["refusal"])))

    def _submit(self, known: Known) -> Future[Retrained]:
        return _done(retrained(self._serving, self._serving.state(), known, self._plants))


class BackgroundRetrainer(Retrainer):
    """Retrains a candidate model on another thread, so that no step waits. `log` hears of each adoption."""

    def __init__(
        self,
        serving: ForecastModel,
        plants: Flags,
        candidate: ForecastModel,
        executor: Executor,
        log: Callable[[int, int], None] | None = None,
    ) -> None:
        super().__init__(serving, plants)
        self._candidate, self._executor, self._log = candidate, executor, log

    def adopt(self, now_s: int) -> Retrained | None:
        if (result := super().adopt(now_s)) and self._log:
            self._log(result.begun_s, now_s)
        return result

    def _submit(self, known: Known) -> Future[Retrained]:
        state = deepcopy(self._serving.state())
        return self._executor.submit(retrained, self._candidate, state, known.copy(), self._plants)


def _done(result: Retrained) -> Future[Retrained]:
    future: Future[Retrained] = Future()
    future.set_result(result)
    return future
