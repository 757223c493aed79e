"""The little of the past that the console of a running twin shows."""

from collections import deque
from datetime import datetime

import pandas as pd
import pyarrow as pa

from adapters.console.board import View
from adapters.console.frame import LOG_ENTRIES, PAST_STEPS, if_certain
from adapters.console.orders import retained
from adapters.run.orders import order_row
from adapters.run.reader import RunFolder
from adapters.run.schema import TABLES
from sim.orders import Order
from sim.record import Event, Record
from sim.twin import Twin
from twin.arrays import Reals
from twin.estimate.findings import StateEstimate
from twin.grid.verdict import Verdict


class Trail:
    """A `Sink` whose size does not grow with the run."""

    def __init__(self) -> None:
        self.n1_percent: deque[Reals] = deque(maxlen=PAST_STEPS + 1)
        self.log: deque[View] = deque(maxlen=LOG_ENTRIES)
        self.estimate: StateEstimate | None = None  # the last that was made
        self._orders = TABLES["orders"].empty_table().to_pandas()
        self._settled: list[tuple[Order, datetime | None]] = []  # since `orders` was last asked for

    def resume(self, run: RunFolder) -> None:
        self._orders = run.table("orders")

    def orders(self, twin: Twin) -> pd.DataFrame:
        """The rows that the run's table will have of them, as far as they are `retained`."""
        components, system = twin.components, twin.components.system
        where = system.grid, system.fleet.injection, system.storage.injection, components.step_s
        changed = [*self._settled, *((order, None) for order in twin.state.orders.unrecorded)]
        rows = pa.Table.from_pylist(
            [order_row(each, *where) | {"settled": at} for each, at in changed], TABLES["orders"]
        )
        every = pd.concat([self._orders, rows.to_pandas()], ignore_index=True)
        self._orders, self._settled = retained(every, components.time(twin.state.step)), []
        return self._orders

    def publish(self, record: Record) -> None:
        self._settled.extend((order, record.time) for order in record.orders)
        self.estimate = (record.estimate and record.estimate.new) or self.estimate
        self.n1_percent.append(certain_n1_percent(record.seen.verdict))
        self.log.extend(log_entry(record.time, event) for event in record.events)


def certain_n1_percent(verdict: Verdict) -> Reals:
    return if_certain(verdict.n1_loading_percent, verdict.overloaded, len(verdict.diverged) > 0)


def log_entry(time: datetime, event: Event) -> View:
    return {"time": time.isoformat(), "kind": event.kind, "message": event.message}
