"""What comes in from a live twin's feeds, and is kept in its run folder."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, timedelta
from typing import TypeVar

import pandas as pd

from adapters.errors import InputError
from adapters.feeds import reading_store
from adapters.feeds.arriving import AnyReadings, Arrival
from adapters.feeds.outage_plan import OutagePlan
from adapters.feeds.power import PowerReadings
from adapters.run.layout import READINGS
from scenarios.modes.live.job import LiveJob
from scenarios.modes.live.sources import TELEMETRY, source_of

ORDERS = "orders"  # kept like a feed: the levels that the twin has ordered, as shares of capacity
MARGIN = timedelta(days=1)  # kept beyond forecast.history, for readings that are longer than a step

Kept = dict[str, AnyReadings | OutagePlan]
Result = TypeVar("Result")


class Intake:
    """Once a feed has delivered, nothing that it does raises: it becomes one of `troubles`.

    One thread may `fetch`. All else is for the twin's thread, on which the operator's orders are entered and saved too.
    """

    def __init__(self, job: LiveJob, now: datetime) -> None:
        scenario = job.scenario
        self._folder, self._history = job.folder / READINGS, scenario.forecast.history + MARGIN
        reach = self._history + max(now - scenario.start, timedelta(0))
        self._step, self._feeds = scenario.step, {key: feed for key, feed in scenario.feeds if feed}
        self._sources = {key: source_of(scenario, key, feed, reach) for key, feed in self._feeds.items()}
        files = {key: self._folder / f"{key}.parquet" for key in (*self._feeds, ORDERS)}
        scales = {key: feed.scale for key, feed in self._feeds.items() if isinstance(feed.scale, float)}
        self._kept: Kept = {
            key: reading_store.load(file, scales.get(key, 1)) for key, file in files.items() if file.exists()
        }
        self._unsaved: set[str] = set()
        self._refused: dict[str, InputError] = {}
        self._switches_torn_after: datetime | None = None
        self.troubles: dict[str, list[InputError]] = {}  # by feed
        self.losses: list[InputError] = []  # of the last intake: torn lines, and series that came too late

    @property
    def kept(self) -> Kept:
        return dict(self._kept)

    @property
    def switches_in_doubt(self) -> str:
        """A torn line may have held a change that is never repeated."""
        states, torn_after = self._kept.get("switch_states"), self._switches_torn_after
        if self.troubles.get("switch_states"):
            return "The switch states cannot be read"
        if (
            isinstance(states, PowerReadings)
            and torn_after
            and not states.values[states.values.index > torn_after].count().all()
        ):
            return "A line of the switch states was torn, and not every state has been written again since"
        return ""

    def fetch(self, last: datetime, kept: Kept) -> dict[str, Arrival]:
        """Up to the step `last`. It may wait for a server, and touches nothing that the other methods use."""
        series = {key: each for key, each in kept.items() if not isinstance(each, OutagePlan)}
        return {key: source.fetch(last, series.get(key)) for key, source in self._sources.items()}

    def take_in(self, arrivals: dict[str, Arrival], first: datetime, use: Callable[[Kept], Result]) -> Result:
        """`use` the readings for the steps from `first` on. What that refuses is not kept."""
        self.troubles = {key: list(arrival.troubles) for key, arrival in arrivals.items()}
        self.losses = [loss for arrival in arrivals.values() for loss in arrival.losses]
        if "switch_states" in arrivals and arrivals["switch_states"].losses:
            self._switches_torn_after = first - self._step
        merged = {key: self._merged(key, arrival, first - self._history) for key, arrival in arrivals.items()}
        news: Kept = {key: readings for key, readings in merged.items() if readings}
        try:
            result = self._accept(news, use)
        except InputError:
            if not news.keys() <= self._kept.keys():
                raise
            result = use(self._kept)
            for key, readings in news.items():
                try:
                    result = self._accept({key: readings}, use)
                except InputError as refusal:
                    self._refused[key] = refusal
        for key, reason in self._refused.items():
            self.troubles[key].append(reason)
        return result

    def order(self, levels: pd.DataFrame) -> None:
        """The levels from their first time on, by plant name. Only changes are kept."""
        first, old = levels.index[0], self._kept.get(ORDERS)
        old = old if isinstance(old, PowerReadings) else None
        values = levels if old is None else pd.concat([old.values[old.values.index < first], levels])
        values = values[values.ne(values.shift()).any(axis=1)]
        if old is None or not values.equals(old.values):
            orders = PowerReadings(values, frozenset(levels), timedelta(0), False, "the twin's orders", (), ())
            self._kept[ORDERS] = reading_store.since(orders, first - self._history)
            self._unsaved.add(ORDERS)

    def save(self) -> None:
        """Call it under the folder's lock, and before the commit of the steps that have used the readings."""
        for draft in self._folder.glob(".*.draft"):
            draft.unlink()
        for key in sorted(self._unsaved):
            reading_store.save(self._kept[key], self._folder / f"{key}.parquet")
        self._unsaved.clear()

    def _merged(self, key: str, arrival: Arrival, begin: datetime) -> AnyReadings | OutagePlan | None:
        """With the readings from `begin` on. None if nothing is new."""
        kept = self._kept.get(key)
        if kept is None and not (arrival.readings or arrival.plan):
            nothing = InputError(f"feeds.{key}", "it has no readings.", "A feed must have its history at the start.")
            raise next(iter(arrival.troubles), nothing)
        if isinstance(kept, OutagePlan) or not arrival.readings:
            return arrival.plan
        if kept is None:
            readings = reading_store.first_of(arrival.readings, with_empty=key in TELEMETRY)
        else:
            newcomers = reading_store.newcomers(kept, arrival.readings)
            if key == "switch_states":  # a log of switchings names a breaker only when it first moves
                kept = replace(kept, values=kept.values.reindex(columns=[*kept.values, *newcomers]))
            else:
                self.losses += [_left_out(key, name) for name in newcomers]
            try:
                readings = replace(reading_store.merged(kept, arrival.readings), faults=())
            except InputError as refusal:
                self._refused[key] = refusal
                return None
        if key in TELEMETRY and isinstance(readings, PowerReadings):
            readings = reading_store.thinned(readings, self._step, self._feeds[key].delay)
        return reading_store.since(readings, begin)

    def _accept(self, news: Kept, use: Callable[[Kept], Result]) -> Result:
        result = use(self._kept | news)
        self._kept |= news
        self._unsaved |= news.keys()
        self._refused = {key: refusal for key, refusal in self._refused.items() if key not in news}
        return result


def _left_out(key: str, name: str) -> InputError:
    cause = f"{name!r} was not there when the run began, and is left out."
    return InputError(f"feeds.{key}", cause, "To take it in, begin a new run with another --out.")
