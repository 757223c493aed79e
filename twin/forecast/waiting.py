"""Forecasts that wait for their outcome."""

from collections.abc import Iterator

import numpy as np

from twin.arrays import Reals, State
from twin.forecast.known import Known


class Waiting:
    """Takes every `stride`-th forecast, and gives it back `patience` steps after its last lead."""

    def __init__(self, horizon: int, stride: int, patience: int) -> None:
        self._horizon, self._stride, self._patience = horizon, stride, patience
        self._by_issue_s: dict[int, Reals] = {}

    def offer(self, known: Known, forecast: Reals) -> None:
        now_s = int(known.calendar.unix_s[known.now])
        if now_s // known.calendar.step_s % self._stride == 0:
            self._by_issue_s[now_s] = forecast

    def ripe(self, known: Known) -> Iterator[tuple[int, Reals, Reals]]:
        """The time of issue, the forecast and the outcome [leads, sources] of each whose time has come."""
        step_s, now_s = known.calendar.step_s, int(known.calendar.unix_s[known.now])
        ripe_s = now_s - (self._horizon + self._patience) * step_s
        for issued_s in [issued_s for issued_s in self._by_issue_s if issued_s <= ripe_s]:
            first = known.now - (now_s - issued_s) // step_s + 1
            yield issued_s, self._by_issue_s.pop(issued_s), known.sources.values[first : first + self._horizon]

    def state(self) -> State:
        issued_s, forecasts = list(self._by_issue_s), list(self._by_issue_s.values())
        return {"issued_s": np.array(issued_s, np.int64), "waiting": np.array(forecasts)}

    def restore(self, state: State) -> None:
        self._by_issue_s = dict(zip(state["issued_s"].tolist(), state["waiting"], strict=True))
