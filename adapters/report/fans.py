"""Forecast fans against what happened."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from adapters.report.chart import BLUE, INK, Chart, Choice, Spec, packed
from adapters.report.document import duration
from adapters.report.summary import Summary
from adapters.report.timeline import Timeline
from adapters.run.matrices import Matrices
from adapters.run.schema import DECILE_COLUMNS
from twin.arrays import Integers, Reals
from twin.forecast.forecaster import MEDIAN

MOST_PLANTS = 10
MOST_STEPS = 3000  # a thinned fan would say nothing, so a longer run shows a stretch of itself
_FIRST_VIEW_STEPS = 480
FAN_DECILES = [0, 8, 2, 6, MEDIAN]  # in the order of the traces
_COLUMNS = [DECILE_COLUMNS[decile] for decile in FAN_DECILES]


@dataclass(frozen=True)
class Fans:
    chart: Chart
    times: pd.DatetimeIndex
    plants: int
    series: int  # that the run's plants follow


def fans_of(matrices: Matrices, summary: Summary, plants: pd.DataFrame, leads: Integers, focus: int) -> Fans | None:
    """One plant for each series, in the order of `plant_totals`, around the step `focus`."""
    distinct = plants.dropna(subset="source").drop_duplicates("source")
    shown = distinct[:MOST_PLANTS]
    if shown.empty or not len(leads):
        return None
    window = _around(focus, MOST_STEPS, summary.steps)
    available_mw, deciles_mw = _read(matrices, window, leads, shown.index.to_numpy())
    times = summary.times[window.start : window.stop]
    timeline = Timeline.of(times, summary.step_minutes, summary.timezone, MOST_STEPS)
    variants = {
        f"{plant},{lead}": [
            {"y": packed(timeline.peaks(values))} for values in (*deciles_mw[:, lead, plant].T, available_mw[:, plant])
        ]
        for plant, lead in np.ndindex(len(shown), len(leads))
    }
    minutes = leads * summary.step_minutes
    choices = [
        Choice("Plant", [f"{each.name} ({each.kind}, {each.capacity_mw:,.1f} MW)" for each in shown.itertuples()]),
        Choice("Lead", [duration(each) for each in minutes], selected=int(np.abs(minutes - 60).argmin())),
    ]
    layout = _layout(timeline, _around(int(timeline.slot[focus - window.start]), _FIRST_VIEW_STEPS, len(timeline)))
    traces = [each | {"connectgaps": True} for each in fan_traces(timeline, "Really available")]
    return Fans(Chart(traces, layout, 400, choices, variants), times, len(shown), len(distinct))


def _around(middle: int, length: int, count: int) -> range:
    first = max(min(middle - length // 2, count - length), 0)
    return range(first, min(first + length, count))


def _read(matrices: Matrices, window: range, leads: Integers, plants: Integers) -> tuple[Reals, Reals]:
    """[steps, plants] and [steps, leads, plants, columns], both by the step that is forecast."""
    available_mw = np.full((len(window), len(plants)), np.nan)
    deciles_mw = np.full((len(window), len(leads), len(plants), len(_COLUMNS)), np.nan)
    for part in matrices.parts:
        row = matrices.steps(part) - window.start
        if row[-1] + leads.max() < 0 or row[0] >= len(window):
            continue
        inside = (row >= 0) & (row < len(window))
        available_mw[row[inside]] = matrices.of_plants(part, "available_mw")[0][inside][:, plants]
        target = row[:, None] + leads
        issue, lead = np.nonzero((target >= 0) & (target < len(window)))
        deciles_mw[target[issue, lead], lead] = matrices.issued("forecasts", part, _COLUMNS, leads, plants)[issue, lead]
    return available_mw, deciles_mw


def fan_traces(timeline: Timeline, outcome: str) -> list[Spec]:
    """Without their values: one for each of `FAN_DECILES`, then one with this name for the outcome."""

    def trace(label: str, **style: object) -> Spec:
        hover = f"{label}: %{{y:,.2f}} MW<extra></extra>"
        return timeline.line() | {"name": label, "hovertemplate": hover, **style}

    def band(low: int, high: int, colour: str) -> list[Spec]:
        edge: Spec = {"mode": "lines", "line": {"width": 0}, "legendgroup": colour}
        filled: Spec = {"name": f"{low} to {high} %", "fill": "tonexty", "fillcolor": colour}
        return [trace(f"{low} % quantile", showlegend=False, **edge), trace(f"{high} % quantile", **edge, **filled)]

    return [
        *band(10, 90, "rgba(143,180,214,0.35)"),
        *band(30, 70, "rgba(143,180,214,0.7)"),
        trace("Median", line={"color": BLUE, "width": 1.2, "dash": "3px,2px"}),
        trace(outcome, line={"color": INK, "width": 1.5}),
    ]


def _layout(timeline: Timeline, view: range) -> Spec:
    xaxis = timeline.axis()
    if len(view) < len(timeline):
        slider = {"visible": True, "thickness": 0.1, "range": xaxis["range"], "autorange": False}
        xaxis |= {"range": [timeline.stamp(view[0]), timeline.stamp(view[-1])], "rangeslider": slider}
    yaxis = {"title": {"text": "Power (MW)"}, "rangemode": "tozero", "fixedrange": True}
    return {"xaxis": xaxis, "yaxis": yaxis, "hovermode": "x unified", "legend": {"tracegroupgap": 0}}
