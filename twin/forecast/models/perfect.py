"""The only forecaster that sees the future: the bound on what any forecast could achieve."""

import numpy as np

from twin.arrays import Reals, State
from twin.forecast.forecaster import DECILES, Progress
from twin.forecast.known import Known


class Perfect:
    def __init__(self, truth: Reals, horizon: int) -> None:
        self._truth, self._horizon = truth, horizon

    def train(self, known: Known, progress: Progress) -> None:
        """There is nothing to learn, here or later."""

    def retrain(self, known: Known) -> None:
        return None

    def predict(self, known: Known) -> Reals:
        return np.repeat(self._truth[known.now + 1 : known.now + 1 + self._horizon, :, None], len(DECILES), axis=2)

    def state(self) -> State:
        return {}

    def restore(self, state: State) -> None:
        """It has no state."""
