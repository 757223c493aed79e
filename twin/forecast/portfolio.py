"""How several forecasters cover a grid."""

from collections.abc import Sequence

import numpy as np

from twin.arrays import Reals, State, nested, part_of
from twin.forecast.forecaster import DECILES, ForecastModel, Progress, Task
from twin.forecast.known import Known


class Portfolio:
    """Several forecasters as one, each with its own sources."""

    def __init__(self, members: Sequence[tuple[Task, ForecastModel]], horizon: int) -> None:
        self._members = members
        self._shape = (horizon, sum(len(task.columns) for task, _ in members), len(DECILES))

    def train(self, known: Known, progress: Progress) -> None:
        for _, member in self._members:
            member.train(known, progress)

    def retrain(self, known: Known) -> float | None:
        losses = [member.retrain(known) for _, member in self._members]
        return next((loss for loss in losses if loss is not None), None)

    def predict(self, known: Known) -> Reals:
        deciles = np.empty(self._shape)
        for task, member in self._members:
            deciles[:, task.columns] = member.predict(known)
        return deciles

    def state(self) -> State:
        return {
            key: value for task, member in self._members for key, value in nested(task.name, member.state()).items()
        }

    def restore(self, state: State) -> None:
        for task, member in self._members:
            member.restore(part_of(state, task.name))
