"""The charts of a dispatch study, each over the hours of the day."""

from typing import Any

import numpy as np
import pandas as pd

from adapters.report.chart import BLUE, INK, ORANGE, PALE_BLUE, Chart, Choice, Spec, listed
from twin.arrays import Reals

KEY = ["objective", "solver", "scenario_kind"]  # of a schedule
MOST_SET_POINTS = 200
_QUANTITIES = {"p_mw": "power (MW)", "vm_pu": "voltage (pu)", "tap_pos": "tap position", "step": "step"}


class DispatchCharts:
    def __init__(self, summary: dict[str, Any]) -> None:
        times = pd.date_range(summary["start"], periods=summary["hours"], freq="h").tz_convert(summary["timezone"])
        self._x, self._labels = list(range(len(times))), times.strftime("%H:%M").tolist()
        names = [
            f"{each['objective']}, {each['solver'].upper()}, {each['scenario_kind']}" for each in summary["schedules"]
        ]
        self._schedule = Choice("Schedule", names)

    def wind(self, wind_mw: dict[str, Reals]) -> Chart:
        data = []
        for kind, colour, opacity in (("fresh", PALE_BLUE, 0.35), ("independent", ORANGE, 0.3)):
            if kind in wind_mw:
                data += self._band(f"{kind.capitalize()}, 5 to 95 %", colour, opacity)
                data[-2]["y"], data[-1]["y"] = listed(np.quantile(wind_mw[kind], [0.05, 0.95], axis=0))
        for number, course_mw in enumerate(wind_mw["correlated"][:30]):
            one = {"y": listed(course_mw), "legendgroup": "correlated", "showlegend": not number, "hoverinfo": "skip"}
            data.append(self._line("Correlated", BLUE, 1) | one)
        return Chart(data, self._layout("Wind power (MW)"), 340)

    def balance(self, hours: pd.DataFrame) -> Chart:
        lines = {"dispatched_mw": ("Dispatched", INK), "slack_mw": ("Slack", ORANGE), "wind_mw": ("Wind", BLUE)}
        data = self._band("Slack, least to most", ORANGE, 0.2) + [self._line(*each) for each in lines.values()]
        variants = {
            str(number): [{"y": listed(rows[column])} for column in ("slack_min_mw", "slack_max_mw", *lines)]
            for number, (_, rows) in enumerate(hours[hours.judged_on == "own"].groupby(KEY, sort=False))
        }
        return Chart(data, self._layout("Power (MW)"), 340, [self._schedule], variants)

    def set_points(self, schedule: pd.DataFrame) -> Chart:
        values = schedule.value.to_numpy().reshape(len(self._schedule.options), len(self._x), -1)
        shown = schedule[: min(values.shape[2], MOST_SET_POINTS)]
        names = [f"{name}: {_QUANTITIES[quantity]}" for name, quantity in zip(shown.name, shown.quantity, strict=True)]
        variants = {
            f"{number},{control}": [{"y": listed(values[number, :, control], 4)}]
            for number, control in np.ndindex(len(values), len(names))
        }
        line = self._line("Set-point", BLUE) | {"mode": "lines+markers", "line": {"color": BLUE, "shape": "hvh"}}
        choices = [self._schedule, Choice("Control", names, int(values[0, :, : len(names)].std(axis=0).argmax()))]
        return Chart([line], self._layout("Set-point"), 280, choices, variants)

    def within_limits(self, hours: pd.DataFrame) -> Chart:
        variants = {
            str(number): [{"y": listed(100 * rows.within_limits[rows.judged_on == each])} for each in ("own", "fresh")]
            for number, (_, rows) in enumerate(hours.groupby(KEY, sort=False))
        }
        data, layout = [self._line("Its own", INK), self._line("Fresh", ORANGE)], self._layout("Scenarios (%)")
        layout["yaxis"]["range"] = [-2, 103]
        return Chart(data, layout, 280, [self._schedule], variants)

    def _line(self, name: str, colour: str, width: float = 2) -> Spec:
        mode = "lines" if len(self._x) > 1 else "markers"
        return {"x": self._x, "name": name, "mode": mode, "line": {"color": colour, "width": width}}

    def _band(self, name: str, colour: str, opacity: float) -> list[Spec]:
        """Its lower edge, then its upper."""
        edge = self._line(name, colour, 0) | {"legendgroup": name}
        return [
            edge | {"showlegend": False},
            edge | {"fill": "tonexty", "fillcolor": f"{colour}{int(255 * opacity):x}"},
        ]

    def _layout(self, title: str) -> Spec:
        """Hours are counted rather than dated, since a clock change repeats or skips one."""
        axis = {"tickvals": self._x[:: 1 + len(self._x) // 12], "labelalias": dict(enumerate(self._labels))}
        return {
            "xaxis": axis,
            "yaxis": {"title": {"text": title}},
            "hovermode": "x unified",
            "hoverlabel": {"namelength": -1},
            "legend": {"tracegroupgap": 0},
        }
