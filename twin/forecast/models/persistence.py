"""The reference forecast: a plant stays where it is."""

import numpy as np

from twin.arrays import Integers, Reals, State
from twin.forecast.fitting.fitted import Fitted, decile_offsets
from twin.forecast.known import Known

LEVEL_EDGES = (0.1, 0.35, 0.65, 0.9)  # shares of capacity; errors depend on the level (Memmel et al. 2021, eq. 4)
FEWEST_CHANGES = 30


class Persistence(Fitted):
    """The median is the latest reading. The deciles around it are those of past changes from a like level."""

    def fit(self, known: Known) -> State:
        values, origins = known.sources.values[:, self.task.columns], self.origins(known)
        changes = np.moveaxis(self.later(values, origins) - values[origins, None], 1, 2).reshape(
            -1, len(self.distances)
        )
        level = np.where(np.isnan(values[origins]), -1, _level(values[origins])).ravel()
        groups = [changes[level == each] for each in range(len(LEVEL_EDGES) + 1)]
        offsets = [decile_offsets(group if len(group) >= FEWEST_CHANGES else changes) for group in groups]
        return {"offsets": np.stack(offsets, axis=-1)}  # [deciles, distances, levels]

    def deciles(self, known: Known) -> Reals:
        latest = np.nan_to_num(known.sources.latest[self.task.columns])
        return latest + self.fitted["offsets"][:, self.distance_now(known), _level(latest)]


def _level(shares: Reals) -> Integers:
    return np.searchsorted(LEVEL_EDGES, shares)
