"""A live twin on the coastal grid, with a clock that the test sets and meters that the test writes."""

import threading
from concurrent.futures import Executor, Future
from contextlib import contextmanager

import pandas as pd

import gridtwin
from scenarios.modes.live.job import live_job
from scenarios.modes.live.session import LiveTwin
from scenarios.progress import Unwatched
from tests import coast

STEP, WAIT = pd.Timedelta("15min"), pd.Timedelta("1min")
FORECAST = {"model": "persistence", "horizon": "1h"}


class AtOnce(Executor):
    """Retraining that is over within its step, so that tables can be compared."""

    def submit(self, work, *arguments):
        future = Future()
        future.set_result(work(*arguments))
        return future


class Site:
    def __init__(self, folder, now, tables=None, net=None, **keys):
        """`keys` go into the scenario. `tables` are what the meters will read, by feed."""
        self.folder, self.out, self.keys = folder, folder / "run", keys
        self.tables = {"generation": coast.wind(), "load": coast.load()} if tables is None else tables
        self.scenario = coast.write_scenario(folder, net, self.tables, start=None, end=None, forecast=FORECAST)
        self.silent = set()
        self.move_to(now)

    def move_to(self, step):
        """Set the clock to when this step is due, and have the meters write all that they have read by then."""
        self.step = pd.Timestamp(step).tz_convert("UTC")
        for feed in self.tables.keys() - self.silent:
            table = self.tables[feed][: self.step]
            if zone := self.keys.get("timezone"):
                table = table.tz_convert(zone).tz_localize(None)
            table.to_csv(self.folder / f"{feed}.csv")

    def now(self):
        return (self.step + WAIT).to_pydatetime()

    @contextmanager
    def live(self):
        job = live_job(self.scenario, self.out, self.keys, self.now())
        self.twin = LiveTwin(job, Unwatched(), threading.Event(), self.now)
        with self.twin.opened(AtOnce()):
            yield self.twin

    def advance(self, steps=1):
        self.move_to(self.step + steps * STEP)
        assert self.twin.tick()

    @property
    def run(self):
        return gridtwin.Run(self.out)

    @property
    def known(self):
        twin = self.twin.twin
        return twin.series.feeds.known_at(twin.series.row(twin.state.step))

    @property
    def problems(self):
        return " ".join(self.twin.board.latest.status.problems)
