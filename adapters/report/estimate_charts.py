"""Charts of the state estimate: meters against it, and the boundary that it found. `times` are the run's steps."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from adapters.report.chart import INK, ORANGE, PALE_BLUE, SERIES_STYLES, Chart, Choice, Spec, packed, plain, shortened
from adapters.report.courses import course, course_layout
from adapters.report.residuals import ELEMENT, METER
from adapters.report.timeline import Timeline
from adapters.run.reader import RunFolder

_METER_TRACES: dict[str, Spec] = {
    "Measured": {"mode": "markers", "marker": {"color": PALE_BLUE, "size": 4}},
    "Rejected": {"mode": "markers", "marker": {"symbol": "x-thin", "size": 5, "line": {"color": ORANGE, "width": 1.2}}},
    "Estimated": {"mode": "lines", "line": {"color": INK, "width": 1}},
}


@dataclass(frozen=True)
class BoundaryCharts:
    angle: Chart
    voltage: Chart
    slacks: int  # of which those are drawn whose angle moves most


def meter_chart(run: RunFolder, meters: pd.DataFrame, times: pd.DatetimeIndex, timeline: Timeline) -> Chart:
    """Each slot shows its reading with the largest residual, so that thinning hides no fault."""
    records, wanted = meters.to_dict("records"), pc.field("name").isin(list(meters["name"]))
    rows = run.table("residuals", ["time", *METER, "measured", "estimated", "rejected"], wanted)
    rows = rows.fillna({"side": ""}).merge(meters[METER].assign(meter=range(len(meters))), on=METER)
    rows = rows.assign(slot=timeline.slot[times.get_indexer(rows["time"])], off=rows["measured"] - rows["estimated"])
    rows = rows.sort_values("off", key=abs, ascending=False).drop_duplicates(["meter", "slot"])
    variants = {
        str(number): _readings(rows[rows["meter"] == number], timeline, each["unit"], each["digits"])
        for number, each in enumerate(records)
    }
    choice = Choice("Meter", [f"{each['name']}: {each['label']} ({each['unit']})" for each in records])
    traces = [timeline.line() | {"name": name} | style for name, style in _METER_TRACES.items()]
    return Chart(traces, course_layout(timeline, "In the meter's unit", rangemode="normal"), 320, [choice], variants)


def boundary_charts(run: RunFolder, times: pd.DatetimeIndex, timeline: Timeline) -> BoundaryCharts | None:
    rows = run.table("boundary").dropna(subset="va_degree")
    if rows.empty:
        return None
    slacks = [slack.set_index("time") for _, slack in rows.groupby(ELEMENT)]
    slacks.sort(key=lambda slack: -np.std(slack["va_degree"].to_numpy()))

    def chart(column: str, title: str, unit: str, digits: int) -> Chart:
        data = []
        for slack, (colour, _) in zip(slacks, SERIES_STYLES, strict=False):
            values, name = slack[column].reindex(times), plain(shortened(slack["name"].iloc[0], 40))
            trace = course(timeline, values, name, unit, colour, digits=digits)
            data.append(trace | {"y": packed(timeline.peaks(values))})
        return Chart(data, course_layout(timeline, f"{title} ({unit})", rangemode="normal"), height_px=240)

    return BoundaryCharts(chart("va_degree", "Angle", "°", 2), chart("vm_pu", "Voltage", "pu", 4), len(slacks))


def _readings(rows: pd.DataFrame, timeline: Timeline, unit: str, digits: int) -> list[Spec]:
    """For `_METER_TRACES`, from at most one row for each slot."""
    series = [rows["measured"].mask(rows["rejected"]), rows["measured"].where(rows["rejected"]), rows["estimated"]]
    values = np.full((len(series), len(timeline)), np.nan)
    values[:, rows["slot"]] = series
    return [{"y": packed(each), "hovertemplate": f"%{{y:,.{digits}f}} {unit}"} for each in values]
