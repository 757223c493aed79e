"""The InfluxDB schema. Stored points must stay readable in every later release: add fields, never change one."""

from collections.abc import Iterator
from datetime import datetime, timedelta

import pyarrow as pa
import pyarrow.compute as pc

from adapters.influx.derived import branch_constants, forecast_errors, riskiest_branches, with_lead, with_numbers
from adapters.influx.lines import Points
from adapters.influx.next_step import next_steps
from adapters.influx.present import in_the_present
from adapters.run.reader import RunFolder, step_column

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


def step_points(run: RunFolder, part: int, first: int, end: int) -> Iterator[Points]:
    """Of a part's steps from number `first` until before `end`. They are the same however a run is divided."""
    return (_points(run, name, table) for name, table in _tables(run, part, first, end) if len(table))


def _tables(run: RunFolder, part: int, first: int, end: int) -> Iterator[tuple[str, pa.Table]]:
    times = run.part("steps", part, ["time"])["time"]
    if first >= len(times):
        return

    def of_steps(rows: pa.Table) -> pa.Table:
        written = pc.field(step_column(rows))
        is_all = first == 0 and end >= len(times)
        return rows if is_all else rows.filter((written >= times[first]) & (written <= times[:end][-1]))

    def chosen(table: str) -> pa.Table:
        return of_steps(run.part(table, part))

    constants = branch_constants(run.part("grid_branches", 0), run.part("grid_buses", 0), run.summary["geographic"])
    steps, injections, outlook = map(chosen, ("steps", "injections", "outlook"))
    forecasts = run.part("forecasts", part)
    issued = pa.concat_tables([*_earlier_forecasts(run, part, times[first].as_py()), forecasts])

    yield "branch", chosen("branches").join(constants, ["element", "index"], use_threads=False)
    yield "injection", injections
    yield "forecast", with_lead(of_steps(forecasts))
    yield "forecast_error", forecast_errors(issued, injections, run.part("grid_plants", 0))
    yield "outlook", with_lead(outlook)
    yield "risk", riskiest_branches(outlook)
    yield "schedule", with_lead(chosen("schedule"))
    yield "event", with_numbers(chosen("events"))
    yield "voltage", chosen("voltages")
    yield "estimate", chosen("estimates")
    yield "residual", chosen("residuals")
    yield "boundary", chosen("boundary")
    yield "feed_health", chosen("feed_health")
    yield "timing", chosen("timings")
    yield "next_step", next_steps(steps, run.summary)
    yield "step", steps  # last, so that a step that shows is there in full


def _earlier_forecasts(run: RunFolder, part: int, since: datetime) -> list[pa.Table]:
    """Those of the parts before that are for `since` or later."""
    oldest_issue, tables = since - timedelta(minutes=run.summary["horizon_minutes"]), []
    while part and (not len(times := run.part("steps", part, ["time"])["time"]) or times[0].as_py() > oldest_issue):
        part -= 1
        tables.append(run.part("forecasts", part).filter(pc.field("time") >= since))
    return tables[::-1]


def _points(run: RunFolder, measurement: str, table: pa.Table) -> Points:
    if "index" in TAGS[measurement]:  # a batch of a few long series costs the server less than one of many short ones
        table = table.sort_by("index")
    tagged = in_the_present(table, run.summary).append_column("run", pa.repeat(run.summary["run_id"], len(table)))
    return Points(measurement, ("run", *TAGS[measurement]), tagged)


def scenario_points(run: RunFolder) -> Points:
    """What does not change during the run. Version 3 does not promise which of two values for a point it keeps."""
    summary = run.summary
    start, end = datetime.fromisoformat(summary["start"]), datetime.fromisoformat(summary["end"])
    if summary.get("mode") == "live":
        end = start + _LIVE_SPAN
    times = {"time": start, "start": start, "outlook_end": end + timedelta(minutes=summary["horizon_minutes"])}
    names = {key: str(summary[key]) for key in ("grid", "model", "strategy", "uncertainty")}
    row = times | names | {"synthetic": " ".join(summary["synthetic"])}
    return _points(run, "scenario", pa.Table.from_pylist([row]))


def score_points(run: RunFolder) -> Points:
    by_lead, start = run.summary["scores"], datetime.fromisoformat(run.summary["start"])
    columns = {name: pa.array([scores.get(name) for scores in by_lead.values()], pa.float64()) for name in _SCORES}
    return _points(run, "score", pa.table({"time": [start] * len(by_lead), "lead": [*by_lead], **columns}))
