"""The InfluxDB schema. Stored points must stay readable in every later release: add fields, never change one."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

import pyarrow as pa

from adapters.influx.derived import EventNumbers, ForecastErrors, branch_constants, riskiest_branches, with_lead
from adapters.influx.lines import Points
from adapters.influx.next_step import next_steps
from adapters.influx.present import in_the_present
from adapters.run.reader import RunFolder

# The tags of each measurement besides `run`. With the time they identify a row, so sending one twice changes nothing.
TAGS = {
    "branch": ("element", "index", "name"),
    "injection": ("element", "index", "name"),
    "forecast": ("index", "name", "lead"),
    "outlook": ("element", "index", "name", "lead"),
    "schedule": ("index", "name", "lead"),
    "event": ("kind", "number"),
    "step": (),
    "voltage": ("index", "name"),
    "estimate": (),
    "residual": ("element", "index", "name", "side", "quantity"),
    "boundary": ("element", "index", "name"),
    "feed_health": ("feed",),
    "timing": ("stage",),
    "risk": ("rank",),
    "forecast_error": ("kind", "lead"),
    "next_step": (),
    "scenario": (),
    "score": ("lead",),
}

_SCORES = ("dice", "dice_by_branch", "dice_persistence", "q90_exceeded", "nmae", "pinball", "coverage")
_LIVE_SPAN = timedelta(days=365)  # a live run has no end that is known beforehand


class RunPoints:
    """Turns a growing run folder into points, each of them once."""

    def __init__(self) -> None:
        self._parts = 0  # that have been taken in full
        self._rows: Counter[str] = Counter()  # by table, that have been taken of the next part
        self._begun = False
        self._scored = False
        self._event_numbers = EventNumbers()
        self._forecast_errors: ForecastErrors | None = None

    def news(self, run: RunFolder) -> Iterator[Points]:
        """What the run has gained since the last call."""
        for measurement, table in self._new_tables(run):
            if len(table):
                table = in_the_present(table, run.summary)
                tagged = _by_series(table, TAGS[measurement]).append_column(
                    "run", pa.repeat(run.summary["run_id"], len(table))
                )
                yield Points(measurement, ("run", *TAGS[measurement]), tagged)

    def _new_tables(self, run: RunFolder) -> Iterator[tuple[str, pa.Table]]:
        if run.parts and not self._begun:
            yield "scenario", _scenario(run.summary)
            self._begun = True
        for part in range(self._parts, run.parts):
            yield from self._part(run, part)
            if part < run.parts - 1 or not run.summary.get("last_part_open"):
                self._parts, self._rows = part + 1, Counter()
        if run.summary.get("scores") and not self._scored:
            yield "score", _scores(run.summary)
            self._scored = True

    def _part(self, run: RunFolder, part: int) -> Iterator[tuple[str, pa.Table]]:
        def unsent(table: str) -> pa.Table:
            rows = run.part(table, part).slice(self._rows[table])
            self._rows[table] += len(rows)
            return rows

        if not len(steps := unsent("steps")):
            return
        self._forecast_errors = self._forecast_errors or ForecastErrors(run.part("grid_plants", 0))
        constants = branch_constants(run.part("grid_branches", 0), run.part("grid_buses", 0), run.summary["geographic"])
        injections, forecasts, outlook = (unsent(table) for table in ("injections", "forecasts", "outlook"))

        yield "branch", unsent("branches").join(constants, ["element", "index"], use_threads=False)
        yield "injection", injections
        yield "forecast", with_lead(forecasts)
        yield "forecast_error", self._forecast_errors.settled_by(forecasts, injections)
        yield "outlook", with_lead(outlook)
        yield "risk", riskiest_branches(outlook)
        yield "schedule", with_lead(unsent("schedule"))
        yield "event", self._event_numbers.added_to(unsent("events"))
        yield "voltage", unsent("voltages")
        yield "estimate", unsent("estimates")
        yield "residual", unsent("residuals")
        yield "boundary", unsent("boundary")
        yield "feed_health", unsent("feed_health")
        yield "timing", unsent("timings")
        yield "next_step", next_steps(steps, run)
        yield "step", steps  # last, so that a step that shows is there in full


def _by_series(table: pa.Table, tags: tuple[str, ...]) -> pa.Table:
    """A batch of a few long series costs the server about 15 % less than one of many short ones."""
    return table.sort_by([(key, "ascending") for key in (*tags, "time") if key != "name"])


def _scenario(summary: dict[str, Any]) -> pa.Table:
    """What does not change during the run. Version 3 does not promise which of two values for a point it keeps."""
    start, end = datetime.fromisoformat(summary["start"]), datetime.fromisoformat(summary["end"])
    if summary.get("mode") == "live":
        end = start + _LIVE_SPAN
    times = {"time": start, "start": start, "outlook_end": end + timedelta(minutes=summary["horizon_minutes"])}
    names = {key: str(summary[key]) for key in ("grid", "model", "strategy", "uncertainty")}
    return pa.Table.from_pylist([times | names | {"synthetic": " ".join(summary["synthetic"])}])


def _scores(summary: dict[str, Any]) -> pa.Table:
    by_lead = summary["scores"]
    columns = {name: pa.array([scores.get(name) for scores in by_lead.values()], pa.float64()) for name in _SCORES}
    return pa.table({"time": [datetime.fromisoformat(summary["start"])] * len(by_lead), "lead": [*by_lead], **columns})
