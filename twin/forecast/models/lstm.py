"""The LSTM of Lee and Hur (2023), rolled forward as in Devi et al. (2021): one network for all wind plants."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from twin.arrays import Integers, Reals, State, nested, part_of
from twin.forecast.forecaster import Progress, Task
from twin.forecast.known import Known
from twin.forecast.neural.windows import WindowMaker, Windows, fit_scales

if TYPE_CHECKING:
    from twin.forecast.neural.network import QuantileNetwork

DEPTHS = {1: (24,), 2: (48, 24), 3: (48, 24, 24)}  # the units of each layer: Lee and Hur, table 5
LOOKBACK = 24
BATCH = 128

FIRST_RATE = 3e-3
FIRST_BATCHES = (100, 2500)  # the least and the most; between them, by the amount of history
PLANT_HOURS_PER_BATCH = 5
WEIGHT_DECAY = (0.3, 3.0)  # the least, for a long history, and the most: a short one would be learnt by heart

RETRAINING_RATE = 1e-4
RETRAINING_BATCHES = 8
RECENT_DAYS = 14
RECENT_SHARE = 0.25  # the rest of a batch is from all history, or the network would forget it

BLIND_SHARE = 0.05  # of windows that are shown as if the feed had dropped out


class Lstm:
    """With `rolling`, each retraining continues from the current weights. Without, the first training is the last."""

    _maker: WindowMaker
    _network: "QuantileNetwork | None" = None

    def __init__(self, task: Task, rolling: bool, layers: Sequence[int] = DEPTHS[3], lookback: int = LOOKBACK) -> None:
        self._task, self._rolling, self._layers, self._lookback = task, rolling, layers, lookback
        self._restored: State = {}

    def train(self, known: Known, progress: Progress) -> None:
        self._maker = WindowMaker(self._task, self._lookback, fit_scales(self._task, known))
        candidates = self._candidates(known)
        (batches, decay), random = _effort(known, candidates), self._random(known)
        for batch in range(batches):
            self._learn(known, random.choice(candidates, BATCH), random, falling_rate(batch, batches), decay)
            progress((batch + 1) / batches)

    def retrain(self, known: Known) -> float | None:
        if not self._rolling:
            return None
        candidates, random = self._candidates(known), self._random(known)
        first_recent = (known.now - RECENT_DAYS * known.calendar.steps_per_day) * len(self._task.columns)
        recent = candidates[min(np.searchsorted(candidates, first_recent), len(candidates) - 1) :]
        from_recent, (_, decay) = round(BATCH * RECENT_SHARE), _effort(known, candidates)
        losses = []
        for _ in range(RETRAINING_BATCHES):
            chosen = np.append(random.choice(recent, from_recent), random.choice(candidates, BATCH - from_recent))
            losses.append(self._learn(known, chosen, random, RETRAINING_RATE, decay))
        return float(np.mean(losses))

    def predict(self, known: Known) -> Reals:
        plants = np.arange(len(self._task.columns))
        windows = self._maker.windows(known, np.full(len(plants), known.now), plants)
        return self._network_for(windows).predict(windows).swapaxes(0, 1)

    def state(self) -> State:
        weights = self._network.state() if self._network else self._restored
        return nested("scales", self._maker.scales) | nested("network", weights)

    def restore(self, state: State) -> None:
        self._maker = WindowMaker(self._task, self._lookback, part_of(state, "scales"))
        self._restored = part_of(state, "network")
        if self._network:
            self._network.restore(self._restored)

    def _network_for(self, windows: Windows) -> "QuantileNetwork":
        """The network is built for the first windows it meets, since the feeds decide how many features they have."""
        if self._network is None:
            from twin.forecast.neural.network import QuantileNetwork  # TensorFlow takes seconds to import

            self._network = QuantileNetwork(windows, len(self._task.columns), self._layers, self._task.seed)
            if self._restored:
                self._network.restore(self._restored)
        return self._network

    def _candidates(self, known: Known) -> Integers:
        """The windows that have a reading at their first lead, as `origin * plants + plant`."""
        found = np.flatnonzero(~np.isnan(known.sources.values[1:, self._task.columns]))
        return found if len(found) else np.zeros(1, int)

    def _random(self, known: Known) -> np.random.Generator:
        """Seeded by the time, so that a resumed run draws the same batches."""
        return np.random.default_rng([self._task.seed, abs(int(known.calendar.unix_s[known.now]))])

    def _learn(self, known: Known, chosen: Integers, random: np.random.Generator, rate: float, decay: float) -> float:
        origins, plants = np.divmod(chosen, len(self._task.columns))
        blind = random.integers(1, 3 * self._lookback // 2, len(chosen)) * (random.random(len(chosen)) < BLIND_SHARE)
        windows = self._maker.windows(known, origins, plants, blind)
        return self._network_for(windows).learn(windows, self._maker.targets(known, origins, plants), rate, decay)


def falling_rate(batch: int, batches: int) -> float:
    """The learning rate of a first training: a short rise, then half a cosine down to that of a retraining."""
    return RETRAINING_RATE + FIRST_RATE * min(batch / 20, (1 + np.cos(np.pi * batch / batches)) / 2)


def _effort(known: Known, candidates: Integers) -> tuple[int, float]:
    """The batches of a first training, and the weight decay, for this much history."""
    batches = int(np.clip(len(candidates) * known.calendar.step_s / 3600 / PLANT_HOURS_PER_BATCH, *FIRST_BATCHES))
    return batches, min(WEIGHT_DECAY[0] * FIRST_BATCHES[1] / batches, WEIGHT_DECAY[1])
