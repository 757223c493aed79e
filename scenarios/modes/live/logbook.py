"""What a live twin logs about itself and its feeds."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

import pyarrow.compute as pc

from adapters.errors import InputError
from adapters.run.reader import RunFolder
from sim.feeds import FeedHealth
from sim.record import Event


class Logbook:
    """`run` has what was logged before a restart."""

    def __init__(self, enter: Callable[[Event], None], timezone: str, run: RunFolder) -> None:
        self._enter, self._zone = enter, ZoneInfo(timezone)
        self._faults = run.table("events", ["kind", "message"], pc.field("kind") == "data_fault").message.tolist()
        self._lost: set[str] = set()
        self._troubles: dict[str, list[str]] = {}
        self._overdue: set[str] = set()

    @property
    def troubles(self) -> list[str]:
        return [trouble for of_feed in self._troubles.values() for trouble in of_feed]

    def downtime(self, last_step: datetime, now: datetime, missed: int) -> None:
        caught_up = {0: "No step was missed.", 1: "1 step is caught up."}.get(missed, f"{missed} steps are caught up.")
        span = f"from after its step of {self._local(last_step)} until {self._local(now)}"
        self._enter(Event("downtime", f"The twin was down {span}. {caught_up}"))

    def intake(self, troubles: dict[str, list[InputError]], losses: Iterable[InputError]) -> None:
        """A trouble is entered when it begins, and so is the end of a feed's troubles. A loss is entered once."""
        now = {feed: [_one_line(trouble) for trouble in of_feed] for feed, of_feed in troubles.items() if of_feed}
        for feed, of_feed in now.items():
            for trouble in (each for each in of_feed if each not in self._troubles.get(feed, ())):
                self._enter(Event("data_fault", trouble))
        for feed in (feed for feed in self._troubles if feed not in now):
            self._enter(Event("feed_recovered", f"The feed {feed} can be read again."))
        self._troubles = now
        for loss in losses:
            what = f"{loss.place}: {loss.cause}"
            if what not in self._lost and not any(fault.startswith(what) for fault in self._faults):
                self._enter(Event("data_fault", _one_line(loss)))
            self._lost.add(what)

    def health(self, health: Sequence[FeedHealth], step: datetime) -> None:
        """The step itself reports a feed that falls behind."""
        overdue = {each.feed for each in health if each.overdue}
        for feed in sorted(self._overdue - overdue):
            self._enter(Event("feed_recovered", f"The feed {feed} is on time again since {self._local(step)}."))
        self._overdue = overdue

    def _local(self, moment: datetime) -> str:
        return f"{moment.astimezone(self._zone):%Y-%m-%d %H:%M %Z}"


def _one_line(trouble: InputError) -> str:
    return " ".join(str(trouble).splitlines())
