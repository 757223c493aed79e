"""Charts of the whole grid over time. `steps` is the run's table."""

import numpy as np
import pandas as pd

from adapters.report.chart import BLUE, INK, ORANGE, Chart, Spec, listed
from adapters.report.summary import Debrief
from adapters.report.timeline import Timeline

_WASH = "rgba(143,180,214,0.3)"
_DEBRIEFED: tuple[tuple[str, str, Spec], ...] = (
    ("operator", "Operator", {"color": ORANGE, "width": 2.6}),
    ("automatic", "Automatic twin", {"color": BLUE, "width": 1.5}),
    ("perfect", "Perfect foresight", {"color": INK, "width": 1.5, "dash": "dot"}),
)


def power_chart(steps: pd.DataFrame, timeline: Timeline) -> Chart:
    area = {"fill": "tozeroy", "connectgaps": True}
    available = course(timeline, steps["available_mw"], "Available", "MW", BLUE)
    curtailed = course(timeline, steps["curtailed_mw"], "Curtailed", "MW", ORANGE)
    data = [available | area | {"fillcolor": _WASH}, curtailed | area | {"fillcolor": ORANGE}]
    return Chart(data, course_layout(timeline, "Power (MW)"))


def loading_chart(steps: pd.DataFrame, timeline: Timeline, limit_percent: float | None, curtails: bool) -> Chart:
    """`limit_percent` is None if the branches have no common limit."""
    uncurtailed = course(timeline, steps["n1_uncurtailed_percent"], "Without curtailment", "%", ORANGE, width_px=1)
    actual = course(timeline, steps["n1_loading_percent"], "With curtailment", "%", BLUE, width_px=1.6)
    data = [uncurtailed, actual] if curtails else [uncurtailed]
    data += _limit(timeline, limit_percent)
    if len(diverged := np.flatnonzero(timeline.peaks(steps["diverged_cases"]) > 0)):
        data.append(
            {
                "type": "scatter",
                "name": "A case diverged",
                "mode": "markers",
                "x": [timeline.stamp(slot) for slot in diverged.tolist()],
                "y": [0] * len(diverged),
                "marker": {"symbol": "x-thin", "size": 7, "line": {"color": INK, "width": 1.3}},
                "cliponaxis": False,
                "hovertemplate": "A case diverged<extra></extra>",
            }
        )
    return Chart(data, course_layout(timeline, "Highest N-1 loading (%)"))


def voltage_chart(steps: pd.DataFrame, timeline: Timeline) -> Chart:
    buses = course(timeline, steps["voltage_violations"], "Outside limits", "buses", BLUE, width_px=1, digits=0)
    layout: Spec = course_layout(timeline, "Buses") | {"showlegend": False}
    if steps["voltage_violations"].max() < 6:
        layout["yaxis"]["dtick"] = 1
    return Chart([buses | {"fill": "tozeroy", "fillcolor": _WASH, "connectgaps": True}], layout, height_px=220)


def debrief_charts(debrief: Debrief, timeline: Timeline, limit_percent: float | None) -> tuple[Chart, Chart]:
    """The highest N-1 loading and the curtailed power. `timeline` has the debrief's steps."""

    def courses(column: str, unit: str) -> list[Spec]:
        return [
            course(timeline, pd.Series(getattr(getattr(debrief, run), column), dtype=float), name, unit, line["color"])
            | {"line": line, "mode": "lines"}
            for run, name, line in _DEBRIEFED
        ]

    loading = courses("n1_loading_percent", "%") + _limit(timeline, limit_percent)
    return (
        Chart(loading, course_layout(timeline, "Highest N-1 loading (%)", rangemode="normal")),
        Chart(courses("curtailed_mw", "MW"), course_layout(timeline, "Curtailed (MW)"), height_px=240),
    )


def _limit(timeline: Timeline, limit_percent: float | None) -> list[Spec]:
    if limit_percent is None:
        return []
    across = {"x": [timeline.stamp(-1), timeline.stamp(len(timeline))], "y": [limit_percent] * 2}
    line = {"color": INK, "width": 1, "dash": "dash"}
    return [across | {"type": "scatter", "name": "Limit", "mode": "lines", "line": line, "hoverinfo": "skip"}]


def course(
    timeline: Timeline, values: pd.Series, name: str, unit: str, colour: str, width_px: float = 1.2, digits: int = 1
) -> Spec:
    return timeline.line() | {
        "name": name,
        "y": listed(timeline.peaks(values), digits),
        "line": {"color": colour, "width": width_px},
        "hovertemplate": f"%{{y:,.{digits}f}} {unit}",
    }


def course_layout(timeline: Timeline, title: str, rangemode: str = "tozero") -> Spec:
    yaxis = {"title": {"text": title}, "rangemode": rangemode, "fixedrange": True}
    return {"xaxis": timeline.axis(), "yaxis": yaxis, "hovermode": "x unified", "showlegend": True}
