"""The lines' ratings in time: as they really are, and as they are expected."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sim.feeds import FeedHealth, Feeds
from twin.arrays import Reals
from twin.rating.rater import Rater
from twin.risk.ensemble import ForecastEnsemble


@dataclass(frozen=True)
class Ratings:
    rater: Rater
    feeds: Feeds  # the rating feed in place of the sources, and the weather at the lines' sites
    true_weather: Reals  # [variables, rows, sites]
    true_fed: Reals  # [rows, columns]
    foreseen: bool  # perfect foresight
    uncertain: bool

    def actual(self, row: int) -> Reals:
        """[branches]"""
        return self._true(row, 1)[0]

    def added_to(self, ensemble: ForecastEnsemble, now: int) -> ForecastEnsemble:
        known, leads = self.feeds.known_at(now), len(ensemble.median)
        if self.foreseen:
            return replace(ensemble, rating=self._true(now + 1, leads))
        samples = self.rater.ahead(known, leads)
        median = np.median(samples, axis=1)
        shortfall = (1 - samples / median[:, None]).astype(np.float32) if self.uncertain else None
        return replace(ensemble, rating=median, rating_shortfall=shortfall)

    def health(self, now: int) -> tuple[FeedHealth, ...]:
        """Of the rating feed. That of the weather is reported with the other feeds."""
        self.feeds.known_at(now)
        return tuple(each for each in self.feeds.health(now) if each.feed == "rating")

    def are_stale(self, health: Sequence[FeedHealth]) -> bool:
        followed = ("rating", "weather") if self.rater.corridors else ("rating",)
        return any(each.overdue for each in health if each.feed in followed)

    def _true(self, first: int, count: int) -> Reals:
        rows = first + np.arange(count)
        return self.rater.factors(rows, self.true_weather[:, rows, None], self.true_fed[rows, None])[:, 0]
