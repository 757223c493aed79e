"""The artificial bee colony (Bai et al. 2017, section 4.1), over one hour or many.

A *source* is a schedule for all the colony's hours. A bee changes it in one hour, so only that hour is solved again.
"""

import numpy as np

from twin.arrays import Integers, Reals
from twin.dispatch.flows import Hour
from twin.dispatch.judge import Judge, Neighbours, Trials
from twin.dispatch.moves import Moves

EMPLOYED_SHARE = 0.25  # of the bees; each has a source, and the others look on
FAVOUR = 4.0  # how many times as many onlookers a source draws as the next best
SCATTER = (0.05, 0.5)  # of the nearest and the farthest source from the start, as a share of each control's range
MENDINGS = 6  # of a new source


class Colony:
    """`before` is the hour that precedes the colony's, if one is settled."""

    def __init__(
        self,
        judge: Judge,
        moves: Moves,
        hours: list[Hour],
        start: Reals,
        bees: int,
        random: np.random.Generator,
        before: Trials | None = None,
    ) -> None:
        self._judge, self._moves, self._hours, self._random = judge, moves, hours, random
        sources = round(EMPLOYED_SHARE * bees)
        self._before = [before.take(np.zeros(sources, int))] if before else []
        self._spread = np.append(0, np.geomspace(*SCATTER, sources - 1))
        self._sources, self._score = self._scattered(start, self._spread)
        self._failures, self._onlookers = np.zeros(sources, int), bees - sources
        self._patience = len(hours) * len(judge.problem.movable)
        odds = FAVOUR ** -np.arange(sources)
        self._roulette = np.cumsum(odds / odds.sum())[:-1]

    def best(self) -> list[Trials]:
        """[hours], of a single row."""
        return [hour.take(np.array([self._score.argmin()])) for hour in self._sources]

    def cycle(self) -> None:
        """Employed bees and onlookers fly together, so that all their candidates are one batch."""
        hour = int(self._random.integers(len(self._hours)))
        ranking = np.argsort(self._score)
        chosen = ranking[np.searchsorted(self._roulette, self._random.random(self._onlookers))]
        visited = np.concatenate([ranking, chosen])
        self._failures += np.bincount(visited)
        self._forage(hour, visited)
        self._scout()

    def _forage(self, hour: int, visited: Integers) -> None:
        """Greedy selection. Bees that flew in turn would build on each other's finds, so their sum is tried too."""
        controls = self._sources[hour].controls
        trials, gain = self._tried(hour, visited, self._moves.around(controls, visited, self._random))
        found = np.flatnonzero(gain > 0)
        finds = np.bincount(visited[found], minlength=len(controls))
        together = controls.copy()
        np.add.at(together, visited[found], trials.controls[found] - controls[visited[found]])
        batches = [(visited, trials, gain)]
        if len(several := np.flatnonzero(finds > 1)):
            batches.append((several, *self._tried(hour, several, together[several])))
        gained = np.zeros(len(controls))
        for sources, trials, gain in batches:
            for source in np.flatnonzero(finds).tolist():
                own = np.where(sources == source, gain, 0)
                if own.max() > gained[source]:
                    gained[source] = own.max()
                    self._sources[hour].put(source, trials, int(own.argmax()))
        self._score -= gained
        self._failures[finds > 0] = 0

    def _tried(self, hour: int, sources: Integers, controls: Reals) -> tuple[Trials, Reals]:
        """With each candidate's gain on its source. One that only its penalty keeps from gaining is mended."""
        judge, present = self._judge, self._sources[hour]
        earlier = self._sources[hour - 1 : hour] if hour else self._before
        neighbours = Neighbours.of(earlier + self._sources[hour + 1 : hour + 2], sources)
        to_beat = judge.score(present, neighbours, sources)
        trials = judge.tried(self._hours[hour], controls, neighbours, present.voltage[sources])
        promising = (trials.objective < to_beat) & (to_beat <= judge.score(trials, neighbours))
        judge.mend(self._hours[hour], trials, neighbours, np.flatnonzero(promising))
        return trials, to_beat - judge.score(trials, neighbours)

    def _scout(self) -> None:
        """A source that has not improved for long is given up, unless it is the best."""
        self._failures[self._score.argmin()] = 0
        if len(spent := np.flatnonzero(self._failures > self._patience)):
            centre = np.concatenate([hour.controls for hour in self.best()])
            fresh, self._score[spent] = self._scattered(centre, self._random.choice(self._spread[1:], len(spent)))
            for sources, trials in zip(self._sources, fresh, strict=True):
                sources.put(spent, trials)
            self._failures[spent] = 0

    def _scattered(self, centre: Reals, spread: Reals) -> tuple[list[Trials], Reals]:
        """Eq. 23, within a box around `centre` [hours, controls]: new sources and their scores."""
        judge, rows = self._judge, np.arange(len(spread))
        settled, score, reach = list(self._before), np.zeros(len(spread)), np.ptp(judge.problem.bounds, axis=0)
        for hour, controls in zip(self._hours, centre, strict=True):
            neighbours = Neighbours.of(settled[-1:], rows)
            offset = self._random.uniform(-1, 1, (len(spread), len(reach))) * spread[:, None] * reach
            trials = judge.tried(hour, controls + offset, neighbours)
            for _ in range(MENDINGS):
                judge.mend(hour, trials, neighbours, rows)
            score += judge.score(trials, neighbours)
            settled.append(trials)
        return settled[len(self._before) :], score
