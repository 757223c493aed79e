"""Past out-of-sample errors of all sources together, from which the errors of today's forecast are drawn.

An error is kept in units of the forecast's own spread on that side of its median, and is scaled back by today's. Only
the times with the most alike forecast of total output are drawn. So errors depend on the forecast level, as in Memmel
et al. (2021, eq. 4), and keep their dependence on each other.
"""

import numpy as np

from twin.arrays import Integers, Reals, State
from twin.compiled import kernel
from twin.forecast.forecaster import MEDIAN
from twin.forecast.known import Known
from twin.forecast.sources import Sources
from twin.forecast.waiting import Waiting

SIZE = 1500
SAMPLES = (100, 300)  # the fewest and the most that are drawn; between them, a third of the archive
LEAST_SPREAD = 0.002  # of a plant's capacity, or of another source's median


class ErrorArchive:
    """`stride` and `patience` are as in `Waiting`."""

    def __init__(self, sources: Sources, capacity_mw: Reals, horizon: int, stride: int, patience: int) -> None:
        self._capacity_mw = capacity_mw  # [sources], of the plants that follow each
        self._sources = sources
        self._errors = np.zeros((horizon, 0, len(sources)), np.float32)  # [leads, samples, sources], oldest first
        self._total_mw = np.zeros((horizon, 0))  # [leads, samples]: the forecast that each error belongs to
        self._issued_s = np.zeros(0, np.int64)  # [samples]: when that was issued
        self._waiting = Waiting(horizon, stride, patience)  # [3, leads, sources], as from `_spreads`

    def update(self, known: Known, deciles: Reals) -> None:
        """File the forecast of this step, and the errors of those whose outcome is known by now."""
        self._waiting.offer(known, self._spreads(deciles))
        for issued_s, spreads, outcome in self._waiting.ripe(known):
            self._file(issued_s, spreads, outcome)

    def draw(self, deciles: Reals) -> tuple[Reals, Integers | None]:
        """[leads, samples, sources]: equally likely differences between the outcome and this forecast's median.

        Also the time at which each was made [leads, samples], unless there are none yet.
        """
        spreads = self._spreads(deciles)
        if not len(self._issued_s):
            return np.zeros_like(spreads[0, :, None]), None
        count = int(np.clip(self._total_mw.shape[1] // 3, *SAMPLES))
        distance_mw = np.abs(self._total_mw - (spreads[0] @ self._capacity_mw)[:, None])
        nearest = np.sort(np.argpartition(distance_mw, min(count, distance_mw.shape[1]) - 1, axis=1)[:, :count], axis=1)
        return _rescaled(self._errors, nearest, *spreads, *self._sources.bounds), self._issued_s[nearest]

    def state(self) -> State:
        return {"errors": self._errors, "total_mw": self._total_mw, "filed_s": self._issued_s, **self._waiting.state()}

    def restore(self, state: State) -> None:
        self._errors, self._total_mw = state["errors"], state["total_mw"]
        self._issued_s = state.get("filed_s", np.zeros(self._errors.shape[1], np.int64))  # not in older checkpoints
        self._waiting.restore(state)

    def _spreads(self, deciles: Reals) -> Reals:
        median = deciles[..., MEDIAN]
        least = LEAST_SPREAD * np.where(self._sources.is_plant, 1, np.abs(median) + 1e-3)
        return np.array([median, median - deciles[..., 0] + least, deciles[..., -1] - median + least], np.float32)

    def _file(self, issued_s: int, spreads: Reals, outcome: Reals) -> None:
        median, below, above = spreads
        error = outcome.astype(np.float32) - median
        error = self._sources.with_borrowed(error / np.where(error > 0, above, below))
        gaps = np.isnan(error)
        if gaps.size and gaps.all():
            return
        if gaps.any():  # An older error of that source stands in, since a zero would make its spread look smaller.
            error = np.where(gaps, self._errors[:, self._errors.shape[1] // 2] if self._errors.size else 0, error)
        self._errors = np.concatenate([self._errors[:, 1 - SIZE :], error[:, None]], axis=1)
        self._total_mw = np.column_stack([self._total_mw[:, 1 - SIZE :], median @ self._capacity_mw])
        self._issued_s = np.append(self._issued_s[1 - SIZE :], issued_s)


@kernel
def _rescaled(
    errors: Reals, drawn: Integers, median: Reals, below: Reals, above: Reals, lowest: Reals, highest: Reals
) -> Reals:
    result = np.empty((*drawn.shape, errors.shape[2]), np.float32)
    for lead in range(errors.shape[0]):
        least, most = np.minimum(lowest - median[lead], 0), np.maximum(highest - median[lead], 0)
        for sample in range(drawn.shape[1]):
            for source in range(errors.shape[2]):
                error = errors[lead, drawn[lead, sample], source]
                error = (
                    max(error, np.float32(0)) * above[lead, source] + min(error, np.float32(0)) * below[lead, source]
                )
                result[lead, sample, source] = min(max(error, least[source]), most[source])
    return result
