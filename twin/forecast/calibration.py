"""Online calibration: the deciles widen on a side where too many outcomes fall outside them, and else narrow."""

import numpy as np

from twin.arrays import Integers, Reals, State
from twin.forecast.forecaster import DECILES, MEDIAN
from twin.forecast.known import Known
from twin.forecast.waiting import Waiting

RATE_PER_HOUR = 0.015  # of the logarithm of a width, for each unit of excess share
WIDTHS = (0.6, 2.0)  # the least and the most; a long calm has no outcome below its deciles, however narrow they are
LONGEST_WEIGHT_H = 6
_SIDE = (np.arange(len(DECILES)) > MEDIAN).astype(int)


class Calibration:
    """A width for each lead and side of the median, shared by the plants in `columns`. The median stays as it is.

    `stride` and `patience` are as in `Waiting`. An outcome that equals an outer decile, as in a calm, is inside, so the
    closed interval is what comes to hold 80 %.
    """

    def __init__(self, columns: Integers, horizon: int, stride: int, patience: int) -> None:
        self._columns = columns
        self._widths = np.ones((horizon, 2))
        self._waiting = Waiting(horizon, stride, patience)  # the outer deciles, [leads, plants, 2]
        self._judged_s = 0  # the time of issue of the last one judged

    def calibrated(self, known: Known, deciles: Reals) -> Reals:
        """Call it once for each forecast, in the order of time."""
        for issued_s, outer, outcome in self._waiting.ripe(known):
            self._judge(issued_s, outer, outcome[:, self._columns])
        raw, result = deciles[:, self._columns], deciles.copy()
        median = raw[..., MEDIAN, None]
        scaled = np.clip(median + self._widths[:, None, _SIDE] * (raw - median), 0, 1)
        result[:, self._columns] = scaled = np.where((raw == 0) | (raw == 1), raw, scaled)
        self._waiting.offer(known, scaled[..., [0, -1]])
        return result

    def state(self) -> State:
        return {"widths": self._widths, "judged_s": np.array(self._judged_s)} | self._waiting.state()

    def restore(self, state: State) -> None:
        self._widths, self._judged_s = state["widths"], int(state["judged_s"])
        self._waiting.restore(state)

    def _judge(self, issued_s: int, outer: Reals, outcome: Reals) -> None:
        cases = (~np.isnan(outcome)).sum(axis=1, keepdims=True)
        outside = np.column_stack([(outcome < outer[..., 0]).sum(axis=1), (outcome > outer[..., 1]).sum(axis=1)])
        excess = (outside - DECILES[0] * cases) / len(self._columns)
        hours, self._judged_s = min(abs(issued_s - self._judged_s) / 3600, LONGEST_WEIGHT_H), issued_s
        self._widths = np.clip(self._widths * np.exp(RATE_PER_HOUR * hours * excess), *WIDTHS)
